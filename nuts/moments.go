package nuts

import "gonum.org/v1/gonum/mat"

// moments accumulates the mean and covariance of vectors by Welford's method.
type moments struct {
	shape
	count   int
	mean    []float64
	scatter []float64 // Σ (x - mean)(x - mean)ᵀ
}

func newMoments(s shape) *moments {
	return &moments{shape: s, mean: make([]float64, s.dimension), scatter: make([]float64, s.size())}
}

func (m *moments) reset() {
	m.count = 0
	clear(m.mean)
	clear(m.scatter)
}

func (m *moments) add(x []float64) {
	m.count++
	share := 1 / float64(m.count)
	for i, v := range x {
		before := v - m.mean[i]
		m.mean[i] += share * before
		if !m.dense {
			m.scatter[i] += before * (v - m.mean[i])
			continue
		}
		scatter := row(m.scatter, i)
		for j := range scatter {
			scatter[j] += before * (x[j] - m.mean[j])
		}
	}
}

func (m *moments) variance(i int) float64 { return m.scatter[m.diagonal(i)] / float64(m.count-1) }

// covariance returns the dense estimate, with its diagonal inflated by a share
// that matters only while there are about as few vectors as dimensions.
func (m *moments) covariance() *mat.SymDense {
	scarcity := float64(m.dimension) / float64(m.count)
	c := mat.NewSymDense(m.dimension, nil)
	for i := range m.dimension {
		for j, v := range row(m.scatter, i) {
			c.SetSym(i, j, v/float64(m.count-1))
		}
		c.SetSym(i, i, c.At(i, i)*(1+0.01*scarcity*scarcity))
	}
	return c
}

func (m *moments) exchange(c *codec) {
	c.count(&m.count)
	c.floats(m.mean)
	c.floats(m.scatter)
}
