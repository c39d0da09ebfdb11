package laplace

import (
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/vec"
)

// pullLikelihood adds to the tape the adjoints of the likelihood's own parameters η,
// Σᵢ ∂lᵢ/∂η + ½Σᵢᵢ ∂l″ᵢ/∂η + (Ku)ᵢ ∂l′ᵢ/∂η. It leaves s₂ = ½diag(Σ)∘l‴, the
// derivative of -½ log det B in θ*, in s.temp, and u = s₂ - RKs₂ in s.u.
func (s *Solver) pullLikelihood() error {
	variances, _, err := s.Variances()
	if err != nil {
		return err
	}
	for i, v := range variances {
		s.weight[i] = v / 2
	}
	vec.Mul(s.temp, s.weight, s.at.third)
	s.system.solve(s.u, s.ku, s.temp)
	// The factor was taken before the last step, and with the drift. What each did to it
	// is now known.
	s.logMarginal += vec.Dot(s.temp, s.step.theta) + vec.Dot(s.u, s.drift)
	s.likelihood.Pull(s.at.theta, s.ku, s.weight)
	s.work.Gradients++
	return nil
}

// spent ends a gradient.
func (s *Solver) spent(gradient []float64, err error) error {
	// Without negative curvature, a draw can still be made at this point.
	s.solved = s.solved && s.exact
	if err != nil {
		s.tape.ClearAdjoints()
	} else if !finite(vec.Sum(gradient)) {
		err = problem.Failf("the gradient is not finite")
	}
	return s.checked(err)
}

// Gradient finds the log marginal at phi and sets its gradient, by one reverse sweep.
// With prior, both include the log prior.
func (s *Solver) Gradient(gradient, phi []float64, prior bool) (float64, error) {
	value, err := s.solveAfresh(phi)
	if err != nil {
		return value, err
	}
	if err = s.pullLikelihood(); err == nil {
		err = s.system.contract(s.a, s.u)
	}
	if value = s.logMarginal; prior {
		value += s.LogPrior()
		if adjoint := s.tape.Adjoint(s.problem.LogPrior); adjoint != nil {
			adjoint[0]++
		}
	}
	clear(gradient)
	s.tape.Reverse(gradient)
	return value, s.spent(gradient, err)
}

// solveAfresh is Solve with K assembled anew, since a reverse sweep overwrites its parts.
func (s *Solver) solveAfresh(phi []float64) (float64, error) {
	s.solved = false
	return s.Solve(phi)
}

// ForwardGradient is Gradient, without the prior, by Algorithm 1 of the paper: one
// forward sweep for each parameter. It is slow, and serves as a check and a baseline.
func (s *Solver) ForwardGradient(gradient, phi []float64) (float64, error) {
	value, err := s.solveAfresh(phi)
	if err != nil {
		return value, err
	}
	if err := s.pullLikelihood(); err != nil {
		return value, s.spent(gradient, err)
	}
	s2, b, krb := s.temp, s.u, s.ku
	sweep, err := s.system.forward(s.a, b, krb)
	if err != nil {
		return value, s.spent(gradient, err)
	}
	direction := make([]float64, len(phi))
	for j := range direction {
		direction[j] = 1
		throughLikelihood := s.tape.Push(direction)
		direction[j] = 0
		trace := sweep()
		s1 := (vec.Dot(s.a, b) - trace) / 2
		gradient[j] = s1 + vec.Dot(s2, b) - vec.Dot(s2, krb) + throughLikelihood
	}
	s.tape.ClearAdjoints()
	return s.logMarginal, s.spent(gradient, nil)
}
