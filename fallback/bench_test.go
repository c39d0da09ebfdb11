package fallback

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/lgm-gpu/lgm/internal/backend"
)

// timing is an operation to time, after an untimed reset unless that is nil.
type timing struct {
	flops     float64
	reset, do func()
}

// measure reports the fastest repetition, which other work disturbs least,
// beside the mean.
func measure(b *testing.B, name string, prepare func(h backend.Backend) timing) {
	for threads := 1; threads <= 2; threads++ {
		b.Run(fmt.Sprintf("%s/threads=%d", name, threads), func(b *testing.B) {
			h := New(threads)
			defer h.Close()
			t := prepare(h)
			best, total := time.Duration(math.MaxInt64), time.Duration(0)
			for b.Loop() {
				if t.reset != nil {
					t.reset()
				}
				start := time.Now()
				t.do()
				elapsed := time.Since(start)
				best, total = min(best, elapsed), total+elapsed
			}
			b.ReportMetric(float64(total)/float64(b.N), "ns/op")
			b.ReportMetric(float64(best), "best-ns")
			b.ReportMetric(t.flops/float64(max(best, 1)), "best-GFLOPS")
		})
	}
}

func normals(n int) []float64 {
	random := rand.New(rand.NewPCG(1, uint64(n)))
	values := make([]float64, n)
	for i := range values {
		values[i] = random.NormFloat64()
	}
	return values
}

// covariance returns the kernel 1 / (1 + distance) on scattered points of a line.
func covariance(h backend.Backend, n int) backend.Matrix {
	a, points := h.NewMatrix(n, n), normals(n)
	for j := range n {
		for i, column := 0, view(a).Column(j); i < n; i++ {
			column[i] = 1 / (1 + math.Abs(points[i]-points[j]))
		}
	}
	return a
}

// square times an operation on a covariance or its factor, which is restored
// each time if the operation costs n³.
func square(b *testing.B, factored bool, cubes, squares float64, operation func(backend.Backend, backend.Matrix, []float64, []float64)) {
	for _, n := range []int{100, 300, 911, 3206} {
		measure(b, fmt.Sprint("n=", n), func(h backend.Backend) timing {
			saved, a := covariance(h, n), h.NewMatrix(n, n)
			if factored {
				h.Cholesky(saved)
			}
			x, y, size := normals(n), make([]float64, n), float64(n)
			t := timing{flops: size * size * (cubes*size + squares), do: func() { operation(h, a, x, y) }}
			restore := func() {
				for j := range n {
					copy(view(a).Column(j)[j:], view(saved).Column(j)[j:])
				}
			}
			restore()
			if cubes > 0 {
				t.reset = restore
			}
			return t
		})
	}
}

func BenchmarkCholesky(b *testing.B) {
	square(b, false, 1.0/3, 0, func(h backend.Backend, a backend.Matrix, _, _ []float64) {
		if _, ok := h.Cholesky(a); !ok {
			b.Error("the matrix is not positive definite")
		}
	})
}

func BenchmarkInverse(b *testing.B) {
	square(b, true, 2.0/3, 0, func(h backend.Backend, l backend.Matrix, _, _ []float64) { h.Inverse(l) })
}

func BenchmarkInvertFactor(b *testing.B) {
	square(b, true, 1.0/3, 0, func(h backend.Backend, l backend.Matrix, _, _ []float64) { h.InvertFactor(l) })
}

func BenchmarkCorrelate(b *testing.B) {
	square(b, false, 1.0/3, 0, func(h backend.Backend, a backend.Matrix, z, f []float64) { h.Correlate(f, a, z, 0) })
}

func apply(b *testing.B, form backend.Form) {
	steps := make([]backend.Step, 1)
	square(b, form == backend.Solve, 0, 2, func(h backend.Backend, a backend.Matrix, x, y []float64) {
		steps[0] = backend.Step{Form: form, Matrix: a, Out: y}
		h.Apply(x, steps)
	})
}

func BenchmarkSolve(b *testing.B) { apply(b, backend.Solve) }

func BenchmarkSymmetric(b *testing.B) { apply(b, backend.Symmetric) }

func BenchmarkMul(b *testing.B) {
	for _, n := range []int{100, 1200} {
		measure(b, fmt.Sprint("n=", n), func(h backend.Backend) timing {
			a, c := covariance(h, n), h.NewMatrix(n, n)
			return timing{flops: 2 * float64(n*n*n), do: func() { h.Mul(c, 1, a, false, a, false, 0) }}
		})
	}
}

func designs(b *testing.B, operation func(backend.Backend, backend.Matrix, backend.Design, []float64)) {
	for _, c := range []struct {
		n, p    int
		pairing backend.Pairing
	}{
		{102, 200, backend.Product}, {102, 5966, backend.Product}, {102, 60000, backend.Product},
		{911, 200, backend.Product}, {102, 200, backend.SquaredDifference}, {911, 2, backend.SquaredDifference},
	} {
		name := [...]string{backend.Product: "product", backend.SquaredDifference: "difference"}[c.pairing]
		measure(b, fmt.Sprintf("%s/n=%d/p=%d", name, c.n, c.p), func(h backend.Backend) timing {
			a, x, w := covariance(h, c.n), h.NewDesign(c.n, c.p, normals(c.n*c.p), c.pairing), normals(c.p)
			operation(h, a, x, w)
			return timing{flops: float64(c.n * c.n * c.p), do: func() { operation(h, a, x, w) }}
		})
	}
}

func BenchmarkGram(b *testing.B) {
	designs(b, func(h backend.Backend, a backend.Matrix, x backend.Design, w []float64) { h.Gram(a, x, x, w) })
}

func BenchmarkGramAdjoint(b *testing.B) {
	designs(b, func(h backend.Backend, a backend.Matrix, x backend.Design, dw []float64) { h.GramAdjoint(dw, a, x) })
}
