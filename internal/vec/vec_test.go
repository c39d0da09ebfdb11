package vec

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lgm-gpu/lgm/internal/isa"
	"github.com/lgm-gpu/lgm/internal/special"
)

func forLevels(t *testing.T, test func(t *testing.T, k kernels)) {
	for _, level := range isa.Available() {
		t.Run(level.String(), func(t *testing.T) { test(t, kernels(level)) })
	}
}

// fenced copies x to the given offset in an array of NaN, and returns both.
func fenced(x []float64, offset int) (inside, whole []float64) {
	whole = slices.Repeat([]float64{math.NaN()}, offset+len(x)+40)
	copy(whole[offset:], x)
	return whole[offset : offset+len(x)], whole
}

// Small whole numbers make every order of summation exact.
func TestArithmeticAtEveryLength(t *testing.T) {
	forLevels(t, func(t *testing.T, k kernels) {
		for n := range 100 {
			x, y, products, shifted := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
			var sum, dot float64
			for i := range x {
				x[i], y[i] = float64(i*i%17+1), float64(i*7%13-20)
				products[i], shifted[i] = x[i]*y[i], y[i]-3*x[i]
				sum += x[i]
				dot += products[i]
			}
			x, _ = fenced(x, n%8)
			y, whole := fenced(y, n%5)
			if gotSum, gotDot := k.sum(x), k.dot(x, y); gotSum != sum || gotDot != dot {
				t.Errorf("n = %d: sum %v and dot %v, want %v and %v", n, gotSum, gotDot, sum, dot)
			}
			check := func(name string, want []float64) {
				_, wantWhole := fenced(want, n%5)
				if slices.Compare(whole, wantWhole) != 0 {
					t.Errorf("n = %d: %s gave %v, want %v", n, name, whole, wantWhole)
				}
			}
			k.axpy(-3, x, y)
			check("axpy", shifted)
			k.axpy(3, x, y)
			k.mul(y, x, y)
			check("mul", products)
			clear(y)
			k.exp(y, y)
			check("exp", slices.Repeat([]float64{1}, n))
			k.log(y, y)
			check("log", make([]float64, n))
		}
	})
}

func TestAlignmentChangesNoBit(t *testing.T) {
	x := sample(77, func(u float64) float64 { return u - 0.5 })
	forLevels(t, func(t *testing.T, k kernels) {
		for offset := range 8 {
			moved, _ := fenced(x, offset)
			if k.sum(moved) != k.sum(x) || k.dot(moved, x) != k.dot(x, x) {
				t.Errorf("offset %d changed a sum", offset)
			}
		}
	})
}

func sample(n int, transform func(uniform float64) float64) []float64 {
	random := rand.New(rand.NewPCG(1, 2))
	x := make([]float64, n)
	for i := range x {
		x[i] = transform(random.Float64())
	}
	return x
}

func TestExpAndLog(t *testing.T) {
	const largestExponent = 709.782712893384
	x := slices.Concat(
		[]float64{
			0, math.Copysign(0, -1), 1, -1, math.Inf(1), math.Inf(-1), math.NaN(), -math.NaN(),
			5e-324, -5e-324, 1e-310, 0x1p-1022, math.MaxFloat64, -math.MaxFloat64, math.Sqrt2, 1 / math.Sqrt2,
			largestExponent, math.Nextafter(largestExponent, 800), 709.5, 710, 1e10, -1e10,
			special.ExpUnderflow, math.Nextafter(special.ExpUnderflow, -800), -745,
		},
		sample(20000, func(u float64) float64 { return 1430*u - 715 }),
		sample(20000, func(u float64) float64 { return 4*u - 1 }),
		sample(2000, func(u float64) float64 { return 1 + (u-0.5)*1e-9 }),
		sample(20000, func(u float64) float64 { return math.Exp2(2098*u - 1074) }),
	)
	forLevels(t, func(t *testing.T, k kernels) {
		for name, f := range map[string]struct {
			vector func(dst, x []float64)
			scalar func(float64) float64
		}{"exp": {k.exp, special.Exp}, "log": {k.log, special.Log}} {
			got := make([]float64, len(x))
			f.vector(got, x)
			for i, v := range x {
				want := f.scalar(v)
				same := got[i] == want || math.IsNaN(got[i]) && math.IsNaN(want)
				if !same && !(math.Abs(got[i]/want-1) <= 0x1p-51) {
					t.Fatalf("%s(%v) = %v, want %v", name, v, got[i], want)
				}
			}
		}
	})
}

func TestShortSlicePanics(t *testing.T) {
	long := make([]float64, 9)
	for name, f := range map[string]func(){
		"Dot":  func() { Dot(long, long[:8]) },
		"Axpy": func() { Axpy(1, long, long[:8]) },
		"Mul":  func() { Mul(long[:8], long, long) },
		"Exp":  func() { Exp(long[:8], long) },
		"Log":  func() { Log(long[:8], long) },
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if recover() == nil {
					t.Error("no panic")
				}
			}()
			f()
		})
	}
}

func BenchmarkKernels(b *testing.B) {
	const n = 911
	x, y := sample(n, func(u float64) float64 { return 5 * u }), make([]float64, n)
	for _, level := range isa.Available() {
		k := kernels(level)
		for _, kernel := range []struct {
			name string
			run  func()
		}{
			{"dot", func() { k.dot(x, x) }},
			{"axpy", func() { k.axpy(0.5, x, y) }},
			{"exp", func() { k.exp(y, x) }},
			{"log", func() { k.log(y, x) }},
		} {
			b.Run(fmt.Sprintf("%s/n=%d/%v", kernel.name, n, level), func(b *testing.B) {
				for b.Loop() {
					kernel.run()
				}
			})
		}
	}
}
