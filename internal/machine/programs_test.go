package machine

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/lgm-gpu/lgm/internal/formula"
	"github.com/lgm-gpu/lgm/internal/isa"
	"github.com/lgm-gpu/lgm/internal/special"
)

// listing writes instructions exactly as given: a Builder would simplify them.
type listing struct {
	formula.Program
}

func (p *listing) emit(in formula.Instr) int {
	p.Code = append(p.Code, in)
	return len(p.Code) - 1
}

func (p *listing) number(value float64) int {
	return p.emit(formula.Instr{Op: formula.Const, Value: value})
}

func (p *listing) in(op formula.Op, slot int) int { return p.emit(formula.Instr{Op: op, Slot: slot}) }
func (p *listing) one(op formula.Op, a int) int   { return p.two(op, a, 0) }
func (p *listing) two(op formula.Op, a, b int) int {
	return p.emit(formula.Instr{Op: op, A: a, B: b})
}

// slots is how many inputs of each kind a random program may read.
const slots = 3

// randomProgram uses only operations that every level rounds alike, some done by
// instructions and some by calls, so that its stores must match to the bit.
func randomProgram(random *rand.Rand, inputs ...formula.Op) *formula.Program {
	ops := []formula.Op{
		formula.Add, formula.Sub, formula.Mul, formula.Chain, formula.Add, formula.Sub, formula.Mul, formula.Div,
		formula.Equal, formula.Less, formula.Neg, formula.Sqrt, formula.Abs, formula.Sign,
		formula.Floor, formula.Atan, formula.LogRising,
	}
	var p listing
	recent := func() int { return len(p.Code) - 1 - random.IntN(1+random.IntN(len(p.Code))) }
	for k := range 1 + random.IntN(40) {
		switch {
		case random.IntN(20) == 0:
			p.number(float64(random.IntN(3)))
		case k == 0 || random.IntN(3) == 0:
			p.in(inputs[random.IntN(len(inputs))], random.IntN(slots))
		default:
			p.two(ops[random.IntN(len(ops))], recent(), recent())
		}
	}
	for range random.IntN(slots + 1) {
		p.Stores = append(p.Stores, recent())
	}
	for range random.IntN(4) {
		p.Sums = append(p.Sums, recent())
	}
	return &p.Program
}

func randomArrays(random *rand.Rand, count, length int) [][]float64 {
	arrays := make([][]float64, count)
	for k := range arrays {
		arrays[k] = make([]float64, length)
		for i := range length {
			arrays[k][i] = 3*random.Float64() - 0.5
		}
	}
	return arrays
}

// evaluate is the plain interpreter that the machine is checked against.
func evaluate(p *formula.Program, values []float64, input func(formula.Instr) float64) {
	for k, in := range p.Code {
		switch {
		case in.Op == formula.Const:
			values[k] = in.Value
		case in.Op.Operands() == 0:
			values[k] = input(in)
		default:
			values[k] = special.Apply(in.Op, in.Slot, values[in.A], values[in.B])
		}
	}
}

func near(got, want, tolerance float64) bool {
	if math.IsNaN(want) || math.IsInf(want, 0) {
		return got == want || math.IsNaN(got) && math.IsNaN(want)
	}
	return math.Abs(got-want) <= tolerance
}

func forLevels(t *testing.T, test func(t *testing.T, level isa.Level)) {
	for _, level := range isa.Available() {
		t.Run(level.String(), func(t *testing.T) { test(t, level) })
	}
}
