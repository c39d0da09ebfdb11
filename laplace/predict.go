package laplace

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/formula"
	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/vec"
)

// Predictor gives the latent field at the points of a target. With K* for their
// covariance with θ, its mean is K*ᵀa, and its covariance the prior's less K*ᵀRK*.
type Predictor struct {
	solver *Solver
	target *problem.Target
	tape   *graph.Tape
	width  int

	// The rest is set where new points are correlated with θ.
	dense             *dense
	cross, joint      *graph.Assembler
	first             int
	block, whitened   backend.Matrix
	covariance        backend.Matrix
	scaling, squaring backend.Kernel
	mean, variance    []float64
	// lifted holds K*ᵀU, a row for each negative curvature.
	lifted [][]float64
}

// NewPredictor returns a predictor that handles at most width points at a time, in
// memory of order n·width.
func (s *Solver) NewPredictor(t *problem.Target, width int) *Predictor {
	p := &Predictor{solver: s, target: t, tape: graph.NewTape(t.Plan), width: min(width, len(t.Known)), first: -1}
	d, isDense := s.system.(*dense)
	if t.Cross == nil || !isDense {
		return p
	}
	b := s.backend
	p.dense, p.cross = d, t.Cross.Block(p.tape, b, d.n, p.width)
	p.block, p.whitened = b.NewMatrix(d.n, p.width), b.NewMatrix(d.n, p.width)
	p.mean, p.variance = make([]float64, p.width), make([]float64, p.width)
	var f formula.Builder
	cell := f.Input(formula.Cell, 0)
	p.scaling = b.Compile(f.Program([]formula.Expr{f.Mul(cell, f.Input(formula.Row, 0))}, nil), backend.Rectangle)
	p.squaring = b.Compile(f.Program([]formula.Expr{f.Mul(cell, cell)}, nil), backend.Rectangle)
	return p
}

// MoveTo solves at phi. It comes before Marginals and Draw.
func (p *Predictor) MoveTo(phi []float64) error {
	p.tape.Forward(phi)
	_, err := p.solver.Solve(phi)
	return err
}

// Tape returns the tape of the target's plan, which stands at the latest phi.
func (p *Predictor) Tape() *graph.Tape { return p.tape }

// Marginals sets the means and variances of at most width points, from first on.
func (p *Predictor) Marginals(mean, variance []float64, first int) error {
	s := p.solver
	if p.dense != nil {
		// The last block overlaps the one before, so that all have one size.
		start := min(first, len(p.target.Known)-p.width)
		if err := p.condition(start); err != nil {
			return s.checked(err)
		}
		copy(mean, p.mean[first-start:])
		copy(variance, p.variance[first-start:])
		return s.checked(requireFinite(mean, variance))
	}
	variances, _, err := s.Variances()
	for j, element := range p.target.Known[first : first+len(mean)] {
		if element >= 0 {
			mean[j], variance[j] = s.at.theta[element], variances[element]
		} else {
			mean[j], variance[j] = 0, p.tape.Value(p.target.Variance)[first+j]
		}
	}
	if err != nil {
		return err
	}
	return requireFinite(mean, variance)
}

func requireFinite(mean, variance []float64) error {
	if !finite(vec.Sum(mean)+vec.Sum(variance)) || slices.Min(variance) < 0 {
		return problem.NotCovariance("is not finite, or not positive semi-definite, at a point to predict")
	}
	return nil
}

// condition finds the marginals of a block, and leaves L⁻¹W½K* in p.whitened.
func (p *Predictor) condition(start int) error {
	d, b := p.dense, p.solver.backend
	if start != p.first {
		p.first = start
		p.cross.Seek(start)
	}
	if err := p.cross.Assemble(p.block); err != nil {
		return err
	}
	transposed := func(dst []float64, m backend.Matrix, x []float64) {
		d.apply(x, backend.Step{Form: backend.GeneralTranspose, Matrix: m, Out: dst})
	}
	into := func(dst, src backend.Matrix) *backend.Args {
		return &backend.Args{Height: d.n, Width: p.width, Rows: [][]float64{d.s}, Cells: []backend.Matrix{src}, Stores: []backend.Matrix{dst}}
	}
	transposed(p.mean, p.block, p.solver.a)
	for k, column := range d.negative.active() {
		if k == len(p.lifted) {
			p.lifted = append(p.lifted, make([]float64, p.width))
		}
		transposed(p.lifted[k], p.block, column.u)
	}
	d.hold(holdsInverseFactor)
	b.Map(p.scaling, into(p.block, p.block))
	b.Mul(p.whitened, 1, d.b, false, p.block, false, 0)
	b.Map(p.squaring, into(p.block, p.whitened))
	transposed(p.variance, p.block, slices.Repeat([]float64{1}, d.n))
	for j, prior := range p.tape.Value(p.target.Variance)[start : start+p.width] {
		v := prior - p.variance[j]
		// Rounding can take a variance just below 0. Anything lower is reported.
		if v < 0 && v > -1e-6*prior {
			v = 0
		}
		for _, row := range p.lifted[:d.negative.count] {
			v += row[j] * row[j]
		}
		p.variance[j] = v
	}
	return nil
}

// Draw sets dst to one joint draw at all the points. Where new points are correlated
// with θ, the predictor's width must cover them all.
func (p *Predictor) Draw(dst []float64, rng *rand.Rand) error {
	s, m := p.solver, len(dst)
	if p.dense == nil {
		theta := make([]float64, len(s.a))
		_, err := s.Draw(theta, rng)
		for j, element := range p.target.Known {
			if element >= 0 {
				dst[j] = theta[element]
			} else {
				dst[j] = math.Sqrt(p.tape.Value(p.target.Variance)[j]) * rng.NormFloat64()
			}
		}
		return err
	}
	if p.joint == nil {
		p.joint, p.covariance = p.target.Joint.Square(p.tape, s.backend, m), s.backend.NewMatrix(m, m)
	}
	if err := p.condition(0); err != nil {
		return s.checked(err)
	}
	if err := p.joint.Assemble(p.covariance); err != nil {
		return s.checked(err)
	}
	s.backend.Mul(p.covariance, -1, p.whitened, true, p.whitened, false, 1)
	tolerance := float64(m+len(s.a)) * epsilon * slices.Max(p.tape.Value(p.target.Variance))
	s.backend.Correlate(dst, p.covariance, fillNormal(make([]float64, m), rng), tolerance)
	vec.Axpy(1, p.mean, dst)
	for _, row := range p.lifted[:p.dense.negative.count] {
		vec.Axpy(rng.NormFloat64(), row, dst)
	}
	return s.checked(requireFinite(dst, p.variance))
}
