package advi

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
)

const (
	// finalRate is the highest rate at which convergence is declared, since the
	// average iterate has a bias in proportion to the rate.
	finalRate = initialRate / 4
	// rejectedShare is the highest share of rejected iterations in a converged fit.
	rejectedShare = 0.05
)

// window summarises consecutive iterations at one rate.
type window struct {
	length, rejected int
	average          *Gaussian
	// slope is the largest mean gradient of any coordinate's mean. It tells
	// iterates that have arrived from ones that cannot move.
	slope float64
}

// climb runs windows until two agree or the iterations are used up.
func (a *ascent) climb(ctx context.Context, cfg Config) (*Result, error) {
	result := &Result{Problem: "there were too few iterations to judge convergence"}
	length := 100
	if cfg.FullRank {
		length = max(length, 2*len(a.z))
	}
	for ; result.Iterations < cfg.MaxIterations; length *= 2 {
		if remaining := cfg.MaxIterations - result.Iterations; remaining < 2*length {
			length = remaining
		}
		w, err := a.runWindow(ctx, result.Iterations, length, cfg.Progress)
		if err != nil {
			return nil, err
		}
		previous := result.Gaussian
		result.Gaussian = w.average
		result.Iterations += length
		if previous == nil {
			continue
		}
		var settled bool
		if settled, result.Problem = a.judge(w, previous, cfg.Tolerance); settled {
			break
		}
	}
	return result, nil
}

func (a *ascent) runWindow(ctx context.Context, done, length int, progress func(int, float64)) (window, error) {
	w := window{length: length, average: zeroGaussian(len(a.z), a.q.fullRank)}
	slopes, elboSum, share := make([]float64, len(a.z)), 0.0, 1/float64(length)
	for i := 1; i <= length; i++ {
		elbo, ok, err := a.iterate(ctx)
		if err != nil {
			return w, err
		}
		if ok {
			elboSum += elbo
			floats.AddScaled(slopes, share, a.slope)
		} else {
			w.rejected++
		}
		w.average.addScaled(share, a.q)
		if progress != nil {
			progress(done+i, elboSum/float64(i-w.rejected))
		}
	}
	w.slope = floats.Norm(slopes, math.Inf(1))
	return w, nil
}

// judge compares a window with the average of the one before. It reports whether
// more iterations would be of no use, and what stands against convergence.
//
// It also halves the rate if the average has moved less than the iterates jitter.
// Under a steady drift it moves half as far again as they do.
func (a *ascent) judge(w window, previous *Gaussian, tolerance float64) (settled bool, problem string) {
	meanChange, scaleChange := w.average.distance(previous)
	meanJitter, scaleJitter := w.average.distance(a.q)
	rate := a.rate
	if meanChange < max(meanJitter, tolerance) && scaleChange < max(scaleJitter, tolerance) {
		a.rate /= 2
	}
	if !(max(meanChange, scaleChange, w.slope) <= tolerance) {
		return false, fmt.Sprintf("over the last %d iterations a mean still moved by %.2g standard deviations and a scale by %.2g of itself, "+
			"and a gradient averaged %.2g; the tolerance is %g", w.length, meanChange, scaleChange, w.slope, tolerance)
	}
	switch share := float64(w.rejected) / float64(w.length); {
	case rate > finalRate:
		a.rate = finalRate
		return false, "the iterations ran out before the steps had become small"
	case share > rejectedShare:
		return true, fmt.Sprintf("the density could not be evaluated in %.0f%% of the last iterations, so the fit ignores part of its own range", 100*share)
	}
	return true, ""
}
