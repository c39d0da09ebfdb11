package dist

import "math"

// Truncated is a law restricted to an interval.
type Truncated struct {
	Law          Law
	Lower, Upper float64
}

// tail returns a function that rises as the distribution function does, taken
// from the tail in which the interval keeps its digits.
func (t Truncated) tail() func(x float64) float64 {
	if !math.IsInf(t.Lower, 0) && t.Law.CDF(t.Lower) > 0.5 {
		return func(x float64) float64 {
			if math.IsInf(x, 1) {
				return 0
			}
			return -t.Law.Survival(x)
		}
	}
	return func(x float64) float64 {
		if math.IsInf(x, 0) {
			return max(0, math.Copysign(1, x))
		}
		return t.Law.CDF(x)
	}
}

// Mass returns the probability of the interval under the whole law.
func (t Truncated) Mass() float64 {
	rising := t.tail()
	return rising(t.Upper) - rising(t.Lower)
}

// Quantile returns the point below which the share p of the interval's mass lies.
func (t Truncated) Quantile(p float64) float64 {
	rising := t.tail()
	low, high := rising(t.Lower), rising(t.Upper)
	level := low + p*(high-low)
	if level > 0 {
		return t.Law.Quantile(level)
	}
	if level < -1e-6 {
		return t.Law.Quantile(1 + level)
	}
	// So far out, 1 + level rounds: bisect the survival function.
	left, width := t.Lower, max(math.Abs(t.Lower), 1e-300)
	for rising(left+width) < level && left+width < t.Upper {
		width *= 2
	}
	for range 60 {
		if width /= 2; rising(left+width) < level {
			left += width
		}
	}
	return left + width
}
