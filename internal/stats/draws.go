package stats

import (
	"math"
	"slices"
)

// Draws holds the draws of one quantity and the workspace for its statistics.
// Load one quantity after another into the same value to avoid allocation. The
// zero value is ready for Load. It is not safe for concurrent use.
type Draws struct {
	values []float64 // chain after chain
	sorted []float64 // empty if there is a NaN
	order  []int32   // sorted[i] = values[order[i]]
	mean   float64

	// The diagnostics see each chain as two halves, laid end to end in split.
	half  int
	split []float64
	slot  []int32 // where values[i] goes in split, or -1

	sorter      sorter
	ranks       ranker
	correlation autocovariance
}

// minLength is the shortest chain whose halves have a variance.
const minLength = 4

// CommonLength says which draws the diagnostics use when chains differ in
// length: the first length draws of the chains that have so many. It chooses
// the length that keeps the most draws, and of equals the one with more chains.
func CommonLength(lengths []int) (length, chains int) {
	for _, candidate := range lengths {
		count := 0
		for _, other := range lengths {
			if other >= candidate {
				count++
			}
		}
		if kept := candidate * count; kept > length*chains || kept > 0 && kept == length*chains && count > chains {
			length, chains = candidate, count
		}
	}
	return length, chains
}

// Load copies in the draws of each chain. Moments and quantiles use them all;
// R-hat, ESS and MCSE use those that CommonLength picks.
func (d *Draws) Load(chains ...[]float64) {
	lengths := make([]int, 0, 16)
	d.values = d.values[:0]
	for _, chain := range chains {
		lengths = append(lengths, len(chain))
		d.values = append(d.values, chain...)
	}
	d.mean = Mean(d.values)
	d.layOut(lengths)
	n := len(d.values)
	if slices.ContainsFunc(d.values, math.IsNaN) {
		d.sorted, d.order, d.split = d.sorted[:0], d.order[:0], d.split[:0]
		return
	}
	d.sorted, d.order = resize(d.sorted, n), resize(d.order, n)
	d.sorter.order(d.order, d.values)
	for i, index := range d.order {
		d.sorted[i] = d.values[index]
	}
}

// layOut splits the chains. The middle draw of an odd length is left out.
func (d *Draws) layOut(lengths []int) {
	length, _ := CommonLength(lengths)
	d.half, d.slot = length/2, d.slot[:0]
	var next int32
	for _, n := range lengths {
		for i := range n {
			if length >= minLength && n >= length && (i < d.half || i >= length-d.half && i < length) {
				d.slot = append(d.slot, next)
				next++
			} else {
				d.slot = append(d.slot, -1)
			}
		}
	}
	d.split = resize(d.split, int(next))
}

// Mean returns the mean of the draws.
func (d *Draws) Mean() float64 {
	return d.mean
}

// SD returns the standard deviation of the draws.
func (d *Draws) SD() float64 {
	return math.Sqrt(variance(d.values, d.mean))
}

// Quantile returns the p quantile of the draws.
func (d *Draws) Quantile(p float64) float64 {
	return Quantile(d.sorted, p)
}

// LogQuantile returns the p quantile of the logarithms of the draws.
func (d *Draws) LogQuantile(p float64) float64 {
	low, high, share := neighbours(d.sorted, p)
	return interpolate(math.Log(low), math.Log(high), share)
}

// MCSEMean returns the Monte Carlo standard error of the mean.
func (d *Draws) MCSEMean() float64 {
	return d.SD() / math.Sqrt(d.ESSMean())
}

// MCSESD returns the Monte Carlo standard error of the standard deviation, by
// the delta method from that of the variance.
func (d *Draws) MCSESD() float64 {
	var second, fourth float64
	for _, v := range d.values {
		square := (v - d.mean) * (v - d.mean)
		second += square
		fourth += square * square
	}
	second /= float64(len(d.values))
	fourth /= float64(len(d.values))
	ess := d.essOf(func(v float64) float64 { return (v - d.mean) * (v - d.mean) })
	return math.Sqrt((fourth - second*second) / ess / second / 4)
}

// ESSMean returns the effective sample size for the mean.
func (d *Draws) ESSMean() float64 {
	return d.essOf(func(v float64) float64 { return v })
}

// ESSTail returns the lower effective sample size of the 5% and 95% quantiles.
func (d *Draws) ESSTail() float64 {
	if degenerate(d.values) {
		return math.NaN()
	}
	below := func(p float64) float64 {
		quantile := d.Quantile(p)
		return d.essOf(func(v float64) float64 {
			if v <= quantile {
				return 1
			}
			return 0
		})
	}
	return min(below(0.05), below(0.95))
}

// RHatAndESSBulk returns the rank-normalised split R-hat, the greater of that of
// the draws and of their distances from the median, and the bulk effective
// sample size. They share the ranking.
func (d *Draws) RHatAndESSBulk() (rHat, essBulk float64) {
	if len(d.split) == 0 {
		return math.NaN(), math.NaN()
	}
	d.ranks.normalize(d.split, d.sorted, d.order, d.slot)
	rHat = splitRHat(d.split, d.half)
	essBulk = d.correlation.ess(d.split, d.half)
	median := d.Quantile(0.5)
	if math.IsInf(median, 0) || math.IsNaN(median) {
		return math.NaN(), essBulk
	}
	d.ranks.normalizeFolded(d.split, d.sorted, d.order, d.slot, median)
	return max(rHat, splitRHat(d.split, d.half)), essBulk
}

func (d *Draws) essOf(transform func(float64) float64) float64 {
	if len(d.split) == 0 {
		return math.NaN()
	}
	for i, slot := range d.slot {
		if slot >= 0 {
			d.split[slot] = transform(d.values[i])
		}
	}
	return d.correlation.ess(d.split, d.half)
}
