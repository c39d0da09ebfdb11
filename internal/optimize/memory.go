package optimize

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const memoryLength = 20

// secant is a step s and the fall y of the gradient over it.
type secant struct {
	s, y      []float64
	curvature float64 // sᵀy
}

// memory is the L-BFGS approximation H to the inverse of minus the Hessian.
type memory struct {
	secants []secant // oldest first
	// H is size·diag(diagonal) before the secants are applied.
	size     float64
	diagonal []float64
	// Fading sums of s² and y² in each coordinate.
	stepSquares, changeSquares []float64
}

func newMemory(dimension int) *memory {
	m := &memory{diagonal: make([]float64, dimension), stepSquares: make([]float64, dimension), changeSquares: make([]float64, dimension)}
	m.forget()
	return m
}

func (m *memory) empty() bool { return len(m.secants) == 0 }

func (m *memory) forget() {
	m.secants, m.size = nil, 1
	clear(m.stepSquares)
	clear(m.changeSquares)
	for i := range m.diagonal {
		m.diagonal[i] = 1
	}
}

// learn takes in a step, unless the target is not concave along it.
func (m *memory) learn(from, to *point) {
	n := len(m.diagonal)
	step := secant{s: floats.SubTo(make([]float64, n), to.x, from.x), y: floats.SubTo(make([]float64, n), from.gradient, to.gradient)}
	if step.curvature = floats.Dot(step.s, step.y); !(step.curvature > 0) {
		return
	}
	if len(m.secants) == memoryLength {
		m.secants = slices.Delete(m.secants, 0, 1)
	}
	m.secants = append(m.secants, step)
	m.rescale(step)
}

// rescale sets the diagonal to the ratio of each coordinate's recent steps to the
// changes of its gradient, so that coordinates may differ in units, and then sizes
// it to the latest step.
func (m *memory) rescale(step secant) {
	const decay = 0.95
	yDy := 0.0
	for i, y := range step.y {
		m.stepSquares[i] = decay*m.stepSquares[i] + step.s[i]*step.s[i]/step.curvature
		m.changeSquares[i] = decay*m.changeSquares[i] + y*y/step.curvature
		if ratio := math.Sqrt(m.stepSquares[i] / m.changeSquares[i]); ratio > 0 && ratio <= math.MaxFloat64 {
			m.diagonal[i] = ratio
		}
		yDy += y * y * m.diagonal[i]
	}
	m.size = step.curvature / yDy
}

// apply sets dst = Hg by the two-loop recursion.
func (m *memory) apply(dst, g []float64) {
	var weights [memoryLength]float64
	copy(dst, g)
	for k, step := range slices.Backward(m.secants) {
		weights[k] = floats.Dot(step.s, dst) / step.curvature
		floats.AddScaled(dst, -weights[k], step.y)
	}
	floats.Mul(dst, m.diagonal)
	floats.Scale(m.size, dst)
	for k, step := range m.secants {
		floats.AddScaled(dst, weights[k]-floats.Dot(step.y, dst)/step.curvature, step.s)
	}
}
