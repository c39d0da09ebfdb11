package calibrate

import (
	"cmp"
	"math"
	"slices"
)

// The test of uniformity is that of Säilynoja, Bürkner and Vehtari (2022). Of n uniform
// ranks, the number that are at most r is binomial. The statistic is the least two-sided
// tail probability of that count over all r, and its own distribution is found exactly.

// uniformity tests n ranks, each of which takes one of so many values.
type uniformity struct {
	n, values    int
	logFactorial []float64
	// tails[r][k] is the two-sided tail probability of k ranks being at most r.
	tails [][]float64
}

func newUniformity(n, values int) *uniformity {
	u := &uniformity{n: n, values: values, logFactorial: make([]float64, n+1)}
	for k := range u.logFactorial {
		u.logFactorial[k], _ = math.Lgamma(float64(k + 1))
	}
	for r := range values - 1 {
		tails, p := make([]float64, n+1), float64(r+1)/float64(values)
		for k, below := 0, 0.0; k <= n; k++ {
			below += u.binomial(k, n, p)
			tails[k] = below
		}
		for k, above := n, 0.0; k >= 0; k-- {
			above += u.binomial(k, n, p)
			tails[k] = min(1, 2*min(tails[k], above))
		}
		u.tails = append(u.tails, tails)
	}
	return u
}

func (u *uniformity) binomial(k, n int, p float64) float64 {
	f := u.logFactorial
	return math.Exp(f[n] - f[k] - f[n-k] + float64(k)*math.Log(p) + float64(n-k)*math.Log1p(-p))
}

// cumulative returns the number of ranks that are at most each value.
func cumulative(ranks []int, values int) []int {
	counts := make([]int, values)
	for _, rank := range ranks {
		counts[rank]++
	}
	for r := 1; r < values; r++ {
		counts[r] += counts[r-1]
	}
	return counts
}

func (u *uniformity) statistic(ranks []int) float64 {
	least := 1.0
	for r, count := range cumulative(ranks, u.values)[:u.values-1] {
		least = min(least, u.tails[r][count])
	}
	return least
}

// band returns the counts, at value r, whose tail probability exceeds gamma.
func (u *uniformity) band(r int, gamma float64) (low, high int) {
	// Mirror-image counts have equal tails, but for rounding.
	inside := func(tail float64) bool { return tail > gamma*(1+1e-9) }
	if low = slices.IndexFunc(u.tails[r], inside); low < 0 {
		return 0, -1
	}
	for high = low; high < u.n && inside(u.tails[r][high+1]); {
		high++
	}
	return low, high
}

// pValue returns the chance that uniform ranks give a statistic of gamma or less. It
// follows the distribution of the count from one value to the next, inside the band.
func (u *uniformity) pValue(gamma float64) float64 {
	if bound := gamma * float64(u.values-1); bound < 1e-8 {
		return bound // Bonferroni's, where rounding would swamp the exact value
	}
	first, chances := 0, []float64{1}
	for r := range u.values - 1 {
		low, high := u.band(r, gamma)
		next := make([]float64, high-low+1)
		for i, chance := range chances {
			for count := max(low, first+i); count <= high; count++ {
				next[count-low] += chance * u.binomial(count-first-i, u.n-first-i, 1/float64(u.values-r))
			}
		}
		first, chances = low, next
	}
	p := 1.0
	for _, chance := range chances {
		p -= chance
	}
	return p
}

// threshold returns the statistic whose band holds uniform ranks with chance 1 - level.
func (u *uniformity) threshold(level float64) float64 {
	low, high := level/float64(u.values), level
	for range 10 {
		if middle := math.Sqrt(low * high); u.pValue(middle) > level {
			high = middle
		} else {
			low = middle
		}
	}
	return low
}

// holm adjusts p-values so that the chance of any false alarm is controlled, however
// the tests depend on one another.
func holm(p []float64) []float64 {
	order, adjusted := make([]int, len(p)), make([]float64, len(p))
	for k := range order {
		order[k] = k
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(p[a], p[b]) })
	highest := 0.0
	for position, k := range order {
		highest = max(highest, min(1, float64(len(p)-position)*p[k]))
		adjusted[k] = highest
	}
	return adjusted
}
