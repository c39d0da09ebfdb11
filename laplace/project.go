package laplace

import (
	"slices"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/formula"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/vec"
)

// projection finds cᵀa and cᵀRc for each column c of a block.
type projection struct {
	solver            *Solver
	dense             *dense
	width             int
	block, whitened   backend.Matrix
	scaling, squaring backend.Kernel
	ones              []float64

	mean, explained []float64
	// lifted holds cᵀU, a row for each negative curvature.
	lifted [][]float64
}

func newProjection(s *Solver, d *dense, width int) *projection {
	var f formula.Builder
	b, cell := s.backend, f.Input(formula.Cell, 0)
	return &projection{
		solver: s, dense: d, width: width, block: b.NewMatrix(d.n, width), whitened: b.NewMatrix(d.n, width),
		scaling:  b.Compile(f.Program([]formula.Expr{f.Mul(cell, f.Input(formula.Row, 0))}, nil), backend.Rectangle),
		squaring: b.Compile(f.Program([]formula.Expr{f.Mul(cell, cell)}, nil), backend.Rectangle),
		ones:     slices.Repeat([]float64{1}, d.n), mean: make([]float64, width), explained: make([]float64, width),
	}
}

// run uses up the block C, and leaves L⁻¹W½C in whitened.
func (p *projection) run() {
	d, b := p.dense, p.solver.backend
	transposed := func(dst, x []float64) {
		d.apply(x, backend.Step{Form: backend.GeneralTranspose, Matrix: p.block, Out: dst})
	}
	intoBlock := func(src backend.Matrix) *backend.Args {
		return &backend.Args{
			Height: d.n, Width: p.width, Rows: [][]float64{d.s}, Cells: []backend.Matrix{src}, Stores: []backend.Matrix{p.block},
		}
	}
	transposed(p.mean, p.solver.a)
	for k, column := range d.negative.active() {
		if k == len(p.lifted) {
			p.lifted = append(p.lifted, make([]float64, p.width))
		}
		transposed(p.lifted[k], column.u)
	}
	d.hold(holdsInverseFactor)
	b.Map(p.scaling, intoBlock(p.block))
	b.Mul(p.whitened, 1, d.b, false, p.block, false, 0)
	b.Map(p.squaring, intoBlock(p.whitened))
	transposed(p.explained, p.ones)
	for _, row := range p.lifted[:d.negative.count] {
		for j, v := range row {
			p.explained[j] -= v * v
		}
	}
}

// remaining returns a posterior variance. Rounding can take one just below 0;
// anything lower is left for requireFinite to report.
func remaining(prior, explained float64) float64 {
	if explained > prior && explained < (1+1e-6)*prior {
		return 0
	}
	return prior - explained
}

func requireFinite(mean, variance []float64) error {
	if !finite(vec.Sum(mean)+vec.Sum(variance)) || slices.Min(variance) < 0 {
		return problem.NotCovariance("is not finite, or not positive semi-definite, at a point to predict")
	}
	return nil
}

// Regression recovers coefficients that were integrated out. Where K has a term
// v xxᵀ, θ has a term βx with β ~ Normal(0, v), whose posterior has the mean v xᵀa and
// the variance v - v² xᵀRx.
type Regression struct {
	solver *Solver
	// projection serves a dense K. For one of low rank, columns finds those of Z.
	projection *projection
	columns    map[uint64][]int
}

// NewRegression returns a regression on width columns at a time. K must not be diagonal.
func (s *Solver) NewRegression(width int) *Regression {
	r := &Regression{solver: s}
	if d, isDense := s.system.(*dense); isDense {
		r.projection = newProjection(s, d, width)
	}
	return r
}

// Coefficients sets the posterior moments of len(prior) coefficients, after a Solve or
// a Pin. Their columns are the first of the row-major n×width matrix x.
func (r *Regression) Coefficients(mean, variance, prior, x []float64) error {
	if l, isLowRank := r.solver.system.(*lowRank); isLowRank {
		if err := r.lowRankCoefficients(l, mean, variance, prior, x); err != nil {
			return r.solver.checked(err)
		}
	} else {
		p := r.projection
		r.solver.backend.Upload(p.block, x)
		p.run()
		for j, v := range prior {
			mean[j], variance[j] = v*p.mean[j], remaining(v, v*v*p.explained[j])
		}
	}
	return r.solver.checked(requireFinite(mean[:len(prior)], variance[:len(prior)]))
}
