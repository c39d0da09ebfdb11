// Package stats estimates posterior summaries and convergence diagnostics from
// draws. R-hat, ESS and MCSE follow Vehtari, Gelman, Simpson, Carpenter and
// Bürkner (2021) and agree with R's posterior package; Pareto smoothing follows
// Vehtari, Simpson, Gelman, Yao and Gabry (2024) and agrees with R's loo.
//
// A value that is not defined for the input, where R gives NA, is NaN.
package stats

import "math"

// epsilon is the spacing of float64 values at 1.
const epsilon = 0x1p-52

// Mean returns the mean of x.
func Mean(x []float64) float64 {
	var sum, residual float64
	for _, v := range x {
		sum += v
	}
	mean := sum / float64(len(x))
	if math.IsInf(mean, 0) {
		return mean
	}
	// A second pass removes the rounding of the first, so that the mean of a
	// constant is that constant and its variance is 0.
	for _, v := range x {
		residual += v - mean
	}
	return mean + residual/float64(len(x))
}

// SD returns the standard deviation of x, with divisor n - 1.
func SD(x []float64) float64 {
	return math.Sqrt(variance(x, Mean(x)))
}

func variance(x []float64, mean float64) float64 {
	if len(x) < 2 {
		return math.NaN()
	}
	var sum float64
	for _, v := range x {
		sum += (v - mean) * (v - mean)
	}
	return sum / float64(len(x)-1)
}

// Quantile returns the p quantile of ascending values, as R's default (type 7).
func Quantile(sorted []float64, p float64) float64 {
	return interpolate(neighbours(sorted, p))
}

// neighbours returns the order statistics either side of the p quantile, and
// the share of the upper one.
func neighbours(sorted []float64, p float64) (low, high, share float64) {
	if len(sorted) == 0 || !(p >= 0 && p <= 1) {
		return math.NaN(), math.NaN(), 0
	}
	// The conversions here and below forbid fused multiply-adds, whose rounding
	// could move a draw across a quantile.
	index := 1 + float64(float64(len(sorted)-1)*p)
	return sorted[int(index)-1], sorted[int(math.Ceil(index))-1], index - math.Floor(index)
}

func interpolate(low, high, share float64) float64 {
	if low == high {
		return low
	}
	return float64((1-share)*low) + float64(share*high)
}

// EBFMI returns the energy Bayesian fraction of missing information of a chain:
// the mean squared change in energy over the variance of the energy.
func EBFMI(energy []float64) float64 {
	var sum float64
	for i := 1; i < len(energy); i++ {
		change := energy[i] - energy[i-1]
		sum += change * change
	}
	return sum / float64(len(energy)) / variance(energy, Mean(energy))
}

// degenerate reports whether x is empty, not all finite, or constant to within
// the tolerance of R's posterior.
func degenerate(x []float64) bool {
	low, high := math.Inf(1), math.Inf(-1)
	for _, v := range x {
		if v < low {
			low = v
		}
		if v > high {
			high = v
		}
		if math.IsNaN(v) {
			return true
		}
	}
	return math.IsInf(low, 0) || math.IsInf(high, 0) || high-low < epsilon
}

func resize[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n)
	}
	return s[:n]
}
