// Package laplace integrates the latent vector out of a latent Gaussian model, and
// differentiates the result in one adjoint sweep. It is written once, against the
// backend interface. Programs reach it through package lgm: its functions take
// types that are internal to the module.
//
// The symbols are those of Margossian, Vehtari, Simpson and Agrawal (2020):
//
//	K      the prior covariance of θ, often singular and never inverted
//	l      the log likelihood, with derivatives g = l′, W = -l″ and l‴ in θ
//	a      the weights for which θ = Ka; at the mode θ*, a = g
//	B      I + W½KW½, with Cholesky factor L
//	R      W½B⁻¹W½, which is (K + W⁻¹)⁻¹
//	Σ      (K⁻¹ + W)⁻¹, the covariance of the approximation
//
// The log marginal is l(θ*) - ½aᵀθ* - Σᵢ log Lᵢᵢ.
package laplace

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/vec"
)

// system is the linear algebra of one kind of K.
type system interface {
	// assemble evaluates K at the point on the tape, and returns its diagonal.
	assemble() ([]float64, error)
	// verify checks that K is symmetric and positive semi-definite.
	verify() error
	// multiply sets dst = Kx.
	multiply(dst, x []float64)
	// factor prepares solve for the curvature w. Where w is too negative it uses 0,
	// and is then not exact.
	factor(w []float64) (halfLogDet float64, exact, ok bool)
	// correct makes an inexact factor exact, and returns the change in halfLogDet.
	// It fails if K⁻¹ + W is not positive definite.
	correct(w []float64) (change float64, ok bool)
	// solve sets da = (I + WK)⁻¹r and dtheta = K da. The inverse is that of the
	// latest factor, even if K has changed since.
	solve(da, dtheta, r []float64)
	// variances sets the diagonal of Σ, and estimates the rounding error of halfLogDet.
	variances(dst []float64) (rounding float64)
	// contract adds to the tape the adjoints that the cotangent ½aaᵀ - ½R + uaᵀ gives.
	contract(a, u []float64) error
	// forward returns a function that, for the derivative K′ along the tape's latest
	// Push, returns tr(RK′) and sets b = K′a and krb = KRb.
	forward(a, b, krb []float64) (func() float64, error)
	// drawPrior draws from Normal(0, K), and drawPosterior from Normal(0, Σ).
	drawPrior(dst []float64, rng *rand.Rand) error
	drawPosterior(dst []float64, rng *rand.Rand) error
}

// Solver holds the approximation at one point phi. It serves one goroutine.
//
// Its methods return a *problem.Failure where the numbers fail at this point, and
// any other error where no further point can be tried.
type Solver struct {
	problem    *problem.Problem
	backend    backend.Backend
	settings   problem.Newton
	tape       *graph.Tape
	likelihood *problem.Likelihood
	system     system
	work       problem.Work

	phi   []float64
	kDiag []float64
	a     []float64
	// at is the iterate, and trial a point of the line search.
	at, trial iterate
	step      step
	krylov    krylov

	// factored says that there is a factor, for the curvature factoredW; sameK, that K has
	// not changed since; and exact, that it leaves out no negative curvature.
	factored, sameK, exact bool
	factoredW              []float64
	halfLogDet             float64
	// solved says that the iterate is the mode for phi, and warm that it was for the
	// last phi. sawNegative says that the likelihood has shown negative curvature.
	solved, warm, sawNegative bool
	logMarginal               float64
	// drift is Ka - θ at the mode, which only rounding keeps from 0.
	drift []float64

	haveVariance bool
	variance     []float64
	rounding     float64

	u, ku, weight, temp []float64
}

// New returns a solver that keeps its matrices on b.
func New(p *problem.Problem, b backend.Backend, settings problem.Newton) *Solver {
	n := p.Latent.Size
	vector := func() []float64 { return make([]float64, n) }
	s := &Solver{
		problem: p, backend: b, settings: settings.WithDefaults(), tape: graph.NewTape(p.Plan),
		phi: make([]float64, p.Dim), a: vector(), at: newIterate(n), trial: newIterate(n),
		step:      step{r: vector(), a: vector(), theta: vector(), sensitivity: vector()},
		factoredW: vector(), drift: vector(), variance: vector(), u: vector(), ku: vector(), weight: vector(), temp: vector(),
	}
	s.likelihood = p.NewLikelihood(s.tape)
	switch {
	case p.Covariance == nil:
		s.system = newDiagonal(p, s.tape)
	case p.LowRank != nil:
		s.system = newLowRank(p, s.tape, b, &s.work)
	default:
		s.system = newDense(p, s.tape, b, &s.work)
	}
	s.krylov = newKrylov(n, p.Covariance == nil || p.LowRank != nil)
	return s
}

// checked puts a failure of the device before one of the numbers, which it explains.
func (s *Solver) checked(err error) error { return cmp.Or(s.backend.Err(), err) }

// Reset forgets the last mode and factor, so that what follows depends on no
// earlier call.
func (s *Solver) Reset() { s.solved, s.warm, s.factored, s.sawNegative = false, false, false, false }

// Work returns the work done so far.
func (s *Solver) Work() problem.Work { return s.work }

// moveTo evaluates the host's part of the graph, and K, at phi.
func (s *Solver) moveTo(phi []float64) (err error) {
	s.solved, s.sameK, s.haveVariance = false, false, false
	copy(s.phi, phi)
	s.tape.Forward(phi)
	if s.kDiag, err = s.system.assemble(); err != nil {
		return err
	}
	for i, v := range s.kDiag {
		if v < 0 {
			return problem.NotCovariance("is not positive semi-definite: element %d of its diagonal is %g", i+1, v)
		}
		if !finite(v) {
			return problem.Failf("the covariance is not finite: element %d of its diagonal is %g", i+1, v)
		}
	}
	return nil
}

// Verify checks that K is symmetric and positive semi-definite at phi, which
// Solve alone does not show. It costs a factorisation, and resets the solver.
func (s *Solver) Verify(phi []float64) error {
	s.Reset()
	if err := s.moveTo(phi); err != nil {
		return s.checked(err)
	}
	return s.checked(s.system.verify())
}

// Solve finds the mode at phi, and returns the log marginal. It starts from the last
// mode where that is safe, and converges so far that the result does not show it.
func (s *Solver) Solve(phi []float64) (float64, error) {
	if !s.solved || !slices.Equal(phi, s.phi) {
		if err := s.checked(s.findMode(phi)); err != nil {
			s.warm, s.factored = false, false
			return math.NaN(), err
		}
		s.solved = true
	}
	return s.logMarginal, nil
}

// SolveAgain is Solve at a point where a mode was found before. It may have been found
// from a closer start than this one, so the limit on steps is lifted.
func (s *Solver) SolveAgain(phi []float64) (float64, error) {
	const patience = 2000
	defer func(limit int) { s.settings.MaxSteps = limit }(s.settings.MaxSteps)
	s.settings.MaxSteps = max(s.settings.MaxSteps, patience)
	return s.Solve(phi)
}

// LogPrior returns the log prior at the latest phi.
func (s *Solver) LogPrior() float64 { return s.tape.Value(s.problem.LogPrior)[0] }

// Mode returns θ* after a Solve. The slice is valid until the next one.
func (s *Solver) Mode() []float64 { return s.at.theta }

// Tape returns the tape of the problem's plan, which stands at the latest phi.
func (s *Solver) Tape() *graph.Tape { return s.tape }

// Variances returns the diagonal of Σ after a Solve, and an estimate of the rounding
// error in the log marginal. The slice is valid until the next Solve.
func (s *Solver) Variances() (variances []float64, rounding float64, err error) {
	const hopeless = 1e-3
	if !s.haveVariance {
		s.rounding, s.haveVariance = s.system.variances(s.variance), true
	}
	if !(s.rounding < hopeless) {
		err = problem.Failf("the covariance is too nearly singular for data this precise: "+
			"rounding may move the log marginal by %.1g; add a nugget with diag()", s.rounding)
	}
	return s.variance, s.rounding, s.checked(err)
}

// Draw sets theta to a draw from the approximation after a Solve. It returns the log
// importance ratio, l(θ) - l(θ*) - aᵀδ + ½δᵀWδ with δ = θ - θ*, which weights
// the draw towards the exact posterior.
func (s *Solver) Draw(theta []float64, rng *rand.Rand) (logRatio float64, err error) {
	delta := s.temp
	if err := s.checked(s.system.drawPosterior(delta, rng)); err != nil {
		return math.NaN(), err
	}
	for i, d := range delta {
		theta[i] = s.at.theta[i] + d
		logRatio += d * (s.at.w[i]*d/2 - s.a[i])
	}
	if !finite(vec.Sum(theta)) {
		return math.NaN(), fmt.Errorf("a draw of the latent vector is not finite")
	}
	if s.problem.Quadratic() {
		return 0, nil
	}
	if logRatio += s.likelihood.Value(theta) - s.at.l; math.IsNaN(logRatio) {
		return math.Inf(-1), nil // the draw lies outside the likelihood's support
	}
	return logRatio, nil
}

// DrawPrior sets theta to a draw from Normal(0, K(phi)).
func (s *Solver) DrawPrior(theta, phi []float64, rng *rand.Rand) error {
	if err := s.moveTo(phi); err != nil {
		return s.checked(err)
	}
	return s.checked(s.system.drawPrior(theta, rng))
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

func fillNormal(dst []float64, rng *rand.Rand) []float64 {
	for i := range dst {
		dst[i] = rng.NormFloat64()
	}
	return dst
}
