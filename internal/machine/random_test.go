package machine

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lgm-gpu/lgm/internal/formula"
	"github.com/lgm-gpu/lgm/internal/isa"
	"github.com/lgm-gpu/lgm/internal/team"
)

// expectation gathers what a program should do to a set of arrays.
type expectation struct {
	program             *formula.Program
	arrays              [][]float64
	values, sums, sizes []float64
}

func expect(p *formula.Program, arrays [][]float64) *expectation {
	e := &expectation{
		program: p, values: make([]float64, len(p.Code)),
		sums: make([]float64, len(p.Sums)), sizes: make([]float64, len(p.Sums)),
	}
	for _, array := range arrays {
		e.arrays = append(e.arrays, slices.Clone(array))
	}
	return e
}

// element evaluates one. A target is the array that a store goes to, or -1.
func (e *expectation) element(index int, targets []int, input func(formula.Instr) float64) {
	evaluate(e.program, e.values, input)
	for k, source := range e.program.Stores {
		if targets[k] >= 0 {
			e.arrays[targets[k]][index] = e.values[source]
		}
	}
	for k, source := range e.program.Sums {
		e.sums[k] += e.values[source]
		e.sizes[k] += math.Abs(e.values[source])
	}
}

// check compares whole arrays, so it also sees a write outside the domain.
func (e *expectation) check(t *testing.T, domain string, arrays [][]float64, sums []float64) {
	t.Helper()
	for k, want := range e.arrays {
		for i := range want {
			if !near(arrays[k][i], want[i], 0) {
				t.Fatalf("%s: array %d has %v at %d, want %v\n%+v", domain, k, arrays[k][i], i, want[i], e.program)
			}
		}
	}
	for k, want := range e.sums {
		if !near(sums[k], want, 1e-11*e.sizes[k]) {
			t.Fatalf("%s: sum %d is %v, want %v\n%+v", domain, k, sums[k], want, e.program)
		}
	}
}

// randomStores picks inputs, spare arrays and nil.
func randomStores(random *rand.Rand, arrays [][]float64) (targets []int, stores [][]float64) {
	for _, k := range random.Perm(len(arrays) + 1) {
		targets, stores = append(targets, k-1), append(stores, nil)
		if k > 0 {
			stores[len(stores)-1] = arrays[k-1]
		}
	}
	return targets, stores
}

func TestRandomVectorPrograms(t *testing.T) {
	forLevels(t, func(t *testing.T, level isa.Level) {
		random := rand.New(rand.NewPCG(1, 2))
		for trial := range 600 {
			p := randomProgram(random, formula.Scalar, formula.Row, formula.Row)
			m := newMachine(p, level)
			lengths := []int{random.IntN(300), 0, 1, 64, random.IntN(70)}
			if trial%100 == 0 {
				lengths[3] = 2*taskTiles*tempSize + 3
			}
			for _, n := range lengths {
				scalars, arrays := randomArrays(random, 1, slots)[0], randomArrays(random, slots+2, n+9)
				targets, stores := randomStores(random, arrays)
				want := expect(p, arrays)
				for i := range n {
					want.element(i, targets, func(in formula.Instr) float64 {
						if in.Op == formula.Scalar {
							return scalars[in.Slot]
						}
						return arrays[in.Slot][i]
					})
				}
				sums := randomArrays(random, 1, len(p.Sums))[0]
				m.Run(n, scalars, arrays, stores, sums)
				want.check(t, fmt.Sprint("n = ", n), arrays, sums)
			}
		}
	})
}

func randomOperands(random *rand.Rand, shape Shape, sums int) *Operands {
	return &Operands{
		Scalars: randomArrays(random, 1, slots)[0],
		Rows:    randomArrays(random, slots, shape.Height),
		Cols:    randomArrays(random, slots, shape.Width),
		Cells:   randomArrays(random, slots+1, shape.Stride*shape.Width+9),
		Sums:    randomArrays(random, 1, sums)[0],
	}
}

func (o *Operands) input(in formula.Instr, i, j, stride int) float64 {
	switch {
	case in.Op == formula.Scalar:
		return o.Scalars[in.Slot]
	case in.Op == formula.Row:
		return o.Rows[in.Slot][i]
	case in.Op == formula.Col:
		return o.Cols[in.Slot][j]
	case in.Op == formula.Cell:
		return o.Cells[in.Slot][j*stride+i]
	case i == j:
		return 1
	}
	return 0
}

func TestRandomMatrixPrograms(t *testing.T) {
	forLevels(t, func(t *testing.T, level isa.Level) {
		random := rand.New(rand.NewPCG(3, 4))
		for trial := range 500 {
			p := randomProgram(random, formula.Scalar, formula.Row, formula.Col, formula.Cell, formula.Cell, formula.Eye)
			m := NewMatrix(p, level, team.New(2))
			n := random.IntN(36)
			if trial%200 == 0 {
				n = 301
			}
			for _, shape := range []Shape{
				{Height: n, Width: n, Stride: n + random.IntN(9), Triangle: true},
				{Height: n, Width: random.IntN(36), Stride: n + random.IntN(9)},
			} {
				o := randomOperands(random, shape, len(p.Sums))
				var targets []int
				targets, o.Stores = randomStores(random, o.Cells)
				want := expect(p, o.Cells)
				for i := range shape.Height {
					for j := 0; j < shape.Width && (j <= i || !shape.Triangle); j++ {
						want.element(j*shape.Stride+i, targets, func(in formula.Instr) float64 {
							return o.input(in, i, j, shape.Stride)
						})
					}
				}
				m.Run(shape, o)
				want.check(t, fmt.Sprintf("%+v", shape), o.Cells, o.Sums)
			}
		}
	})
}
