package nuts

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// shape is the layout of an n×n matrix in a slice: its diagonal alone, or, if
// dense, its lower triangle row by row.
type shape struct {
	dimension int
	dense     bool
}

func (s shape) size() int { return s.diagonal(s.dimension-1) + 1 }

// diagonal is the index of element (i, i).
func (s shape) diagonal(i int) int {
	if s.dense {
		return i * (i + 3) / 2
	}
	return i
}

// row is elements (i, 0) to (i, i) of a dense matrix.
func row(matrix []float64, i int) []float64 { return matrix[i*(i+1)/2:][:i+1] }

// metric is the factor L of the inverse metric.
type metric struct {
	shape
	factor []float64
}

func identityMetric(s shape) *metric {
	m := &metric{shape: s, factor: make([]float64, s.size())}
	for i := range s.dimension {
		m.factor[s.diagonal(i)] = 1
	}
	return m
}

// kick adds step·Lᵀ gradient to momentum.
func (m *metric) kick(momentum []float64, step float64, gradient []float64) {
	if !m.dense {
		addProduct(momentum, step, m.factor, gradient)
		return
	}
	for i, g := range gradient {
		floats.AddScaled(momentum[:i+1], step*g, row(m.factor, i))
	}
}

// drift adds step·L momentum to position.
func (m *metric) drift(position []float64, step float64, momentum []float64) {
	if !m.dense {
		addProduct(position, step, m.factor, momentum)
		return
	}
	for i := range position {
		position[i] += step * floats.Dot(row(m.factor, i), momentum[:i+1])
	}
}

func addProduct(dst []float64, scale float64, a, b []float64) {
	a, b = a[:len(dst)], b[:len(dst)]
	for i := range dst {
		dst[i] += scale * a[i] * b[i]
	}
}

// variance is Σᵢᵢ.
func (m *metric) variance(i int) float64 {
	if m.dense {
		return floats.Dot(row(m.factor, i), row(m.factor, i))
	}
	return m.factor[i] * m.factor[i]
}

// inverse returns Σ: its diagonal, or all of it in row-major order if dense.
func (m *metric) inverse() []float64 {
	n := m.dimension
	if !m.dense {
		return floats.MulTo(make([]float64, n), m.factor, m.factor)
	}
	values := make([]float64, n*n)
	for i := range n {
		for j := range i + 1 {
			v := floats.Dot(row(m.factor, i)[:j+1], row(m.factor, j))
			values[i*n+j], values[j*n+i] = v, v
		}
	}
	return values
}

// setVariance sets Σᵢᵢ of a diagonal metric, unless the value is unusable.
func (m *metric) setVariance(i int, variance float64) {
	if positive(variance) {
		m.factor[i] = math.Sqrt(variance)
	}
}

// setCovariance sets Σ of a dense metric, unless the matrix is unusable.
func (m *metric) setCovariance(covariance *mat.SymDense) {
	var cholesky mat.Cholesky
	if allFinite("covariance", covariance.RawSymmetric().Data) != nil || !cholesky.Factorize(covariance) {
		return
	}
	upper := cholesky.RawU()
	for i := range m.dimension {
		for j := range i + 1 {
			row(m.factor, i)[j] = upper.At(j, i)
		}
	}
}
