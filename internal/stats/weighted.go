package stats

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// WeightedESS returns (Σw)² / Σw², the number of equally weighted independent
// draws that are worth as much. Here and below, weights need not sum to 1.
func WeightedESS(weights []float64) float64 {
	total := floats.Sum(weights)
	return total * total / floats.Dot(weights, weights)
}

// WeightedMeanSD returns the weighted mean and standard deviation of x. The
// variance is scaled by ESS / (ESS - 1), so that equal weights give SD.
func WeightedMeanSD(x, weights []float64) (mean, sd float64) {
	total := floats.Sum(weights)
	mean = floats.Dot(x, weights) / total
	var sum float64
	for i, v := range x {
		sum += weights[i] * (v - mean) * (v - mean)
	}
	ess := WeightedESS(weights)
	if !(ess > 1) {
		return mean, math.NaN()
	}
	return mean, math.Sqrt(sum / total * ess / (ess - 1))
}

// WeightedMeanSD is the function of that name for the draws, with one weight a
// draw, chain after chain.
func (d *Draws) WeightedMeanSD(weights []float64) (mean, sd float64) {
	return WeightedMeanSD(d.values, weights)
}

// WeightedQuantile returns the mean of the weighted quantile function over
// [p (1 - 1/ESS), p (1 - 1/ESS) + 1/ESS]. Equal weights give Quantile, and a draw
// of no weight has no effect.
func (d *Draws) WeightedQuantile(weights []float64, p float64) float64 {
	if len(d.sorted) == 0 || !(p >= 0 && p <= 1) {
		return math.NaN()
	}
	total := floats.Sum(weights)
	width := total / WeightedESS(weights)
	from := p * (total - width)
	var reached, sum, covered float64
	for i, index := range d.order {
		before := reached
		if reached += weights[index]; reached <= from {
			continue
		}
		if overlap := min(reached, from+width) - max(before, from); overlap > 0 {
			sum += overlap * d.sorted[i]
			covered += overlap
		}
		if reached >= from+width {
			break
		}
	}
	return sum / covered
}
