package laplace

import (
	"math"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/formula"
	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/vec"
)

const epsilon = 0x1p-52

// holding says which function of B a matrix holds.
type holding uint8

const (
	holdsFactor        holding = iota // L
	holdsInverse                      // B⁻¹
	holdsInverseFactor                // L⁻¹
)

// dense is the system of a general K. It holds two n×n matrices on the backend, and
// a third once a draw or a rare path needs it.
type dense struct {
	backend         backend.Backend
	work            *problem.Work
	n               int
	maybeAsymmetric bool
	assembler       *graph.Assembler
	contraction     *graph.Contraction
	derivative      *graph.Derivative

	k, b, spare backend.Matrix
	holds       holding
	kDiag       []float64
	// s is W½, raised to a floor that changes no result but lets every formula divide
	// by it: a Cholesky factor keeps its relative accuracy under any diagonal scaling.
	s, inverseS []float64
	negative    negativePart

	// The cotangent's vectors.
	a, v []float64

	scaling, product backend.Kernel
	temp             [3][]float64
	args             backend.Args
	steps            [3]backend.Step
}

func newDense(p *problem.Problem, tape *graph.Tape, b backend.Backend, work *problem.Work) *dense {
	n := p.Latent.Size
	vector := func() []float64 { return make([]float64, n) }
	d := &dense{
		backend: b, work: work, n: n, maybeAsymmetric: p.MaybeAsymmetric,
		assembler: p.Covariance.Square(tape, b, n), k: b.NewMatrix(n, n), b: b.NewMatrix(n, n),
		kDiag: vector(), s: vector(), inverseS: vector(), a: vector(), v: vector(),
		temp: [3][]float64{vector(), vector(), vector()},
		args: backend.Args{
			Height: n, Width: n, Scalars: make([]float64, 1), Rows: make([][]float64, 1), Cols: make([][]float64, 1),
			Cells: make([]backend.Matrix, 2), Stores: make([]backend.Matrix, 1),
		},
	}
	var f formula.Builder
	scaled := f.Mul(f.Mul(f.Input(formula.Row, 0), f.Input(formula.Cell, 0)), f.Input(formula.Col, 0))
	shifted := f.Add(scaled, f.Mul(f.Input(formula.Scalar, 0), f.Input(formula.Eye, 0)))
	d.scaling = b.Compile(f.Program([]formula.Expr{shifted}, nil), backend.Triangle)
	return d
}

func (d *dense) scratch() backend.Matrix {
	if d.spare == nil {
		d.spare = d.backend.NewMatrix(d.n, d.n)
	}
	return d.spare
}

// scale sets dst = diag(s) K diag(s) + shift I.
func (d *dense) scale(dst backend.Matrix, s []float64, shift float64) {
	a := &d.args
	a.Scalars[0], a.Rows[0], a.Cols[0], a.Cells[0], a.Cells[1], a.Stores[0] = shift, s, s, d.k, nil, dst
	d.backend.Map(d.scaling, a)
}

func (d *dense) apply(x []float64, steps ...backend.Step) {
	d.backend.Apply(x, d.steps[:copy(d.steps[:], steps)])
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
		return problem.Failf("the covariance is not finite off its diagonal")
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
	exact = true
	for i, k := range d.kDiag {
		curvature, floor := w[i], 1e-60
		if k > 1 {
			floor /= k
		}
		if curvature < floor {
			curvature, exact = floor, exact && curvature >= 0
		}
		d.s[i] = math.Sqrt(curvature)
		d.inverseS[i] = 1 / d.s[i]
	}
	d.negative.count = 0
	halfLogDet, ok = d.cholesky()
	return halfLogDet, exact, ok
}

func (d *dense) cholesky() (halfLogDet float64, ok bool) {
	d.scale(d.b, d.s, 1)
	d.holds = holdsFactor
	d.work.Factorisations++
	return d.backend.Cholesky(d.b)
}

// hold makes d.b hold the given function of B.
func (d *dense) hold(wanted holding) {
	if d.holds == wanted {
		return
	}
	if d.holds != holdsFactor {
		d.cholesky() // it has succeeded before
	}
	switch d.holds = wanted; wanted {
	case holdsInverse:
		d.backend.Inverse(d.b)
	case holdsInverseFactor:
		d.backend.InvertFactor(d.b)
	}
}

// solve uses (I + WK)⁻¹ = W½B⁻¹W⁻½, which unlike I - RK does not cancel where WK is large.
func (d *dense) solve(da, dtheta, r []float64) {
	first := backend.Step{Form: backend.Solve, Matrix: d.b, Scale: d.inverseS, Out: da}
	last := backend.Step{Form: backend.Symmetric, Matrix: d.k, Scale: d.s, Out: dtheta}
	switch d.holds {
	case holdsFactor:
		d.apply(r, first, last)
	case holdsInverse:
		first.Form = backend.Symmetric
		d.apply(r, first, last)
	case holdsInverseFactor:
		first.Form, first.Out = backend.Lower, nil
		d.apply(r, first, backend.Step{Form: backend.LowerTranspose, Matrix: d.b, Out: da}, last)
	}
	vec.Mul(da, da, d.s)
	d.negative.addToSolve(da, dtheta, r)
}

// variances uses ΣᵢᵢWᵢ = 1 - (B⁻¹)ᵢᵢ. Where that cancels it uses
// Σᵢᵢ = (KW½B⁻¹)ᵢᵢ / W½ᵢ, which costs another pass over the matrices.
func (d *dense) variances(dst []float64) (rounding float64) {
	const cancels = 1e-5
	d.hold(holdsInverse)
	inverseDiag, careful := d.temp[0], false
	d.backend.Diagonal(inverseDiag, d.b)
	for i, v := range inverseDiag {
		dst[i] = (1 - v) * d.inverseS[i] * d.inverseS[i]
		rounding += epsilon * v * (1 + d.s[i]*d.s[i]*d.kDiag[i])
		careful = careful || 1-v < cancels
	}
	if careful {
		sums := d.productRowSums()
		for i, v := range inverseDiag {
			if 1-v < cancels {
				dst[i] = max(0, sums[i]*d.inverseS[i])
			}
		}
	}
	d.negative.addToVariances(dst)
	return rounding
}

// productRowSums returns (K ∘ B⁻¹) W½1.
func (d *dense) productRowSums() []float64 {
	if d.product == nil {
		var f formula.Builder
		product := f.Mul(f.Input(formula.Cell, 0), f.Input(formula.Cell, 1))
		d.product = d.backend.Compile(f.Program([]formula.Expr{product}, nil), backend.Triangle)
	}
	d.args.Cells[0], d.args.Cells[1], d.args.Stores[0] = d.k, d.b, d.scratch()
	d.backend.Map(d.product, &d.args)
	d.apply(d.s, backend.Step{Form: backend.Symmetric, Matrix: d.scratch(), Out: d.temp[1]})
	return d.temp[1]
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
