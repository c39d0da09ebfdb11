package laplace

import (
	"math"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/formula"
	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/vec"
)

// dense is the system of a general K. It holds two n×n matrices on the backend, and
// a third once a draw or a rare path needs it.
type dense struct {
	core
	maybeAsymmetric bool
	assembler       *graph.Assembler
	contraction     *graph.Contraction
	derivative      *graph.Derivative
	negative        negativePart
	// The cotangent's vectors.
	a, v []float64
}

func newDense(p *problem.Problem, tape *graph.Tape, b backend.Backend, work *problem.Work) *dense {
	n := p.Latent.Size
	return &dense{
		core: newCore(b, n, work), maybeAsymmetric: p.MaybeAsymmetric, assembler: p.Covariance.Square(tape, b, n),
		a: make([]float64, n), v: make([]float64, n),
	}
}

func (d *dense) assemble() ([]float64, error) {
	err := d.assembler.Assemble(d.k)
	d.backend.Diagonal(d.kDiag, d.k)
	return d.kDiag, err
}

// toCorrelation returns the scales that give K a unit diagonal, where it is not 0.
func (d *dense) toCorrelation() []float64 {
	scales := d.temp[0]
	for i, k := range d.kDiag {
		if scales[i] = 1; k > 0 {
			scales[i] = 1 / math.Sqrt(k)
		}
	}
	return scales
}

func (d *dense) verify() error {
	// The margin allows for a singular matrix that was saved with a few digits.
	const margin = 1e-4
	if d.maybeAsymmetric && d.assembler.Asymmetry() > 1e-12*float64(d.n)*vec.Sum(d.kDiag) {
		return problem.NotCovariance("is not symmetric: it changes when left() and right() swap")
	}
	rowSums := d.temp[1]
	if d.multiply(rowSums, d.toCorrelation()); !finite(vec.Sum(rowSums)) {
		return problem.NotCovariance("is not finite off its diagonal: look for the log, root or fractional power of a " +
			"negative number, such as a negative phi in ar1 with lags that are not whole")
	}
	d.scale(d.b, d.toCorrelation(), margin)
	d.work.Factorisations++
	if _, ok := d.backend.Cholesky(d.b); !ok {
		return problem.NotCovariance("is not positive semi-definite: as a correlation matrix it has an eigenvalue below %g", -margin)
	}
	return nil
}

func (d *dense) multiply(dst, x []float64) {
	d.apply(x, backend.Step{Form: backend.Symmetric, Matrix: d.k, Out: dst})
}

func (d *dense) factor(w []float64) (halfLogDet float64, exact, ok bool) {
	exact, d.negative.count = d.setScales(w), 0
	halfLogDet, ok = d.cholesky()
	return halfLogDet, exact, ok
}

// solve uses (I + WK)⁻¹ = W½B⁻¹W⁻½, which unlike I - RK does not cancel where WK is large.
func (d *dense) solve(da, dtheta, r []float64) {
	steps := d.inverseSteps(d.steps[:0], d.inverseS, da)
	d.backend.Apply(r, append(steps, backend.Step{Form: backend.Symmetric, Matrix: d.k, Scale: d.s, Out: dtheta}))
	vec.Mul(da, da, d.s)
	d.negative.addToSolve(da, dtheta, r)
}

func (d *dense) variances(dst []float64) (rounding float64) {
	rounding = d.shrunkDiagonal(dst)
	for i, v := range dst {
		if v < 0 {
			dst[i] = 0
		}
	}
	d.negative.addToVariances(dst)
	return rounding
}

// elementOfR is the formula for Rᵢⱼ, once prepareR has been called.
func (d *dense) elementOfR(o graph.Operands) formula.Expr {
	si, sj := o.Vector(d.s)
	return o.Mul(o.Mul(si, o.Matrix(d.b)), sj)
}

func (d *dense) prepareR() {
	d.hold(holdsInverse)
	d.foldNegative()
}

func (d *dense) contract(a, u []float64) error {
	if d.contraction == nil {
		// With v = a/2 + u, twice the symmetric part of the cotangent is avᵀ + vaᵀ - R.
		d.contraction = d.assembler.Contraction(func(o graph.Operands) formula.Expr {
			ai, aj := o.Vector(d.a)
			vi, vj := o.Vector(d.v)
			return o.Sub(o.Add(o.Mul(ai, vj), o.Mul(vi, aj)), d.elementOfR(o))
		})
	}
	d.prepareR()
	copy(d.a, a)
	copy(d.v, u)
	vec.Axpy(0.5, a, d.v)
	return d.contraction.Run(d.scratch)
}

func (d *dense) forward(a, b, krb []float64) (func() float64, error) {
	if d.derivative == nil {
		var err error
		twiceR := func(o graph.Operands) formula.Expr { return o.Mul(o.Const(2), d.elementOfR(o)) }
		if d.derivative, err = d.assembler.Derivative(twiceR); err != nil {
			return nil, err
		}
	}
	d.prepareR()
	return func() float64 {
		trace := d.derivative.Run(d.scratch())
		d.apply(a,
			backend.Step{Form: backend.Symmetric, Matrix: d.scratch(), Out: b},
			backend.Step{Form: backend.Symmetric, Matrix: d.b, Scale: d.s},
			backend.Step{Form: backend.Symmetric, Matrix: d.k, Scale: d.s, Out: krb})
		return trace
	}, nil
}
