package backendtest

import (
	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/formula"
)

type programName uint8

const (
	operationsProgram programName = iota
	scalingProgram
	contractionProgram
	exchangeProgram
)

type kernelKey struct {
	name   programName
	domain backend.Domain
}

// kernel compiles each program once, when it is first needed.
func (c *trial) kernel(name programName, domain backend.Domain) backend.Kernel {
	key := kernelKey{name, domain}
	if c.kernels[key] == nil {
		var p listing
		[...]func(){p.operations, p.scaling, p.contraction, p.exchange}[name]()
		kernel := c.device.Compile(&p.Program, domain)
		c.alive()
		if kernel.Program() != &p.Program {
			c.Error("Program is not the program that was compiled")
		}
		c.kernels[key] = kernel
	}
	return c.kernels[key]
}

// listing writes instructions exactly as given: a Builder would simplify them.
type listing struct {
	formula.Program
}

func (p *listing) emit(in formula.Instr) int {
	p.Code = append(p.Code, in)
	return len(p.Code) - 1
}

func (p *listing) constant(value float64) int {
	return p.emit(formula.Instr{Op: formula.Const, Value: value})
}

func (p *listing) input(op formula.Op, slot int) int {
	return p.emit(formula.Instr{Op: op, Slot: slot})
}

func (p *listing) apply(op formula.Op, a, b int) int {
	return p.emit(formula.Instr{Op: op, A: a, B: b})
}

// matrixOperations lists every operation that a matrix program may hold.
func matrixOperations() []formula.Instr {
	var list []formula.Instr
	for op := formula.Add; op <= formula.LogPhi; op++ {
		switch op {
		case formula.LogRising, formula.DigammaRising:
		case formula.Lgamma, formula.LogPhi:
			list = append(list, formula.Instr{Op: op}, formula.Instr{Op: op, Slot: 1})
		default:
			list = append(list, formula.Instr{Op: op})
		}
	}
	return list
}

// operations stores operation number c0 of r0 and r1, so that one Map tabulates
// them all, one a column.
func (p *listing) operations() {
	a, b, choice := p.input(formula.Row, 0), p.input(formula.Row, 1), p.input(formula.Col, 0)
	result := p.constant(0)
	for k, in := range matrixOperations() {
		in.A = a
		if in.Op.Operands() == 2 {
			in.B = b
		}
		chosen := p.apply(formula.Equal, choice, p.constant(float64(k)))
		result = p.apply(formula.Add, result, p.apply(formula.Chain, chosen, p.emit(in)))
	}
	p.Stores = []int{result}
}

// scaling stores r0 c0 cell0 + s0 eye, and has no sums.
func (p *listing) scaling() {
	outer := p.apply(formula.Mul, p.input(formula.Row, 0), p.input(formula.Col, 0))
	jitter := p.apply(formula.Mul, p.input(formula.Scalar, 0), p.input(formula.Eye, 0))
	p.Stores = []int{p.apply(formula.Add, p.apply(formula.Mul, outer, p.input(formula.Cell, 0)), jitter)}
}

// contraction sums cell0 exp(s0 d) and cell0 (d² / d), with d = |r0 - c0|, and
// has no stores. Where d is 0, only Chain keeps the second from being NaN.
func (p *listing) contraction() {
	gap := p.apply(formula.Sub, p.input(formula.Row, 0), p.input(formula.Col, 0))
	square := p.apply(formula.Mul, gap, gap)
	distance := p.apply(formula.Sqrt, square, 0)
	weight := p.input(formula.Cell, 0)
	decay := p.apply(formula.Exp, p.apply(formula.Mul, p.input(formula.Scalar, 0), distance), 0)
	slope := p.apply(formula.Chain, weight, p.apply(formula.Div, p.constant(1), distance))
	p.Sums = []int{p.apply(formula.Chain, weight, decay), p.apply(formula.Chain, slope, square)}
}

// exchange has gaps in its slots, and results of every kind: inputs, values that
// are the same everywhere or along a row or column, and one used twice.
func (p *listing) exchange() {
	first, second := p.input(formula.Cell, 0), p.input(formula.Cell, 2)
	row, col, eye := p.input(formula.Row, 1), p.input(formula.Col, 2), p.input(formula.Eye, 0)
	uniform := p.apply(formula.Exp, p.input(formula.Scalar, 1), 0)
	mixed := p.apply(formula.Sub, p.apply(formula.Mul, second, row), p.apply(formula.Add, p.apply(formula.Mul, col, uniform), eye))
	late := p.apply(formula.Mul, first, second)
	p.Stores = []int{mixed, first, uniform, p.apply(formula.Sin, col, 0)}
	p.Sums = []int{mixed, late, p.constant(1), eye, row, col, second, mixed}
}
