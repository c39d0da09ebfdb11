// Package advi fits a normal distribution to a log density by automatic
// differentiation variational inference (Kucukelbir et al. 2017): it maximises the
// evidence lower bound, ELBO = E_q[log p(x) - log q(x)], by stochastic gradients.
//
// The iterations run in windows of doubling length, and the estimate is the
// average iterate of the last window. The rate halves whenever the iterates only
// jitter about their average, and the fit has converged when two windows agree.
package advi

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/lgm-gpu/lgm/nuts"
)

// Config holds the settings of a fit. The zero value is mean-field ADVI.
type Config struct {
	// FullRank fits a whole covariance matrix, not only its diagonal.
	FullRank bool
	// MaxIterations limits the iterations, of two gradients each. 0 means 30,000.
	MaxIterations int
	// Tolerance is the largest change between windows, in any coordinate, that
	// counts as convergence: in standard deviations for a mean, relative for a
	// scale. 0 means 0.1.
	Tolerance float64
	Seed      uint64
	// Progress, unless nil, is called after each iteration, with the mean ELBO of
	// the present window so far (NaN if it has no usable draw yet).
	Progress func(iteration int, elbo float64)
}

// Result is an approximation and the state in which its fit ended. Convergence
// says nothing of how near the best normal distribution is to the target.
type Result struct {
	*Gaussian
	Converged bool
	// Problem says why the fit has not converged.
	Problem    string
	Iterations int
	// Gradients counts the evaluations of the target, and Rejected those of them
	// that were rejected or not finite.
	Gradients, Rejected int
	// ELBO is estimated from fresh draws, less any rejected, with standard error ELBOError.
	ELBO, ELBOError float64
}

const (
	// fullRankLimit bounds the n³ work: some 100n iterations of n² each.
	fullRankLimit = 2000
	elboDraws     = 200
)

func (c Config) validate(dimension int) error {
	n := float64(dimension)
	switch {
	case dimension == 0:
		return errors.New("there are no parameters to fit")
	case c.MaxIterations < 0:
		return fmt.Errorf("the iteration limit is %d; it must be positive", c.MaxIterations)
	case !(c.Tolerance > 0 && c.Tolerance < 1):
		return fmt.Errorf("the tolerance is %v; it must lie between 0 and 1", c.Tolerance)
	case c.FullRank && dimension > fullRankLimit:
		return fmt.Errorf("a full-rank fit in %d dimensions needs %.0f MB and about %d iterations over %.0f million covariance terms each; "+
			"the limit is %d dimensions, so use mean-field", dimension, 12*n*n/1e6, 100*dimension, n*n/2e6, fullRankLimit)
	}
	return nil
}

// Check reports whether Fit accepts these settings in the given dimension.
func (c Config) Check(dimension int) error { return c.withDefaults().validate(dimension) }

func (c Config) withDefaults() Config {
	c.MaxIterations = cmp.Or(c.MaxIterations, 30_000)
	c.Tolerance = cmp.Or(c.Tolerance, 0.1)
	return c
}

// Fit approximates the target, beginning near start. Reaching the iteration limit
// is no error: see Result.Converged. If the target is unusable at start, the error
// wraps nuts.ErrReject, and another start may work.
func Fit(ctx context.Context, target nuts.Target, start []float64, cfg Config) (*Result, error) {
	if err := cfg.Check(len(start)); err != nil {
		return nil, err
	}
	cfg = cfg.withDefaults()
	a := newAscent(target, start, cfg)
	copy(a.x, start)
	if _, err := a.evaluate(ctx, a.slope); err != nil {
		return nil, fmt.Errorf("at the starting point: %w", err)
	}
	result, err := a.climb(ctx, cfg)
	if err != nil {
		return nil, err
	}
	if err := a.estimateELBO(ctx, result); err != nil {
		return nil, err
	}
	result.Converged = result.Problem == ""
	result.Gradients, result.Rejected = a.gradients, a.rejected
	return result, nil
}

func (a *ascent) estimateELBO(ctx context.Context, result *Result) error {
	var ratios []float64
	for range elboDraws {
		logQ := result.Draw(a.x, a.random)
		logP, err := a.evaluate(ctx, a.slope)
		if err == nil {
			ratios = append(ratios, logP-logQ)
		} else if !errors.Is(err, nuts.ErrReject) {
			return err
		}
	}
	if len(ratios) < 2 {
		return fmt.Errorf("the density could be evaluated at only %d of %d draws from the approximation", len(ratios), elboDraws)
	}
	mean, sd := stat.MeanStdDev(ratios, nil)
	result.ELBO, result.ELBOError = mean, sd/math.Sqrt(float64(len(ratios)))
	return nil
}
