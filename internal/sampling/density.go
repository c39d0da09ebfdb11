// Package sampling runs the chains of a problem, and streams them to a run directory.
package sampling

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/joint"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/rundir"
	"github.com/lgm-gpu/lgm/laplace"
	"github.com/lgm-gpu/lgm/nuts"
)

// Density is the posterior on the unconstrained scale, as a nuts.Target. Its point x
// holds the parameters and then, unless the latent vector is integrated out, z.
type Density struct {
	// Jacobian includes the log Jacobian of the map to the parameters' own scale.
	Jacobian bool

	problem    *problem.Problem
	solver     *laplace.Solver
	joint      *joint.Density // nil if the latent vector is integrated out
	likelihood *problem.Likelihood
	phi, slope []float64

	// failures counts the points at which the numbers failed, and lastFailure says why.
	failures    int64
	lastFailure string
}

// NewDensity returns the density that a method explores.
func NewDensity(p *problem.Problem, b backend.Backend, method rundir.Method, settings rundir.Settings) *Density {
	d := &Density{Jacobian: true, problem: p, phi: make([]float64, p.Dim), slope: make([]float64, p.Dim)}
	var tape *graph.Tape
	if method == rundir.Laplace {
		d.solver = laplace.New(p, b, problem.Newton{Tolerance: settings.NewtonTolerance, MaxSteps: settings.NewtonSteps})
		tape = d.solver.Tape()
	} else {
		d.joint = joint.New(p, b, settings.Jitter)
		tape = d.joint.Tape()
	}
	if settings.LogLik {
		d.likelihood = p.NewLikelihood(tape)
	}
	return d
}

// Dim returns the length of x.
func (d *Density) Dim() int {
	if d.joint != nil {
		return d.problem.Dim + d.problem.Latent.Size
	}
	return d.problem.Dim
}

// LogDensity implements nuts.Target.
func (d *Density) LogDensity(x, gradient []float64) (value float64, err error) {
	dim := d.problem.Dim
	logJacobian := d.problem.Constrain(d.phi, d.slope, x)
	if d.joint != nil {
		value, err = d.joint.Gradient(gradient[:dim], gradient[dim:], d.phi, x[dim:])
	} else {
		value, err = d.solver.Gradient(gradient, d.phi, true)
	}
	if err != nil {
		return math.NaN(), d.rejection(err)
	}
	d.problem.Pull(gradient[:dim], d.slope, x, d.Jacobian)
	if d.Jacobian {
		value += logJacobian
	}
	return value, nil
}

// rejected is a failure of the numbers, which rules out one point only.
type rejected struct{ *problem.Failure }

func (r rejected) Unwrap() []error { return []error{r.Failure, nuts.ErrReject} }

func (d *Density) rejection(err error) error {
	failure, ok := errors.AsType[*problem.Failure](err)
	if !ok {
		return err
	}
	d.failures++
	d.lastFailure = failure.Reason
	return rejected{failure}
}

// reset makes what follows independent of all earlier evaluations.
func (d *Density) reset() {
	if d.solver != nil {
		d.solver.Reset()
	}
}

func (d *Density) work() problem.Work {
	if d.joint != nil {
		return d.joint.Work()
	}
	return d.solver.Work()
}

// record fills in the columns that follow the sampler's, for the point x: the
// parameters, the latent vector, and the pointwise log likelihood if it is wanted. It
// returns the draw's log importance ratio or, for the joint density, its log density.
func (d *Density) record(columns, x []float64, rng *rand.Rand) (value float64, err error) {
	dim, n := d.problem.Dim, d.problem.Latent.Size
	phi, theta := columns[:dim], columns[dim:dim+n]
	logJacobian := d.problem.Constrain(phi, d.slope, x)
	if d.joint != nil {
		var latent []float64
		value, latent, err = d.joint.Value(phi, x[dim:])
		value += logJacobian
		copy(theta, latent)
	} else if _, err = d.solver.SolveAgain(phi); err == nil {
		value, err = d.solver.Draw(theta, rng)
	}
	if err != nil {
		return math.NaN(), fmt.Errorf("drawing the latent vector: %w", err)
	}
	if d.likelihood != nil {
		d.likelihood.Pointwise(columns[dim+n:], theta)
	}
	return value, nil
}
