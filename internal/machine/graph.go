package machine

import (
	"math"

	"github.com/lgm-gpu/lgm/internal/formula"
)

// node is a value of a program after lowering. Its operands index earlier nodes.
type node struct {
	op   formula.Op
	a, b int
	slot int
	bits uint64 // of a constant, so that NaN equals itself
}

// graph holds each distinct value once, in evaluation order.
type graph struct {
	nodes []node
	// uniform marks the nodes that are the same for every element.
	uniform []bool
	index   map[node]int
	// native is true if exp, log and pow have vector instructions.
	native bool
}

func (g *graph) add(n node) int {
	if v, ok := g.index[n]; ok {
		return v
	}
	g.index[n] = len(g.nodes)
	g.nodes = append(g.nodes, n)
	g.uniform = append(g.uniform, g.isUniform(n))
	return len(g.nodes) - 1
}

func (g *graph) isUniform(n node) bool {
	switch n.op.Operands() {
	case 0:
		return n.op == formula.Const || n.op == formula.Scalar
	case 1:
		return g.uniform[n.a]
	}
	return g.uniform[n.a] && g.uniform[n.b]
}

func (g *graph) constant(value float64) int {
	return g.add(node{op: formula.Const, bits: math.Float64bits(value)})
}

func (g *graph) unary(op formula.Op, a int) int { return g.add(node{op: op, a: a}) }

func (g *graph) binary(op formula.Op, a, b int) int { return g.add(node{op: op, a: a, b: b}) }

// lower adds a program and returns the nodes of its results. Away from the
// diagonal Eye is a constant.
func (g *graph) lower(p *formula.Program, offDiagonal bool) (stores, sums []int) {
	values := make([]int, len(p.Code))
	for k, in := range p.Code {
		switch {
		case in.Op == formula.Const:
			values[k] = g.constant(in.Value)
		case in.Op == formula.Eye && offDiagonal:
			values[k] = g.constant(0)
		case in.Op.Operands() == 0:
			values[k] = g.add(node{op: in.Op, slot: in.Slot})
		case in.Op.Operands() == 1:
			values[k] = g.expand(node{op: in.Op, a: values[in.A], slot: in.Slot})
		default:
			values[k] = g.binary(in.Op, values[in.A], values[in.B])
		}
	}
	for _, k := range p.Stores {
		stores = append(stores, values[k])
	}
	for _, k := range p.Sums {
		sums = append(sums, values[k])
	}
	return stores, sums
}

// expand writes a function of one operand in terms of vector instructions,
// where that loses neither accuracy nor special values.
func (g *graph) expand(n node) int {
	x := n.a
	switch {
	case g.uniform[x]:
	case n.op == formula.Neg:
		return g.negate(x)
	case n.op == formula.Sign:
		zero := g.constant(0)
		nanOrZero := g.unary(formula.Sqrt, g.binary(formula.Sub, g.binary(formula.Equal, x, x), g.constant(1)))
		return g.binary(formula.Add, g.binary(formula.Sub, g.binary(formula.Less, zero, x), g.binary(formula.Less, x, zero)), nanOrZero)
	case !g.native:
	case n.op == formula.Log1p:
		return g.log1p(x)
	case n.op == formula.InvLogit:
		one := g.constant(1)
		return g.binary(formula.Div, one, g.binary(formula.Add, one, g.unary(formula.Exp, g.negate(x))))
	case n.op == formula.Log1pExp:
		positivePart := g.binary(formula.Chain, g.binary(formula.Less, g.constant(0), x), x)
		return g.binary(formula.Add, positivePart, g.log1p(g.unary(formula.Exp, g.negate(g.unary(formula.Abs, x)))))
	}
	return g.add(n)
}

func (g *graph) negate(x int) int { return g.binary(formula.Mul, x, g.constant(-1)) }

// log1p is log u + (x - (u-1)) / u with u = 1 + x, whose second term restores
// what u rounded away. Chain makes that term 0 where u is 0 or infinite.
func (g *graph) log1p(x int) int {
	one := g.constant(1)
	u := g.binary(formula.Add, x, one)
	lost := g.binary(formula.Sub, x, g.binary(formula.Sub, u, one))
	return g.binary(formula.Add, g.unary(formula.Log, u), g.binary(formula.Chain, lost, g.binary(formula.Div, one, u)))
}
