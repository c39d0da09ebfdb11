package nuts

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// gradientAdapter sets the inverse metric to the Σ that solves Σ G Σ = X, where X
// and G are the covariances of draws and of their gradients. That minimises the
// Fisher divergence of the whitened target from a standard normal. For a normal
// target it is exact after a few draws, even ones that have not converged.
//
// Two windows overlap. The active one gives the estimate; the growing one started
// later and replaces it once long enough, so that early draws are forgotten.
type gradientAdapter struct {
	warmup          int
	active, growing window
}

// window holds the moments of some consecutive draws.
type window struct{ draws, gradients *moments }

func newWindow(s shape) window { return window{newMoments(s), newMoments(s)} }

const (
	earlyWindow = 10 // draws between replacements in the first 30% of warm-up
	lateWindow  = 80 // and after it
)

// begin shrinks the coordinates along which the density is steep. A small gradient
// says nothing of the scale, since the start may lie near a mode.
func (a *gradientAdapter) begin(start *point, m *metric) {
	for i, g := range start.gradient {
		m.factor[m.diagonal(i)] = 1 / math.Sqrt(max(1, math.Abs(g)))
	}
}

// depthCap saves the long trajectories that a poor first metric would need:
// gradients reveal the scales from short ones.
func (a *gradientAdapter) depthCap(iteration int) int {
	if iteration < min(2*earlyWindow, a.warmup/4) {
		return 5
	}
	return depthLimit
}

func (a *gradientAdapter) learn(iteration int, draw *point, t trajectory, m *metric) (restart bool) {
	remaining := a.warmup - finalStretch(a.warmup) - iteration - 1
	if remaining < 0 || !t.moved {
		return false
	}
	for _, w := range [...]window{a.active, a.growing} {
		w.draws.add(draw.position)
		w.gradients.add(draw.gradient)
	}
	length := lateWindow
	if iteration < a.warmup*3/10 {
		length = earlyWindow
	}
	if a.growing.draws.count >= length && remaining >= length {
		a.active, a.growing = a.growing, a.active
		a.growing.draws.reset()
		a.growing.gradients.reset()
	}
	count := a.active.draws.count
	if count < fewestDraws {
		return false
	}
	first := count == fewestDraws
	switch {
	case !m.dense:
		a.active.estimateDiagonal(m)
	case first || remaining == 0 || iteration%(1+m.dimension/16) == 0: // n³ work, so rarer as n grows
		a.active.estimateDense(m)
	}
	return first
}

// variance is the solution in coordinate i alone.
func (w window) variance(i int) float64 {
	return math.Sqrt(w.draws.variance(i) / w.gradients.variance(i))
}

func (w window) estimateDiagonal(m *metric) {
	for i := range m.dimension {
		m.setVariance(i, w.variance(i))
	}
}

// estimateDense solves in coordinates scaled by the diagonal solution, so that
// the target's units cost no accuracy.
func (w window) estimateDense(m *metric) {
	scale, inverseScale := make([]float64, m.dimension), make([]float64, m.dimension)
	for i := range scale {
		if scale[i] = math.Sqrt(w.variance(i)); !positive(scale[i]) {
			scale[i] = math.Sqrt(m.variance(i))
		}
		inverseScale[i] = 1 / scale[i]
	}
	x, g := rescale(w.draws.covariance(), inverseScale), rescale(w.gradients.covariance(), scale)
	for i := range scale {
		if g.At(i, i) == 0 { // a constant gradient: keep the present scale
			x.SetSym(i, i, max(x.At(i, i), 1))
			g.SetSym(i, i, x.At(i, i))
		}
	}
	if solution, ok := solveRiccati(g, x); ok {
		m.setCovariance(rescale(solution, scale))
	}
}

// rescale replaces a by diag(scale) a diag(scale).
func rescale(a *mat.SymDense, scale []float64) *mat.SymDense {
	for i := range scale {
		for j := range i + 1 {
			a.SetSym(i, j, a.At(i, j)*scale[i]*scale[j])
		}
	}
	return a
}

// solveRiccati returns the positive definite Σ with Σ G Σ = X. With G = UᵀU and
// U X Uᵀ = V Λ Vᵀ, it is F Fᵀ for F = U⁻¹ V Λ^¼.
func solveRiccati(g, x *mat.SymDense) (solution *mat.SymDense, ok bool) {
	var cholesky mat.Cholesky
	if !cholesky.Factorize(g) {
		return nil, false
	}
	var upper mat.TriDense
	cholesky.UTo(&upper)
	var inner, vectors, factor mat.Dense
	inner.Product(&upper, x, upper.T())
	n, values := x.SymmetricDim(), inner.RawMatrix().Data
	var eigen mat.EigenSym
	if allFinite("product", values) != nil || !eigen.Factorize(mat.NewSymDense(n, values), true) {
		return nil, false
	}
	eigen.VectorsTo(&vectors)
	lambda := eigen.RawValues()
	vectors.Apply(func(_, j int, v float64) float64 { return v * math.Sqrt(math.Sqrt(lambda[j])) }, &vectors)
	if !(lambda[0] > 0) || factor.Solve(&upper, &vectors) != nil {
		return nil, false
	}
	solution = new(mat.SymDense)
	solution.SymOuterK(1, &factor)
	return solution, true
}

func (a *gradientAdapter) exchange(c *codec) {
	for _, w := range [...]window{a.active, a.growing} {
		w.draws.exchange(c)
		w.gradients.exchange(c)
	}
}
