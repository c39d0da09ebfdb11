package backendtest

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/lgm-gpu/lgm/internal/backend"
)

// factor returns the backend's Cholesky factor of a.
func (c *trial) factor(a *mat.Dense) backend.Matrix {
	c.Helper()
	m := c.upload(poisoned(a))
	if _, ok := c.device.Cholesky(m); !ok {
		c.alive()
		c.Fatal("Cholesky refused a positive definite matrix")
	}
	return m
}

// reference returns gonum's Cholesky factorisation of a.
func (c *trial) reference(a *mat.Dense) *mat.Cholesky {
	var factor mat.Cholesky
	if !factor.Factorize(mat.NewSymDense(c.n, a.RawMatrix().Data)) {
		c.Fatal("the test's matrix is not positive definite")
	}
	return &factor
}

func (c *trial) invert(a *mat.Dense) *mat.Dense {
	var inverse mat.SymDense
	if err := c.reference(a).InverseTo(&inverse); err != nil {
		c.Fatal(err)
	}
	return mat.DenseCopyOf(&inverse)
}

func (c *trial) cholesky() {
	a, last := c.definite(), c.n-1
	m := c.blank(c.n, c.n)
	reference := c.reference(a)
	// At 2±600 a product of pivots leaves the range of numbers.
	for _, exponent := range []int{0, 600, -600} {
		c.checkCholesky(m, a, reference, exponent)
	}

	type fault struct {
		i, j  int
		value float64
	}
	faults := []fault{
		{0, 0, 0}, {c.n / 2, c.n / 2, -1}, {last, last, math.Inf(1)}, {last, last, math.NaN()},
		{last, 0, math.NaN()}, {last, c.n / 2, math.Inf(-1)},
	}
	if c.n > 1 {
		faults = append(faults, fault{last, 0, 10}) // indefinite, though the diagonal is positive
	}
	for _, f := range faults {
		bad := poisoned(a)
		bad.Set(f.i, f.j, f.value)
		c.overwrite(m, bad)
		if _, ok := c.device.Cholesky(m); ok {
			c.Errorf("accepted a matrix with %v at (%d, %d)", f.value, f.i, f.j)
		}
	}

	// Neither a flag nor NaN in the padding may outlive a failure, whether the
	// matrix is then filled by a kernel or by Upload.
	c.device.Map(c.kernel(scalingProgram, backend.Triangle), &backend.Args{
		Height: c.n, Width: c.n, Scalars: []float64{0},
		Rows: [][]float64{ones(c.n)}, Cols: [][]float64{ones(c.n)},
		Cells: []backend.Matrix{c.upload(poisoned(a))}, Stores: []backend.Matrix{m},
	})
	c.checkFactor("after a failure", m, reference, 0)
	c.device.Inverse(m)
	c.checkLower("inverse after a failure", m, c.invert(a), roundoff)
	c.checkCholesky(m, a, reference, 0)
}

// checkCholesky factors a·2^exponent in m.
func (c *trial) checkCholesky(m backend.Matrix, a *mat.Dense, reference *mat.Cholesky, exponent int) {
	c.Helper()
	scaled := poisoned(a)
	scaled.Scale(math.Ldexp(1, exponent), scaled)
	c.overwrite(m, scaled)
	c.checkFactor(fmt.Sprintf("scale 2^%d", exponent), m, reference, exponent)
}

func (c *trial) checkFactor(name string, m backend.Matrix, reference *mat.Cholesky, exponent int) {
	c.Helper()
	halfLogDet, ok := c.device.Cholesky(m)
	if !ok {
		c.alive()
		c.Fatalf("%s: refused a positive definite matrix", name)
	}
	root := math.Ldexp(1, exponent/2)
	var want mat.Dense
	want.Scale(root, reference.RawU().T())
	c.checkLower(name+", L", m, &want, roundoff*root)
	wantLog := []float64{reference.LogDet()/2 + float64(c.n)*math.Log(root)}
	c.checkVector(name+", Σ log Lᵢᵢ", []float64{halfLogDet}, wantLog, tolerance(wantLog))
}

func (c *trial) inverse() {
	a := c.definite()
	m := c.factor(a)
	c.device.Inverse(m)
	want := c.invert(a)
	c.checkLower("inverse", m, want, roundoff)
	c.chain("inverse as an operand", []operator{{form: backend.Symmetric, matrix: m, dense: want}}, never, always)
}

func (c *trial) invertFactor() {
	a := c.definite()
	m := c.factor(a)
	c.device.InvertFactor(m)
	var upper mat.TriDense
	if err := upper.InverseTri(c.reference(a).RawU()); err != nil {
		c.Fatal(err)
	}
	got := c.download(m)
	c.checkMatrix("L⁻¹", got, upper.T(), roundoff)
	c.checkMatrix("above the diagonal", got, lower(got, 0), 0)
	c.chain("L⁻¹ as an operand", []operator{{form: backend.General, matrix: m, dense: upper.T()}}, never, always)
}

// graded scales one row and column of B, off the diagonal, as a tiny W½ᵢ does.
// The caller divides by that factor, so each element needs relative accuracy.
func (c *trial) graded() {
	const tiny = 1e-30
	for _, small := range []int{0, c.n / 2, c.n - 1} {
		scale := ones(c.n)
		scale[small] = tiny
		grade := func(i, j int) float64 {
			if i == j {
				return 1
			}
			return scale[i] * scale[j]
		}
		b := c.definite()
		b.Apply(func(i, j int, v float64) float64 { return v * grade(i, j) }, b)
		m, inverse := c.factor(b), c.invert(b)

		x, got := c.vector(c.n), unset(c.n)
		c.device.Apply(x, []backend.Step{{Form: backend.Solve, Matrix: m, Scale: scale, Out: got}})
		x[small] *= tiny
		want := times(inverse, x)
		got[small] /= tiny
		want[small] /= tiny
		c.checkVector(fmt.Sprint("Solve with small row ", small), got, want, tolerance(want))

		c.device.Inverse(m)
		restore := func(a *mat.Dense) *mat.Dense {
			return lower(tabulate(c.n, c.n, func(i, j int) float64 { return a.At(i, j) / grade(i, j) }), 0)
		}
		c.checkMatrix(fmt.Sprint("Inverse with small row ", small), restore(c.download(m)), restore(inverse), roundoff)
	}
}

func ones(n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = 1
	}
	return x
}
