package laplace

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/vec"
)

// Pin takes the place of Solve where θ itself is given: a Predictor or a Regression
// then conditions on θ and not on the data. K may be singular, so θ is taken to be
// observed with variances of jitter·Kᵢᵢ, which makes a = (K + W⁻¹)⁻¹θ.
func (s *Solver) Pin(phi, theta []float64, jitter float64) error {
	s.Reset()
	if err := s.moveTo(phi); err != nil {
		return s.checked(err)
	}
	copy(s.at.theta, theta)
	for i, k := range s.kDiag {
		if s.at.w[i] = 1 / (jitter * k); !finite(s.at.w[i]) {
			s.at.w[i] = 0
		}
	}
	if l, isLowRank := s.system.(*lowRank); isLowRank {
		return s.checked(l.pin(s))
	}
	d, isDense := s.system.(*dense)
	if !isDense {
		return nil
	}
	if _, _, ok := d.factor(s.at.w); !ok {
		return s.checked(problem.NotCovariance("is not positive semi-definite to within %g of its diagonal", jitter))
	}
	vec.Mul(s.temp, s.at.w, theta)
	d.solve(s.a, s.ku, s.temp)
	return s.checked(nil)
}

// PriorVariances returns the diagonal of K at the latest phi.
func (s *Solver) PriorVariances() []float64 { return s.kDiag }

// Predictor gives the latent field at the points of a target. With K* for their
// covariance with θ, its mean is K*ᵀa, and its covariance the prior's less K*ᵀRK*.
type Predictor struct {
	solver *Solver
	target *problem.Target
	tape   *graph.Tape

	// The rest is set where new points are correlated with θ.
	*projection
	cross, joint *graph.Assembler
	first        int
	covariance   backend.Matrix
	variance     []float64
}

// NewPredictor returns a predictor that handles at most width points at a time, in
// memory of order n·width.
func (s *Solver) NewPredictor(t *problem.Target, width int) *Predictor {
	p := &Predictor{solver: s, target: t, tape: graph.NewTape(t.Plan), first: -1}
	if d, isDense := s.system.(*dense); isDense && t.Cross != nil {
		width = min(width, len(t.Known))
		p.projection, p.variance = newProjection(s, d, width), make([]float64, width)
		p.cross = t.Cross.Block(p.tape, s.backend, d.n, width)
	}
	return p
}

// Follow moves to the solver's phi, after a Solve or a Pin. It comes before Marginals
// and Draw.
func (p *Predictor) Follow() { p.tape.Forward(p.solver.phi) }

// Tape returns the tape of the target's plan, which stands at the latest phi.
func (p *Predictor) Tape() *graph.Tape { return p.tape }

// Marginals sets the means and variances of at most width points, from first on.
func (p *Predictor) Marginals(mean, variance []float64, first int) (err error) {
	s := p.solver
	if p.projection != nil {
		// The last block overlaps the one before, so that all have one size.
		start := min(first, len(p.target.Known)-p.width)
		if err := p.condition(start); err != nil {
			return s.checked(err)
		}
		copy(mean, p.mean[first-start:])
		copy(variance, p.variance[first-start:])
		return s.checked(requireFinite(mean, variance))
	}
	var variances []float64 // nil where θ is pinned
	if s.solved {
		variances, _, err = s.Variances()
	}
	for j, element := range p.target.Known[first : first+len(mean)] {
		switch {
		case element < 0:
			mean[j], variance[j] = 0, p.tape.Value(p.target.Variance)[first+j]
		case variances == nil:
			mean[j], variance[j] = s.at.theta[element], 0
		default:
			mean[j], variance[j] = s.at.theta[element], variances[element]
		}
	}
	if l, isLowRank := s.system.(*lowRank); isLowRank && p.target.Cross != nil {
		p.lowRankMarginals(l, mean, variance, first)
	}
	return s.checked(cmp.Or(err, requireFinite(mean, variance)))
}

// condition finds the marginals of the block that begins at start.
func (p *Predictor) condition(start int) error {
	if start != p.first {
		p.first = start
		p.cross.Seek(start)
	}
	if err := p.cross.Assemble(p.block); err != nil {
		return err
	}
	p.run()
	for j, prior := range p.tape.Value(p.target.Variance)[start : start+p.width] {
		p.variance[j] = remaining(prior, p.explained[j])
	}
	return nil
}

// Draw sets dst to one joint draw at all the points. Where new points are correlated
// with θ, the predictor's width must cover them all.
func (p *Predictor) Draw(dst []float64, rng *rand.Rand) error {
	s := p.solver
	if l, isLowRank := s.system.(*lowRank); isLowRank && p.target.Cross != nil {
		return s.checked(p.lowRankDraw(l, dst, rng))
	}
	if p.projection == nil {
		return p.drawUncorrelated(dst, rng)
	}
	if err := cmp.Or(p.condition(0), p.assembleJoint(len(dst))); err != nil {
		return s.checked(err)
	}
	s.backend.Mul(p.covariance, -1, p.whitened, true, p.whitened, false, 1)
	if err := p.correlate(dst, len(s.a), rng); err != nil {
		return s.checked(err)
	}
	vec.Axpy(1, p.mean, dst)
	for _, row := range p.lifted[:p.dense.negative.count] {
		vec.Axpy(rng.NormFloat64(), row, dst)
	}
	return s.checked(requireFinite(dst, p.variance))
}

// assembleJoint sets p.covariance to the prior covariance of the m points.
func (p *Predictor) assembleJoint(m int) error {
	if b := p.solver.backend; p.joint == nil {
		p.joint, p.covariance = p.target.Joint.Square(p.tape, b, m), b.NewMatrix(m, m)
	}
	return p.joint.Assemble(p.covariance)
}

// correlate draws from p.covariance, once a sum of so many terms has been taken from it.
func (p *Predictor) correlate(dst []float64, terms int, rng *rand.Rand) error {
	largest, z := slices.Max(p.tape.Value(p.target.Variance)), fillNormal(make([]float64, len(dst)), rng)
	if lowest := p.solver.backend.Correlate(dst, p.covariance, z, float64(len(dst)+terms)*epsilon*largest); !(lowest >= -1e-4*largest) {
		return problem.NotCovariance("is not positive semi-definite among the points to predict")
	}
	return nil
}

// drawUncorrelated serves where each point is an element of θ, or independent of all.
func (p *Predictor) drawUncorrelated(dst []float64, rng *rand.Rand) error {
	theta := slices.Clone(p.solver.at.theta)
	if p.solver.solved {
		if _, err := p.solver.Draw(theta, rng); err != nil {
			return err
		}
	}
	for j, element := range p.target.Known {
		if element >= 0 {
			dst[j] = theta[element]
		} else {
			dst[j] = math.Sqrt(p.tape.Value(p.target.Variance)[j]) * rng.NormFloat64()
		}
	}
	return requireFinite(dst, []float64{0})
}
