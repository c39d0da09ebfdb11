package lgm

import (
	"fmt"
	"math"
	"slices"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/laplace"
)

// NewtonOptions control the search for the latent mode.
type NewtonOptions struct {
	// Tolerance bounds the last step: both its squared length in posterior standard
	// deviations, and the relative change it makes in any curvature. The default is 1e-9.
	Tolerance float64
	// MaxSteps is the number of steps after which the search fails. The default is 200.
	MaxSteps int
}

func (o NewtonOptions) resolve() (problem.Newton, error) {
	if !(o.Tolerance >= 0 && o.Tolerance < 1) || o.MaxSteps < 0 {
		return problem.Newton{}, badInputf("the Newton tolerance (%v) must lie between 0 and 1, and the step limit (%d) be positive",
			o.Tolerance, o.MaxSteps)
	}
	return problem.Newton{Tolerance: o.Tolerance, MaxSteps: o.MaxSteps}.WithDefaults(), nil
}

// EvaluatorOptions control an Evaluator.
type EvaluatorOptions struct {
	Newton NewtonOptions
	// Forward finds the gradient by one forward sweep for each parameter, as a slow
	// check of the adjoint.
	Forward bool
	// Cold starts each search from 0, and keeps nothing that depends on the last point.
	Cold bool
	// Points is about how many will be evaluated, which "auto" weighs against the time to
	// start a device. 0 means thousands.
	Points int
}

// Evaluator gives the log marginal likelihood and its gradient. It keeps its matrices on
// the device from one point to the next, and serves one goroutine.
type Evaluator struct {
	problem  *problem.Problem
	options  EvaluatorOptions
	device   string
	backend  backend.Backend
	solver   *laplace.Solver
	gradient []float64
	verified bool
}

// Evaluation is the Laplace approximation at one point.
type Evaluation struct {
	LogMarginal float64
	// Gradient is that of LogMarginal.
	Gradient Values
	// LogPosterior adds the log prior, normalised within its bounds, with no Jacobian.
	LogPosterior         float64
	LatentMode, LatentSD []float64
	NewtonSteps          int
	// Warnings tell of doubts about the accuracy.
	Warnings []string
}

// NewEvaluator returns an evaluator on the given device. Close it when done.
func (p *Posterior) NewEvaluator(d *Device, options EvaluatorOptions) (*Evaluator, error) {
	newton, err := options.Newton.resolve()
	if err != nil {
		return nil, err
	}
	b, deviceName, err := d.openOne(needs(p.bound.Problem, 1).Lasting(options.Points))
	if err != nil {
		return nil, err
	}
	return &Evaluator{
		problem: p.bound.Problem, options: options, device: deviceName, backend: b,
		solver: laplace.New(p.bound.Problem, b, newton), gradient: make([]float64, p.bound.Dim),
	}, nil
}

// Device returns the name of the device in use, such as "cpu" or "opencl:0".
func (e *Evaluator) Device() string { return e.device }

// Close frees the evaluator's matrices.
func (e *Evaluator) Close() {
	if e.solver != nil {
		e.solver = nil
		e.backend.Close()
	}
}

// Evaluate returns the approximation at a point. It is an error if Newton's method does
// not converge. At the first point it also checks that K is a covariance matrix.
func (e *Evaluator) Evaluate(at Values) (*Evaluation, error) {
	if e.solver == nil {
		return nil, badInputf("the evaluator is closed")
	}
	phi, err := pack(e.problem, at, false, "the point")
	if err != nil {
		return nil, err
	}
	if !e.verified {
		if err := e.solver.Verify(phi); err != nil {
			return nil, classified(err)
		}
		e.verified = true
	}
	if e.options.Cold {
		e.solver.Reset()
	}
	result := &Evaluation{NewtonSteps: -e.solver.Work().NewtonSteps}
	if e.options.Forward {
		result.LogMarginal, err = e.solver.ForwardGradient(e.gradient, phi)
	} else {
		result.LogMarginal, err = e.solver.Gradient(e.gradient, phi, false)
	}
	if err != nil {
		return nil, classified(err)
	}
	result.NewtonSteps += e.solver.Work().NewtonSteps
	result.Gradient, result.LatentMode = e.problem.Unpack(e.gradient), slices.Clone(e.solver.Mode())
	if result.LogPosterior = result.LogMarginal + e.solver.LogPrior(); math.IsNaN(0 * result.LogPosterior) {
		return nil, badInputf("the log prior is %v at this point", e.solver.LogPrior())
	}
	variances, rounding, err := e.solver.Variances()
	result.LatentSD = make([]float64, len(variances))
	for i, v := range variances {
		result.LatentSD[i] = math.Sqrt(v)
	}
	if rounding > 1e-6 {
		result.Warnings = append(result.Warnings, fmt.Sprintf(
			"the covariance is nearly singular for data this precise: rounding may move the log marginal by %.1g", rounding))
	}
	return result, err
}
