package lgm

import (
	"context"
	"errors"
	"math"

	"github.com/lgm-gpu/lgm/fallback"
	"github.com/lgm-gpu/lgm/internal/optimize"
	"github.com/lgm-gpu/lgm/internal/rundir"
	"github.com/lgm-gpu/lgm/internal/sampling"
)

// OptimizeOptions control Optimize.
type OptimizeOptions struct {
	// Init gives starting values for some or all parameters. The rest come from the prior.
	Init Values
	Seed uint64
	// Jacobian finds the mode on the unconstrained scale, on which the sampler works,
	// and not on the parameters' own. That mode is never at a bound.
	Jacobian bool
	// MaxIterations limits the steps. The default is 5,000.
	MaxIterations int
	Newton        NewtonOptions
}

// Optimum is where the search for the posterior mode of the hyperparameters ended.
type Optimum struct {
	Mode Values
	// StandardErrors come from the curvature at the mode. They are nil where that is not
	// that of a maximum, and a warning then says why.
	StandardErrors Values
	// LogDensity is the value that was maximised.
	LogDensity float64
	Converged  bool
	Iterations int
	Device     string
	Warnings   []string
}

// Optimize finds a local posterior mode of the hyperparameters. Not reaching one is no
// error: see Optimum.Converged.
func (p *Posterior) Optimize(ctx context.Context, d *Device, options OptimizeOptions) (*Optimum, error) {
	problem := p.bound.Problem
	newton, err := options.Newton.resolve()
	switch {
	case err != nil:
		return nil, err
	case problem.Dim == 0:
		return nil, badInputf("the model has no parameter to optimize")
	case options.MaxIterations < 0:
		return nil, badInputf("the iteration limit is %d, but must be positive", options.MaxIterations)
	}
	if _, err := pack(problem, options.Init, true, "the starting values"); err != nil {
		return nil, err
	}
	const usualGradients = 100
	b, deviceName, err := d.openOne(needs(problem, 1).Lasting(usualGradients))
	if err != nil {
		return nil, err
	}
	defer b.Close()
	density := sampling.NewDensity(problem, b, rundir.Laplace, rundir.Settings{NewtonTolerance: newton.Tolerance, NewtonSteps: newton.MaxSteps})
	density.Jacobian = options.Jacobian
	start, err := density.Start(ctx, options.Init, options.Seed, 1)
	if err != nil {
		return nil, classified(err)
	}
	found, err := optimize.Maximize(ctx, density, start, optimize.Config{MaxIterations: options.MaxIterations})
	if err != nil {
		return nil, classified(err)
	}

	phi, slope := make([]float64, problem.Dim), make([]float64, problem.Dim)
	problem.Constrain(phi, slope, found.Position)
	optimum := &Optimum{
		Mode: problem.Unpack(phi), LogDensity: found.LogDensity, Converged: found.Converged,
		Iterations: found.Iterations, Device: deviceName,
	}
	if !found.Converged {
		optimum.Warnings = []string{"the search has not converged: " + found.Problem + boundAdvice(options)}
		return optimum, nil
	}
	host := fallback.New(d.set.Threads())
	defer host.Close()
	errs, err := optimize.StandardErrors(ctx, density, found.Position, host)
	if curvature, ok := errors.AsType[*optimize.CurvatureError](err); ok {
		optimum.Warnings = []string{"there are no standard errors: " + curvature.Reason + p.naming(curvature.Coordinate) + boundAdvice(options)}
		return optimum, nil
	} else if err != nil {
		return nil, err
	}
	for i := range errs {
		// A vast error on the log or logit scale means that the density is still rising
		// towards a bound, where the delta method would give a tiny one.
		if bounded := slope[i] != 1; bounded && errs[i] > 100 {
			optimum.Warnings = []string{"there are no standard errors: the mode lies at a bound" + p.naming(i) + boundAdvice(options)}
			return optimum, nil
		}
		errs[i] *= math.Abs(slope[i])
	}
	optimum.StandardErrors = problem.Unpack(errs)
	return optimum, nil
}

func boundAdvice(options OptimizeOptions) string {
	if options.Jacobian {
		return ""
	}
	return "; a mode at a bound moves inside with --jacobian"
}

// naming returns the name of element i of phi in brackets, or "" if i is negative.
func (p *Posterior) naming(i int) string {
	for _, q := range p.bound.Parameters {
		if i >= q.Offset && i < q.Offset+q.Size {
			return " (" + q.ElementName(i-q.Offset) + ")"
		}
	}
	return ""
}
