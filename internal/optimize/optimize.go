// Package optimize finds the mode of a log density by L-BFGS, and approximate
// standard errors from the curvature there.
package optimize

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/lgm-gpu/lgm/nuts"
)

// Config holds the settings of a search. The zero value is ready to use.
type Config struct {
	// MaxIterations limits the steps. 0 means 5,000.
	MaxIterations int
	// Tolerance bounds, at convergence, both the largest element of the gradient
	// and the estimated distance to the mode in standard errors. Where rounding in
	// the target prevents that, a thousand times as much is accepted. 0 means 1e-6.
	Tolerance float64
	// Progress, unless nil, is called after each step.
	Progress func(iteration int, logDensity, gradientNorm float64)
}

// Result is the best point found, and the state in which the search ended.
type Result struct {
	Position   []float64
	LogDensity float64
	// GradientNorm is the largest magnitude of an element of the gradient.
	GradientNorm float64
	// Converged reports a stationary point. StandardErrors tells whether it is a maximum.
	Converged bool
	// Problem says why the search has not converged.
	Problem    string
	Iterations int
	// Gradients counts the evaluations of the target, and Rejected those of them
	// that were rejected or not finite.
	Gradients, Rejected int
}

// roundingAllowance widens the tolerance once no step makes progress.
const roundingAllowance = 1000

// point is a position with the target's values there.
type point struct {
	x, gradient []float64
	value       float64
}

func newPoint(x []float64) point {
	return point{x: slices.Clone(x), gradient: make([]float64, len(x))}
}

// objective evaluates a target and counts.
type objective struct {
	target              nuts.Target
	gradients, rejected int
}

// evaluate fills in p at p.x. Values that are not finite are a rejection.
func (o *objective) evaluate(ctx context.Context, p *point) (err error) {
	if err := ctx.Err(); err != nil {
		return err
	}
	o.gradients++
	p.value, err = o.target.LogDensity(p.x, p.gradient)
	if err == nil && !(math.Abs(p.value)+floats.Norm(p.gradient, 1)+floats.Norm(p.x, 1) <= math.MaxFloat64) {
		err = fmt.Errorf("%w: the position, log density or gradient is not finite", nuts.ErrReject)
	}
	if errors.Is(err, nuts.ErrReject) {
		o.rejected++
	}
	return err
}

// search is the state of the climb.
type search struct {
	objective
	memory         *memory
	current, trial point
	direction      []float64
}

// Maximize climbs from start to a local mode. Failure to reach one is no error:
// see Result.Converged. If the target is unusable at start, the error wraps
// nuts.ErrReject, and another start may work.
func Maximize(ctx context.Context, target nuts.Target, start []float64, cfg Config) (*Result, error) {
	cfg.MaxIterations, cfg.Tolerance = cmp.Or(cfg.MaxIterations, 5000), cmp.Or(cfg.Tolerance, 1e-6)
	switch {
	case len(start) == 0:
		return nil, errors.New("there are no parameters to optimize")
	case cfg.MaxIterations < 0:
		return nil, fmt.Errorf("the iteration limit is %d; it must be positive", cfg.MaxIterations)
	case !(cfg.Tolerance > 0 && cfg.Tolerance < 1):
		return nil, fmt.Errorf("the tolerance is %v; it must lie between 0 and 1", cfg.Tolerance)
	}
	s := &search{
		objective: objective{target: target}, memory: newMemory(len(start)),
		current: newPoint(start), trial: newPoint(start), direction: make([]float64, len(start)),
	}
	if err := s.evaluate(ctx, &s.current); err != nil {
		return nil, fmt.Errorf("at the starting point: %w", err)
	}
	iterations, problem, err := s.climb(ctx, cfg)
	if err != nil {
		return nil, err
	}
	return &Result{
		Position: s.current.x, LogDensity: s.current.value, GradientNorm: s.gradientNorm(),
		Converged: problem == "", Problem: problem,
		Iterations: iterations, Gradients: s.gradients, Rejected: s.rejected,
	}, nil
}

func (s *search) gradientNorm() float64 { return floats.Norm(s.current.gradient, math.Inf(1)) }

// aim sets the direction to Hg, and returns the larger of the gradient norm and
// √(gᵀHg), which estimates the distance to the mode in standard errors.
func (s *search) aim() (remaining float64) {
	s.memory.apply(s.direction, s.current.gradient)
	return max(s.gradientNorm(), math.Sqrt(floats.Dot(s.direction, s.current.gradient)))
}

func (s *search) climb(ctx context.Context, cfg Config) (iterations int, problem string, err error) {
	for {
		remaining := s.aim()
		// Until a step has measured the curvature, a small gradient may be a wide slope.
		if remaining == 0 || remaining <= cfg.Tolerance && iterations > 0 {
			return iterations, "", nil
		}
		if iterations == cfg.MaxIterations {
			return iterations, fmt.Sprintf("the limit of %d iterations was reached with a gradient of %.3g", iterations, s.gradientNorm()), nil
		}
		rejected := s.rejected
		switch moved, err := s.step(ctx); {
		case err != nil:
			return 0, "", err
		case moved:
			iterations++
			if cfg.Progress != nil {
				cfg.Progress(iterations, s.current.value, s.gradientNorm())
			}
		case remaining <= roundingAllowance*cfg.Tolerance && s.rejected == rejected:
			return iterations, "", nil
		case !s.memory.empty():
			s.memory.forget()
		default:
			return iterations, stallProblem(s.gradientNorm(), s.rejected > rejected), nil
		}
	}
}

func stallProblem(gradientNorm float64, rejections bool) string {
	cause := "the density may be unbounded, noisy or not smooth"
	if rejections {
		cause = "the density cannot be evaluated further uphill"
	}
	return fmt.Sprintf("no step makes progress although the gradient is %.3g: %s", gradientNorm, cause)
}
