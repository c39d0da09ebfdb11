package machine

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lgm-gpu/lgm/internal/formula"
	"github.com/lgm-gpu/lgm/internal/isa"
	"github.com/lgm-gpu/lgm/internal/special"
	"github.com/lgm-gpu/lgm/internal/team"
)

const epsilon = 0x1p-52

func apply(level isa.Level, in formula.Instr, a, b []float64) []float64 {
	var p listing
	in.A, in.B = p.in(formula.Row, 0), p.in(formula.Row, 1)
	p.Stores = []int{p.emit(in)}
	result := make([]float64, len(a))
	newMachine(&p.Program, level).Run(len(a), nil, [][]float64{a, b}, [][]float64{result}, nil)
	return result
}

func TestEveryOperation(t *testing.T) {
	edges := []float64{0, 5e-324, 1e-310, 1e-200, 1e-17, 1e-9, 0.5, 1, 2, 3, 37.5, 708, 709.7, 745, 1e17, 1e300, math.Inf(1), math.NaN()}
	for _, v := range slices.Clone(edges) {
		edges = append(edges, -v)
	}
	var a, b []float64
	for _, u := range edges {
		a, b = append(a, slices.Repeat([]float64{u}, len(edges))...), append(b, edges...)
	}
	random := rand.New(rand.NewPCG(5, 6))
	for range 10000 {
		a, b = append(a, random.NormFloat64()*math.Exp(3*random.NormFloat64())), append(b, random.NormFloat64())
	}
	forLevels(t, func(t *testing.T, level isa.Level) {
		for op := formula.Add; op <= formula.LogPhi; op++ {
			got := apply(level, formula.Instr{Op: op, Slot: 1}, a, b)
			for i := range a {
				want := special.Apply(op, 1, a[i], b[i])
				tolerance := 3*epsilon*math.Abs(want) + 0x1p-1022
				if op == formula.Pow && want != 0 && !math.IsNaN(b[i]) {
					// math.Pow squares repeatedly, and multiplies the rounding of a logarithm.
					tolerance += epsilon * math.Abs(want) * (min(math.Abs(b[i]), 1e3) + math.Abs(special.Log(math.Abs(want))))
				}
				if !near(got[i], want, tolerance) {
					t.Errorf("op %d of %v and %v is %v, want %v", op, a[i], b[i], got[i], want)
					break
				}
			}
		}
	})
}

// With exponents of k/4, exact powers and square roots give the true value.
func TestPowAgainstExactArithmetic(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	var a, b, want []float64
	for range 3000 {
		x, k := math.Exp(8*random.Float64()-4), random.IntN(400)-200
		root, power := big.NewFloat(x).SetPrec(200), big.NewFloat(1).SetPrec(200)
		root.Sqrt(root.Sqrt(root))
		for range max(k, -k) {
			power.Mul(power, root)
		}
		if k < 0 {
			power.Quo(big.NewFloat(1), power)
		}
		value, _ := power.Float64()
		a, b, want = append(a, x), append(b, float64(k)/4), append(want, value)
	}
	for _, level := range isa.Available()[1:] {
		for i, got := range apply(level, formula.Instr{Op: formula.Pow}, a, b) {
			if !near(got, want[i], 2*epsilon*want[i]) {
				t.Fatalf("%v: %v^%v is %v, want %v", level, a[i], b[i], got, want[i])
			}
		}
	}
}

func TestSumsAreAccurateAndIgnoreThreads(t *testing.T) {
	var p listing
	p.Sums = []int{p.number(0.1), p.two(formula.Mul, p.in(formula.Row, 0), p.in(formula.Col, 0))}
	const n = 2001
	shape := Shape{Height: n, Width: n, Stride: n, Triangle: true}
	vectors := randomArrays(rand.New(rand.NewPCG(9, 10)), 1, n)
	forLevels(t, func(t *testing.T, level isa.Level) {
		var first []float64
		for _, threads := range []int{1, 2, 5} {
			o := &Operands{Rows: vectors, Cols: vectors, Sums: make([]float64, 2)}
			NewMatrix(&p.Program, level, team.New(threads)).Run(shape, o)
			// A plain running sum is off by 4e-11 here.
			if want := 0.1 * n * (n + 1) / 2; !near(o.Sums[0], want, 2e-14*want) {
				t.Errorf("the sum is %v, want %v", o.Sums[0], want)
			}
			if first == nil {
				first = o.Sums
			}
			if !slices.Equal(o.Sums, first) {
				t.Errorf("%d threads gave %v, and one %v", threads, o.Sums, first)
			}
		}
	})
}

func TestRunDoesNotAllocate(t *testing.T) {
	random := rand.New(rand.NewPCG(11, 12))
	p := studentT()
	vector, arrays, sums := New(p), randomArrays(random, 5, 200), make([]float64, 2)
	matrix, shape := NewMatrix(contraction(), isa.Best(), team.New(1)), Shape{Height: 50, Width: 50, Stride: 56, Triangle: true}
	operands := randomOperands(random, shape, 2)
	if count := testing.AllocsPerRun(5, func() {
		for _, n := range []int{200, 1, 70} {
			vector.Run(n, arrays[0], arrays, arrays[2:], sums)
		}
		matrix.Run(shape, operands)
	}); count != 0 {
		t.Errorf("%v allocations", count)
	}
}

func TestShortArraysPanic(t *testing.T) {
	var p listing
	p.Stores = []int{p.in(formula.Row, 0)}
	long := make([]float64, 100)
	for name, arrays := range map[string][][]float64{"row": {long[:99], long}, "store": {long, long[:99]}} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if recover() == nil {
					t.Error("no panic")
				}
			}()
			New(&p.Program).Run(100, nil, arrays[:1], arrays[1:], nil)
		})
	}
}
