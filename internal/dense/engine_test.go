package dense

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/lgm-gpu/lgm/internal/isa"
	"github.com/lgm-gpu/lgm/internal/team"
)

// The backend's conformance suite and hostlinalg's tests compare each routine
// with gonum at small sizes. These cover what only large sizes reach.

func eachLevel(t *testing.T, test func(t *testing.T, level isa.Level)) {
	for _, level := range isa.Available() {
		t.Run(level.String(), func(t *testing.T) { test(t, level) })
	}
}

func uniform(n int) []float64 {
	random, x := rand.New(rand.NewPCG(7, uint64(n))), make([]float64, n)
	for i := range x {
		x[i] = 2*random.Float64() - 1
	}
	return x
}

func newSquare(n int) Matrix { return Matrix{n, n, n, make([]float64, n*n)} }

// problem has a = ρ^|i-j|, whose factor and inverse have closed forms.
type problem struct {
	a, work    Matrix
	x, results []float64
}

const rho = 0.99

func newProblem(n int) *problem {
	p := &problem{a: newSquare(n), work: newSquare(n), x: uniform(n)}
	for j := range n {
		for i, value := j, 1.0; i < n; i, value = i+1, value*rho {
			p.a.Column(j)[i] = value
		}
	}
	return p
}

// next returns room for one more vector of results.
func (p *problem) next() []float64 {
	p.results = append(p.results, p.x...)
	return p.results[len(p.results)-len(p.x):]
}

// solve runs each routine on square matrices, and keeps every result.
func (p *problem) solve(e *Engine) {
	p.results = p.results[:0]
	e.MulSymmetric(p.next(), p.a, p.x)
	copy(p.work.Data, p.a.Data)
	e.Correlate(p.next(), p.work, p.x, 0)
	for _, factorOnly := range []bool{false, true} {
		copy(p.work.Data, p.a.Data)
		e.Cholesky(p.work)
		e.Solve(p.next(), p.work, p.x)
		e.MulLower(p.next(), Operand{p.work, factorOnly}, p.x)
		e.MulVec(p.next(), Operand{p.work, factorOnly}, p.x)
		e.invert(p.work, factorOnly)
		p.results = append(p.results, p.work.Data...)
	}
}

func near(t *testing.T, name string, got []float64, want func(i int) float64) {
	t.Helper()
	for i := range got {
		if w := want(i); !(math.Abs(got[i]-w) <= 1e-10*(1+math.Abs(w))) {
			t.Fatalf("%s: element %d is %v, want %v", name, i, got[i], w)
		}
	}
}

// precision is the tridiagonal inverse of a problem's matrix.
func precision(n, i, j int) float64 {
	switch {
	case i == j && (i == 0 || i == n-1):
		return 1 / (1 - rho*rho)
	case i == j:
		return (1 + rho*rho) / (1 - rho*rho)
	case i == j+1 || j == i+1:
		return -rho / (1 - rho*rho)
	}
	return 0
}

func TestClosedFormsOverSeveralPanels(t *testing.T) {
	const n = 781
	eachLevel(t, func(t *testing.T, level isa.Level) {
		e, p, y := New(level, team.New(2)), newProblem(n), make([]float64, n)
		e.MulSymmetric(y, p.a, p.x)
		if !e.Cholesky(p.a) {
			t.Fatal("Cholesky failed")
		}
		near(t, "log determinant", []float64{LogDiagonal(p.a)}, func(int) float64 { return (n - 1) * math.Log(1-rho*rho) / 2 })
		e.Solve(y, p.a, y)
		near(t, "a⁻¹ a x", y, func(i int) float64 { return p.x[i] })

		copy(p.work.Data, p.a.Data)
		e.InvertFactor(p.work)
		for _, transposed := range []bool{false, true} {
			e.MulLower(y, Operand{p.a, transposed}, p.x)
			e.MulVec(y, Operand{p.work, transposed}, y)
			near(t, "L⁻¹ L x", y, func(i int) float64 { return p.x[i] })
		}
		e.Inverse(p.a)
		for j := range n {
			near(t, "inverse", p.a.Column(j)[j:], func(i int) float64 { return precision(n, i+j, j) })
		}

		// With f = Cz and C square, fᵀa⁻¹f = zᵀz.
		e.Correlate(y, newProblem(n).a, p.x, 0)
		excess := 0.0
		for i := range n {
			excess -= p.x[i] * p.x[i]
			for j := max(i-1, 0); j < min(i+2, n); j++ {
				excess += y[i] * precision(n, i, j) * y[j]
			}
		}
		near(t, "Correlate", []float64{excess}, func(int) float64 { return 0 })
	})
}

func TestThreadsChangeNoBits(t *testing.T) {
	eachLevel(t, func(t *testing.T, level isa.Level) {
		alone, shared := newProblem(613), newProblem(613)
		alone.solve(New(level, team.New(1)))
		for _, threads := range []int{2, 3} {
			if shared.solve(New(level, team.New(threads))); !slices.Equal(alone.results, shared.results) {
				t.Errorf("%d threads differ from one", threads)
			}
		}
	})
}

func TestSteadyStateDoesNotAllocate(t *testing.T) {
	eachLevel(t, func(t *testing.T, level isa.Level) {
		e, p := New(level, team.New(2)), newProblem(301)
		x, w := e.NewDesign(301, 30, uniform(301*30), false), uniform(30)
		if count := testing.AllocsPerRun(5, func() {
			p.solve(e)
			e.Gram(p.work, x, x, w)
			e.GramAdjoint(w, p.a, x)
			e.Mul(p.work, 1, Operand{p.a, true}, Operand{p.a, false}, 0)
		}); count != 0 {
			t.Errorf("%v allocations a pass", count)
		}
	})
}

func TestWideDesigns(t *testing.T) {
	for _, shape := range [][2]int{{29, 7811}, {197, 601}} {
		for _, distances := range []bool{false, true} {
			t.Run(fmt.Sprint(shape, distances), func(t *testing.T) { testDesign(t, shape[0], shape[1], distances) })
		}
	}
}

func testDesign(t *testing.T, n, p int, distances bool) {
	x, w, a := uniform(n*p), uniform(p), Matrix{n, n, n, uniform(n * n)}
	want := make([]float64, n*n+p) // the Gram matrix, then its adjoint
	for j := range n {
		for i := j; i < n; i++ {
			weight := a.Column(j)[i] * float64(min(i-j+1, 2))
			for k := range p {
				pair := x[i*p+k] * x[j*p+k]
				if d := x[i*p+k] - x[j*p+k]; distances {
					pair = d * d
				}
				want[j*n+i] += w[k] * pair
				want[n*n+k] += weight * pair
			}
		}
	}
	eachLevel(t, func(t *testing.T, level isa.Level) {
		var got [2][]float64
		for i := range got {
			e := New(level, team.New(1+2*i))
			got[i] = make([]float64, len(want))
			design := e.NewDesign(n, p, x, distances)
			e.Gram(Matrix{n, n, n, got[i]}, design, design, w)
			e.GramAdjoint(got[i][n*n:], a, design)
		}
		near(t, "Gram and its adjoint", got[0], func(i int) float64 { return want[i] })
		if !slices.Equal(got[0], got[1]) {
			t.Error("three threads differ from one")
		}
	})
}

func TestCholeskyRefusesAFaultInAnyPanel(t *testing.T) {
	const n = 397
	eachLevel(t, func(t *testing.T, level isa.Level) {
		e, p := New(level, team.New(2)), newProblem(n)
		for _, value := range []float64{-2, math.NaN(), math.Inf(1)} {
			for _, place := range [][2]int{{0, 0}, {200, 200}, {n - 1, n - 1}, {n - 1, 0}, {390, 200}} {
				copy(p.work.Data, p.a.Data)
				p.work.Column(place[1])[place[0]] = value
				if e.Cholesky(p.work) {
					t.Errorf("%v at %v was accepted", value, place)
				}
			}
		}
		if !e.Cholesky(p.a) {
			t.Error("a failure spoilt the next factorisation")
		}
	})
}

func TestLogDiagonalAtExtremeScales(t *testing.T) {
	for _, scale := range []float64{1e-153, 1e-3, 1e153} {
		l := newSquare(300)
		for i := range l.Rows {
			l.Column(i)[i] = scale
		}
		near(t, "sum", []float64{LogDiagonal(l)}, func(int) float64 { return 300 * math.Log(scale) })
	}
}

func TestSubnormalsAreFlushedOnlyInside(t *testing.T) {
	if runtime.GOARCH != "amd64" {
		t.Skip("only amd64 flushes")
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	a, c := Matrix{1, 1, 1, []float64{1e-155}}, newSquare(1)
	New(isa.Best(), team.New(1)).Mul(c, 1, Operand{a, false}, Operand{a, false}, 0)
	if outside := a.Data[0] * a.Data[0]; c.Data[0] != 0 || outside == 0 {
		t.Errorf("the square of 1e-155 is %v inside and %v outside", c.Data[0], outside)
	}
}
