package stats

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// constantSpread is the range of log ratios that is put down to rounding. A
	// ratio is a difference of log likelihoods, which may be 1e8 in size.
	constantSpread = 1e-6
	minTail        = 5
)

// Smoothed is the result of Pareto-smoothed importance sampling.
type Smoothed struct {
	// K is the Pareto shape of the largest ratios. It is +Inf where it cannot be
	// fitted (20 draws or fewer, or a tail of ties), and -Inf if Constant.
	K float64
	// Constant is true if the ratios are equal up to rounding: the proposal is
	// the target, and there is no tail to fit.
	Constant   bool
	Weights    []float64 // they sum to 1
	LogWeights []float64 // their logarithms, free of underflow
	ESS        float64   // relativeESS / Σw²
}

// PSIS smooths log importance ratios. relativeESS (loo's r_eff) is the effective
// sample size of the draws over their number, 1 for independent draws. A ratio
// of -Inf gets no weight; NaN and +Inf are errors.
func PSIS(logRatios []float64, relativeESS float64) (Smoothed, error) {
	if err := checkRatios(logRatios, relativeESS); err != nil {
		return Smoothed{}, err
	}
	logs := slices.Clone(logRatios)
	floats.AddConst(-floats.Max(logs), logs)
	s := Smoothed{K: math.Inf(-1), Constant: floats.Min(logs) > -constantSpread, LogWeights: logs}
	if s.Constant {
		clear(logs)
	} else {
		n := float64(len(logs))
		s.K = smoothTail(logs, int(math.Ceil(min(0.2*n, 3*math.Sqrt(n/relativeESS)))))
	}
	floats.AddConst(-floats.LogSumExp(logs), logs)
	s.Weights = make([]float64, len(logs))
	for i, v := range logs {
		s.Weights[i] = math.Exp(v)
	}
	s.ESS = relativeESS * WeightedESS(s.Weights)
	return s, nil
}

func checkRatios(logRatios []float64, relativeESS float64) error {
	if !(relativeESS > 0) || math.IsInf(relativeESS, 0) {
		return fmt.Errorf("the relative ESS is %g, not a positive number", relativeESS)
	}
	for i, v := range logRatios {
		if math.IsNaN(v) || math.IsInf(v, 1) {
			return fmt.Errorf("the log importance ratio of draw %d is %g", i+1, v)
		}
	}
	if len(logRatios) == 0 || math.IsInf(floats.Max(logRatios), -1) {
		return errors.New("no draw has any importance weight")
	}
	return nil
}

// smoothTail replaces the largest of logs, whose maximum is 0, by the expected
// order statistics of a generalised Pareto fit, and returns its shape.
func smoothTail(logs []float64, size int) float64 {
	if size < minTail {
		return math.Inf(1)
	}
	order := make([]int32, len(logs))
	new(sorter).order(order, logs)
	tail := order[len(order)-size:]
	if logs[tail[0]] > -epsilon/100 {
		return math.Inf(1)
	}
	cutoff := math.Exp(logs[order[len(order)-size-1]])
	excess := make([]float64, size)
	for i, index := range tail {
		excess[i] = math.Exp(logs[index]) - cutoff
	}
	k, sigma := fitPareto(excess)
	if math.IsNaN(k) || math.IsInf(k, 0) || !(sigma > 0) {
		return math.Inf(1)
	}
	for i, index := range tail {
		p := (float64(i) + 0.5) / float64(size)
		logs[index] = min(0, math.Log(cutoff+sigma*math.Expm1(-k*math.Log1p(-p))/k))
	}
	return k
}

// fitPareto is Zhang and Stephens' (2009) estimator for ascending x: the
// posterior mean of θ = -k/σ over a grid, under the profile likelihood. The shape
// is then shrunk towards 0.5 with the weight of 10 observations.
func fitPareto(x []float64) (k, sigma float64) {
	n := float64(len(x))
	shape := func(theta float64) float64 {
		var sum float64
		for _, v := range x {
			sum += math.Log1p(-theta * v)
		}
		return sum / n
	}
	grid := make([]float64, 30+int(math.Sqrt(n)))
	profile := make([]float64, len(grid))
	quartile := x[int(n/4+0.5)-1]
	for j := range grid {
		grid[j] = 1/x[len(x)-1] + (1-math.Sqrt(float64(len(grid))/(float64(j)+0.5)))/3/quartile
		k := shape(grid[j])
		profile[j] = n * (math.Log(-grid[j]/k) - k - 1)
	}
	total := floats.LogSumExp(profile)
	var theta float64
	for j, candidate := range grid {
		theta += candidate * math.Exp(profile[j]-total)
	}
	k = shape(theta)
	return (n*k + 5) / (n + 10), -k / theta
}
