package laplace

import (
	"math"
	"slices"

	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/vec"
)

// Newton's method maximises Ψ = l(θ) - ½aᵀθ. It moves a and θ = Ka together, so K
// may be singular. It stops only when an exact step, from a factor taken at the
// iterate itself, is negligible.

// iterate is a value of θ with the likelihood there.
type iterate struct {
	theta, g, w, third []float64
	l                  float64
}

func newIterate(n int) iterate {
	return iterate{theta: make([]float64, n), g: make([]float64, n), w: make([]float64, n), third: make([]float64, n)}
}

// evaluate fills in the likelihood at it.theta, and reports whether all is finite.
func (s *Solver) evaluate(it *iterate) bool {
	it.l = s.likelihood.Derivatives(it.g, it.w, it.third, it.theta)
	return finite(it.l + vec.Sum(it.g) + vec.Sum(it.w) + vec.Sum(it.third))
}

// findMode leaves the solver at the mode for phi.
func (s *Solver) findMode(phi []float64) error {
	if err := s.moveTo(phi); err != nil {
		return err
	}
	// A likelihood that is not log-concave may have several modes, and which of them
	// is found must not depend on where the sampler came from. For the same reason a
	// failure counts only from a cold start.
	if s.warm && !s.sawNegative && !s.problem.Quadratic() && s.warmStart() && s.iterate() == nil && !s.sawNegative {
		return nil
	}
	clear(s.a)
	clear(s.at.theta)
	s.factored, s.warm = false, true
	if !s.evaluate(&s.at) {
		return problem.Failf("Newton's method cannot start: with the latent vector at 0, %s", s.likelihood.Blame(s.at.theta))
	}
	return s.iterate()
}

// warmStart solves for the mode under the new K with l replaced by its quadratic
// expansion at the old mode. That restores θ = Ka without straying from the old θ.
func (s *Solver) warmStart() bool {
	if !s.evaluate(&s.at) || s.krylov.cheapFactor && !s.refactor() {
		return false
	}
	d := &s.step
	s.system.multiply(d.theta, s.a)
	clear(d.a)
	for i, old := range s.at.theta {
		d.theta[i] -= old
		d.r[i] = s.at.g[i] - s.at.w[i]*d.theta[i] - s.a[i]
	}
	s.work.NewtonSteps++
	s.extendStep()
	vec.Axpy(1, d.a, s.a)
	vec.Axpy(1, d.theta, s.at.theta)
	return s.evaluate(&s.at)
}

// current reports whether the latest factor is that of the iterate.
func (s *Solver) current() bool { return s.factored && s.sameK && slices.Equal(s.factoredW, s.at.w) }

func (s *Solver) refactor() bool {
	if !s.current() {
		copy(s.factoredW, s.at.w)
		s.halfLogDet, s.exact, s.factored = s.system.factor(s.at.w)
		s.sameK = true
	}
	return s.factored
}

func (s *Solver) iterate() error {
	d, tolerance := &s.step, s.settings.Tolerance
	refresh, lastGain := !s.factored || s.krylov.cheapFactor, math.Inf(1)
	for steps := 0; s.backend.Err() == nil; steps++ {
		negative := slices.ContainsFunc(s.at.w, func(w float64) bool { return w < 0 })
		s.sawNegative = s.sawNegative || negative
		if (refresh || negative) && !s.refactor() {
			return problem.Failf("I + W½KW½ has no Cholesky factor: the covariance is not finite, is not positive " +
				"semi-definite, or is singular and too large for data this precise")
		}
		for i, g := range s.at.g {
			d.r[i], d.a[i], d.theta[i] = g-s.a[i], 0, 0
		}
		current := s.current()
		size, left, solved := s.extendStep()

		// Rounding in the residual puts a floor under the gain, when the data are far
		// more precise than they are large.
		stalled := size.gain < 1e3*tolerance && size.gain >= lastGain/2
		if current && solved && size.curvature <= tolerance && (size.gain <= tolerance || stalled) {
			return s.finish()
		}
		if steps == s.settings.MaxSteps {
			return problem.Failf("Newton's method did not converge in %d steps: the next would still change the log "+
				"marginal by about %.1g, against a tolerance of %g", steps, max(size.gain, size.curvature), tolerance)
		}
		if current {
			lastGain = size.gain
		}
		s.work.NewtonSteps++
		length := s.search()
		if length == 0 && current {
			return problem.Failf("Newton's method is stuck after %d steps: no step along its direction improves the "+
				"density; either K is too large to compute with (its diagonal reaches %.1g), or the likelihood is not smooth", steps, slices.Max(s.kDiag))
		}
		arrived := length == 1 && max(left, size.curvature*size.curvature) <= tolerance
		refresh = arrived || !solved || length == 0 || s.krylov.cheapFactor && size.curvature > s.krylov.reuseBelow
	}
	return s.backend.Err()
}

// finish takes the last, negligible step, which also makes a = g in the directions
// that a singular K hides from θ.
func (s *Solver) finish() error {
	d := &s.step
	for i, move := range d.theta {
		s.at.l += move * (s.at.g[i] - s.at.w[i]*move/2)
		s.at.theta[i] += move
		s.a[i] += d.a[i]
	}
	if !s.exact {
		change, ok := s.system.correct(s.at.w)
		if s.factored = false; !ok {
			return problem.Failf("Newton's method ended at a saddle point, where there is no Gaussian approximation")
		}
		s.halfLogDet += change
	}
	// Rounding lets θ drift from Ka over the steps. To first order, Ψ at Ka is this.
	s.system.multiply(s.drift, s.a)
	vec.Axpy(-1, s.at.theta, s.drift)
	s.logMarginal = s.at.l - (vec.Dot(s.a, s.at.theta)-vec.Dot(s.a, s.drift))/2 - s.halfLogDet
	return nil
}

// search moves the iterate along the step, and returns how far: 0 if nowhere.
func (s *Solver) search() float64 {
	d := &s.step
	along, bend := vec.Dot(s.a, d.theta), vec.Dot(d.a, d.theta)
	slope := vec.Dot(s.at.g, d.theta) - along
	start, noise := s.at.l, 1e-12*(1+math.Abs(s.at.l))
	// try returns the gain in Ψ, and the slope of Ψ, at length t. Overflow gives NaN.
	try := func(t, from float64) (gain, slopeThere float64) {
		copy(s.trial.theta, s.at.theta)
		vec.Axpy(t-from, d.theta, s.trial.theta)
		if !s.evaluate(&s.trial) {
			return math.NaN(), math.NaN()
		}
		return s.trial.l - start - t*(along+t*bend/2), vec.Dot(s.trial.g, d.theta) - along - t*bend
	}

	t := 1.0
	gain, slopeThere := try(t, 0)
	// Close to the mode a gain is lost in the rounding of l, while a slope is not.
	for !(gain >= 1e-4*t*slope-noise) && !(slope < 0.01 && gain > -0.01 && slopeThere >= -slope/2) {
		if t /= 2; math.IsNaN(gain) {
			t /= 4
		}
		if t < 1e-300 || !finite(slope) {
			return 0
		}
		gain, slopeThere = try(t, 0)
	}
	s.at, s.trial = s.trial, s.at
	// Down an exponential wall Newton's method moves only one unit a step.
	for t >= 1 && slope > noise && slopeThere > slope/4 || t > 1 && slopeThere > 0 {
		further, slopeFurther := try(2*t, t)
		if !(further > gain) {
			break
		}
		t, gain, slopeThere = 2*t, further, slopeFurther
		s.at, s.trial = s.trial, s.at
	}
	vec.Axpy(t, d.a, s.a)
	return t
}
