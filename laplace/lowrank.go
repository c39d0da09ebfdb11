package laplace

import (
	"math"
	"math/rand/v2"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/vec"
)

// lowRank is the system of K = diag(d) + ZΛZᵀ, with r columns in Z. It costs O(nr²).
//
// Write θ = Zβ + ε. Integrating ε out shrinks each curvature by c = 1/(1 + dW), and leaves
// β with precision Λ⁻¹ + G, where G = Zᵀdiag(cW)Z. That is the dense problem again, of
// order r, with G in the place of K and Λ in that of W. P is β's posterior covariance.
type lowRank struct {
	core
	form     *graph.LowRank
	variance *graph.Node // the diagonal of K
	tape     *graph.Tape
	// z is Z, and columns is Zᵀ as a design.
	z       backend.Matrix
	columns backend.Design

	// Of length n. effective is cW, and explained the diagonal of ZPZᵀ.
	d, w, shrink, effective, explained, long []float64
	// Of length r. reduced is the diagonal of ZᵀRZ.
	lambda, reduced []float64
	short           [2][]float64

	halfLogDet float64
}

func newLowRank(p *problem.Problem, tape *graph.Tape, b backend.Backend, work *problem.Work) *lowRank {
	form, n, r := p.LowRank, p.Latent.Size, p.LowRank.Rank()
	long, short := func() []float64 { return make([]float64, n) }, func() []float64 { return make([]float64, r) }
	l := &lowRank{
		core: newCore(b, r, work), form: form, variance: p.Variance, tape: tape, z: b.NewMatrix(n, r),
		d: long(), w: long(), shrink: long(), effective: long(), explained: long(), long: long(),
		lambda: short(), reduced: short(), short: [2][]float64{short(), short()},
	}
	z := form.Rows(0, n, false)
	b.Upload(l.z, z)
	l.columns = b.NewDesign(r, n, transpose(z, n, r), backend.Product)
	return l
}

func transpose(x []float64, rows, cols int) []float64 {
	transposed := make([]float64, len(x))
	for k, v := range x {
		transposed[k%cols*rows+k/cols] = v
	}
	return transposed
}

// spread copies a vector, or repeats a scalar.
func spread(dst, src []float64) {
	for i := range dst {
		dst[i] = src[min(i, len(src)-1)]
	}
}

// gatherBack is the transpose of spread. It adds to adjoint, which is nil for a constant.
func gatherBack(adjoint, src []float64) {
	if len(adjoint) == 1 {
		adjoint[0] += vec.Sum(src)
	} else if adjoint != nil {
		vec.Axpy(1, src, adjoint)
	}
}

// eachPart calls visit with the node and the part of d, and of each term of lambda.
func (l *lowRank) eachPart(d, lambda []float64, visit func(node *graph.Node, part []float64)) {
	visit(l.form.Diagonal, d)
	for _, term := range l.form.Terms {
		visit(term.Weight, lambda[:term.Columns])
		lambda = lambda[term.Columns:]
	}
}

func (l *lowRank) assemble() ([]float64, error) {
	l.eachPart(l.d, l.lambda, func(node *graph.Node, part []float64) { spread(part, l.tape.Value(node)) })
	return l.tape.Value(l.variance), nil
}

// verify has nothing to do, as the form of K makes it a covariance.
func (l *lowRank) verify() error { return nil }

// through sets dst = (diag(d) + Z diag(lambda) Zᵀ) x.
func (l *lowRank) through(dst, x, d, lambda []float64) {
	l.apply(x, backend.Step{Form: backend.GeneralTranspose, Matrix: l.z}, backend.Step{Form: backend.General, Matrix: l.z, Scale: lambda, Out: dst})
	for i, v := range d {
		dst[i] += v * x[i]
	}
}

func (l *lowRank) multiply(dst, x []float64) { l.through(dst, x, l.d, l.lambda) }

func (l *lowRank) factor(w []float64) (halfLogDet float64, exact, ok bool) {
	exact = true
	for i, v := range w {
		if l.w[i] = v; v < 0 {
			l.w[i], exact = 0, false
		}
	}
	halfLogDet, ok = l.factorW()
	return halfLogDet, exact, ok
}

// factorW factors with l.w, of either sign. It fails unless K⁻¹ + W is positive definite.
func (l *lowRank) factorW() (halfLogDet float64, ok bool) {
	for i, w := range l.w {
		l.long[i] = 1 + l.d[i]*w
		l.shrink[i] = 1 / l.long[i]
	}
	vec.Mul(l.effective, l.shrink, l.w)
	vec.Log(l.long, l.long)
	l.backend.Gram(l.k, l.columns, l.columns, l.effective)
	l.backend.Diagonal(l.kDiag, l.k)
	l.setScales(l.lambda)
	halfLogDet, ok = l.cholesky()
	l.halfLogDet = halfLogDet + vec.Sum(l.long)/2
	return l.halfLogDet, ok && finite(l.halfLogDet)
}

func (l *lowRank) correct(w []float64) (change float64, ok bool) {
	before := l.halfLogDet
	copy(l.w, w)
	after, ok := l.factorW()
	return after - before, ok
}

// solve finds the move t = PZᵀ(c∘r) in β. Then da = c∘(r - WZt), and dtheta = Zt + d∘da.
func (l *lowRank) solve(da, dtheta, r []float64) {
	steps := append(l.steps[:0], backend.Step{Form: backend.GeneralTranspose, Matrix: l.z, Scale: l.shrink})
	steps = append(l.inverseSteps(steps, l.s, nil), backend.Step{Form: backend.General, Matrix: l.z, Scale: l.s, Out: dtheta})
	l.backend.Apply(r, steps)
	for i, moved := range dtheta {
		da[i] = l.shrink[i] * (r[i] - l.w[i]*moved)
		dtheta[i] = l.shrink[i] * (moved + l.d[i]*r[i])
	}
}

func (l *lowRank) variances(dst []float64) (rounding float64) {
	rounding = l.shrunkDiagonal(l.reduced)
	l.quadraticForms(l.explained, l.columns)
	for i, c := range l.shrink {
		dst[i] = c * (l.d[i] + c*l.explained[i])
	}
	return rounding
}

// quadraticForms sets dst to xᵀPx for each column x of a design.
func (l *lowRank) quadraticForms(dst []float64, x backend.Design) {
	l.hold(holdsInverse)
	l.scaleMatrix(l.scratch(), l.b, l.s, 0)
	l.backend.GramAdjoint(dst, l.scratch(), x)
	for i, v := range dst {
		if v < 0 {
			dst[i] = 0
		}
	}
}

// diagonalOfR returns Rᵢᵢ, once variances has been called.
func (l *lowRank) diagonalOfR(i int) float64 {
	return l.effective[i] * (1 - l.effective[i]*l.explained[i])
}

func (l *lowRank) contract(a, u []float64) error {
	za, zu := l.short[0], l.short[1]
	l.apply(a, backend.Step{Form: backend.GeneralTranspose, Matrix: l.z, Out: za})
	l.apply(u, backend.Step{Form: backend.GeneralTranspose, Matrix: l.z, Out: zu})
	for k := range za {
		za[k] = za[k]*(za[k]/2+zu[k]) - l.reduced[k]/2
	}
	for i := range l.long {
		l.long[i] = a[i]*(a[i]/2+u[i]) - l.diagonalOfR(i)/2
	}
	l.eachPart(l.long, za, func(node *graph.Node, part []float64) { gatherBack(l.tape.Adjoint(node), part) })
	return nil
}

func (l *lowRank) forward(a, b, krb []float64) (func() float64, error) {
	d, lambda, rb := make([]float64, len(a)), l.short[0], make([]float64, len(a))
	return func() float64 {
		l.eachPart(d, lambda, func(node *graph.Node, part []float64) { spread(part, l.tape.Tangent(node)) })
		l.through(b, a, d, lambda)
		vec.Mul(l.long, l.w, b)
		l.solve(rb, krb, l.long)
		trace := vec.Dot(lambda, l.reduced)
		for i, v := range d {
			trace += v * l.diagonalOfR(i)
		}
		return trace
	}, nil
}

func (l *lowRank) drawPrior(dst []float64, rng *rand.Rand) error {
	beta := l.short[0]
	for k, v := range l.lambda {
		beta[k] = math.Sqrt(v) * rng.NormFloat64()
	}
	l.apply(beta, backend.Step{Form: backend.General, Matrix: l.z, Out: dst})
	for i, v := range l.d {
		dst[i] += math.Sqrt(v) * rng.NormFloat64()
	}
	return nil
}

// drawCoefficients draws β - β* from Normal(0, P).
func (l *lowRank) drawCoefficients(rng *rand.Rand) []float64 {
	beta := l.short[0]
	l.hold(holdsInverseFactor)
	l.apply(fillNormal(beta, rng), backend.Step{Form: backend.LowerTranspose, Matrix: l.b, Out: beta})
	vec.Mul(beta, beta, l.s)
	return beta
}

func (l *lowRank) drawPosterior(dst []float64, rng *rand.Rand) error {
	l.apply(l.drawCoefficients(rng), backend.Step{Form: backend.General, Matrix: l.z, Out: dst})
	for i, c := range l.shrink {
		dst[i] = c*dst[i] + math.Sqrt(c*l.d[i])*rng.NormFloat64()
	}
	return nil
}
