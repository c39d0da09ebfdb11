// Package backendtest is the conformance suite that every backend runs.
//
// Inputs are seeded, and expected values come from plain loops or gonum. The
// unused triangle of every input holds NaN. The suite opens one backend and
// compiles five programs, so that it is bearable on a simulated device.
package backendtest

import (
	"fmt"
	"hash/fnv"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/lgm-gpu/lgm/internal/backend"
)

// Run tests each method of a backend at each size, which should be at least 1
// and straddle the edges of its blocks. It calls open once, and closes the result.
func Run(t *testing.T, open func(testing.TB) backend.Backend, sizes []int) {
	s := &suite{device: open(t), kernels: map[kernelKey]backend.Kernel{}}
	defer s.device.Close()

	s.run(t, "Operations", 0, (*trial).operations)
	for _, method := range []struct {
		name string
		test func(*trial)
	}{
		{"Transfer", (*trial).transfer},
		{"Map", (*trial).mapping},
		{"Gram", (*trial).gram},
		{"GramAdjoint", (*trial).gramAdjoint},
		{"Apply", (*trial).apply},
		{"Mul", (*trial).mul},
		{"Cholesky", (*trial).cholesky},
		{"Inverse", (*trial).inverse},
		{"InvertFactor", (*trial).invertFactor},
		{"Graded", (*trial).graded},
		{"Correlate", (*trial).correlate},
		{"Repeat", (*trial).repeat},
	} {
		t.Run(method.name, func(t *testing.T) {
			for _, n := range sizes {
				s.run(t, fmt.Sprintf("n=%d", n), n, method.test)
			}
		})
	}
}

// suite is what the subtests share.
type suite struct {
	device  backend.Backend
	kernels map[kernelKey]backend.Kernel
}

// trial is one subtest. Its inputs depend on its name alone.
type trial struct {
	*testing.T
	*suite
	n      int
	random *rand.Rand
}

func (s *suite) run(t *testing.T, name string, n int, test func(*trial)) {
	t.Run(name, func(t *testing.T) {
		seed := fnv.New64a()
		seed.Write([]byte(t.Name()))
		c := &trial{T: t, suite: s, n: n, random: rand.New(rand.NewPCG(seed.Sum64(), 0))}
		test(c)
		c.alive()
	})
}

// alive stops the subtest if the device has failed, since then no number counts.
func (c *trial) alive() {
	c.Helper()
	if err := c.device.Err(); err != nil {
		c.Fatal(err)
	}
}

// other is a second dimension, which differs from n and is also ragged.
func (c *trial) other() int { return c.n/2 + 3 + c.n%2 }

// vector draws from the uniform distribution on (-1, 1).
func (c *trial) vector(n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = 2*c.random.Float64() - 1
	}
	return x
}

func (c *trial) general(rows, cols int) *mat.Dense {
	return mat.NewDense(rows, cols, c.vector(rows*cols))
}

func (c *trial) symmetric() *mat.Dense {
	a := c.general(c.n, c.n)
	return tabulate(c.n, c.n, func(i, j int) float64 { return a.At(max(i, j), min(i, j)) })
}

// semidefinite returns an n×n matrix of the given rank, with elements below 1.
func (c *trial) semidefinite(rank int) *mat.Dense {
	var a mat.SymDense
	a.SymOuterK(1/float64(rank), c.general(c.n, rank))
	return mat.DenseCopyOf(&a)
}

// definite returns a well-conditioned matrix that is not diagonally dominant.
func (c *trial) definite() *mat.Dense {
	a := c.semidefinite(c.other())
	for i := range c.n {
		a.Set(i, i, a.At(i, i)+0.25+c.random.Float64()/4)
	}
	return a
}

func (c *trial) upload(a mat.Matrix) backend.Matrix {
	m := c.device.NewMatrix(a.Dims())
	c.Cleanup(m.Free)
	c.overwrite(m, a)
	return m
}

// overwrite spoils its copy afterwards, to catch a backend that keeps the slice.
func (c *trial) overwrite(m backend.Matrix, a mat.Matrix) {
	values := mat.DenseCopyOf(a).RawMatrix().Data
	c.device.Upload(m, values)
	copy(values, unset(len(values)))
}

// blank returns a matrix of NaN, which shows any element that is read or not set.
func (c *trial) blank(rows, cols int) backend.Matrix {
	return c.upload(mat.NewDense(rows, cols, unset(rows*cols)))
}

func (c *trial) download(m backend.Matrix) *mat.Dense {
	rows, cols := m.Dims()
	values := unset(rows * cols)
	c.device.Download(values, m)
	return mat.NewDense(rows, cols, values)
}

func unset(n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = math.NaN()
	}
	return x
}

func tabulate(rows, cols int, element func(i, j int) float64) *mat.Dense {
	a := mat.NewDense(rows, cols, nil)
	a.Apply(func(i, j int, _ float64) float64 { return element(i, j) }, a)
	return a
}

// lower returns the lower triangle of a, with above in the rest.
func lower(a mat.Matrix, above float64) *mat.Dense {
	rows, cols := a.Dims()
	return tabulate(rows, cols, func(i, j int) float64 {
		if j > i {
			return above
		}
		return a.At(i, j)
	})
}

func poisoned(a mat.Matrix) *mat.Dense { return lower(a, math.NaN()) }

// roundoff is the error allowed in a result whose terms add up to about 1.
const roundoff = 1e-12

// near is true of two NaNs and of equal infinities, and false of one NaN.
func near(got, want, tolerance float64) bool {
	if math.IsNaN(want) || math.IsInf(want, 0) {
		return got == want || math.IsNaN(got) && math.IsNaN(want)
	}
	return math.Abs(got-want) <= tolerance
}

func (c *trial) checkVector(what string, got, want []float64, tolerance float64) {
	c.Helper()
	c.checkMatrix(what, mat.NewVecDense(len(got), got), mat.NewVecDense(len(want), want), tolerance)
}

// checkMatrix reports the first element that is off by more than tolerance.
func (c *trial) checkMatrix(what string, got, want mat.Matrix, tolerance float64) {
	c.Helper()
	c.alive()
	rows, cols := want.Dims()
	for i := range rows {
		for j := range cols {
			if g, w := got.At(i, j), want.At(i, j); !near(g, w, tolerance) {
				c.Errorf("%s: element (%d, %d) of %d×%d is %v, want %v ± %.1g", what, i, j, rows, cols, g, w, tolerance)
				return
			}
		}
	}
}

func (c *trial) checkLower(what string, got backend.Matrix, want mat.Matrix, tolerance float64) {
	c.Helper()
	c.checkMatrix(what, lower(c.download(got), 0), lower(want, 0), tolerance)
}
