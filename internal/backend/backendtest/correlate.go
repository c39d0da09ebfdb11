package backendtest

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	// pivotTolerance is far above rounding and far below any true pivot here.
	pivotTolerance = 1e-9
	// recoverUpTo is the largest size at which C is recovered, a call a column.
	recoverUpTo = 9
)

func (c *trial) correlate() {
	last := c.n - 1
	negative := c.definite()
	negative.Set(c.n/2, c.n/2, -1)
	hidden := c.definite() // indefinite for n > 1, with a positive diagonal
	hidden.Set(last, 0, 2)
	hidden.Set(0, last, 2)
	levels := c.vector(c.n)
	straddling := tabulate(c.n, c.n, func(i, j int) float64 {
		if i != j {
			return 0
		}
		return (2 + levels[i]) * []float64{1, pivotTolerance / 4, pivotTolerance * 2}[i%3]
	})

	for _, test := range []struct {
		name         string
		a            *mat.Dense
		semidefinite bool
	}{
		{"negative diagonal", negative, false},
		{"indefinite", hidden, false},
		{"definite", c.definite(), true},
		{"singular", c.semidefinite(c.n/2 + 1), true},
		{"rank 1", c.semidefinite(1), true},
		{"zero", mat.NewDense(c.n, c.n, nil), true},
		{"diagonal on both sides of the tolerance", straddling, true},
	} {
		root, wantLowest := pivotedCholesky(test.a)
		z, f := c.vector(c.n), unset(c.n)
		original := slices.Clone(z)
		lowest := c.device.Correlate(f, c.upload(poisoned(test.a)), z, pivotTolerance)
		c.checkVector(test.name+", z", z, original, 0)
		want := times(root, z)
		c.checkVector(test.name, f, want, 100*tolerance(want))
		c.checkVector(test.name+", lowest", []float64{lowest}, []float64{wantLowest}, 100*tolerance([]float64{wantLowest}))
		if lowest > 0 {
			c.Errorf("%s: lowest is %v, want at most 0", test.name, lowest)
		}
		if test.semidefinite && c.n <= recoverUpTo {
			c.recoverRoot(test.name, test.a)
		}
	}
}

// recoverRoot checks CCᵀ = a, which holds whatever the order of the pivots.
func (c *trial) recoverRoot(name string, a *mat.Dense) {
	m, root := c.blank(c.n, c.n), mat.NewDense(c.n, c.n, nil)
	for k := range c.n {
		z, f := make([]float64, c.n), unset(c.n)
		z[k] = 1
		c.overwrite(m, poisoned(a))
		c.device.Correlate(f, m, z, pivotTolerance)
		root.SetCol(k, f)
	}
	var product mat.Dense
	product.Mul(root, root.T())
	c.checkMatrix(name+", CCᵀ", &product, a, pivotTolerance)
}

// pivotedCholesky returns C, whose k-th column is the k-th pivot's, and the
// lowest diagonal element left. Random inputs have no ties, so C is unique.
func pivotedCholesky(a *mat.Dense) (root *mat.Dense, lowest float64) {
	n, _ := a.Dims()
	root = mat.NewDense(n, n, nil)
	left, used := make([]float64, n), make([]bool, n)
	for i := range left {
		left[i] = a.At(i, i)
	}
	for k := range n {
		pivot := floats.MaxIdx(left)
		if left[pivot] <= pivotTolerance {
			break
		}
		length := math.Sqrt(left[pivot])
		root.Set(pivot, k, length)
		left[pivot], used[pivot] = 0, true
		for i := range n {
			if !used[i] {
				value := (a.At(i, pivot) - floats.Dot(root.RawRowView(i)[:k], root.RawRowView(pivot)[:k])) / length
				root.Set(i, k, value)
				left[i] -= value * value
			}
		}
	}
	return root, min(0, floats.Min(left))
}
