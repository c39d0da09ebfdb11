package loo

import (
	"fmt"
	"math"
	"slices"

	"github.com/lgm-gpu/lgm/internal/stats"
	"github.com/lgm-gpu/lgm/internal/vec"
)

// Total returns the sum of pointwise values, and its standard error √(n var).
func Total(values []float64) (sum, se float64) {
	return vec.Sum(values), math.Sqrt(float64(len(values))) * stats.SD(values)
}

// Threshold returns the highest Pareto k that so many draws can cope with.
func Threshold(draws int) float64 { return min(0.7, 1-1/math.Log10(float64(draws))) }

// Warnings says which points are in doubt.
func Warnings(points []Point, draws int) []string {
	var warnings []string
	high, improper, worst := 0, 0, points[0]
	for _, p := range points {
		if p.ParetoK > Threshold(draws) {
			high++
		}
		if p.Improper {
			improper++
		}
		if p.ParetoK > worst.ParetoK {
			worst = p
		}
	}
	if high > 0 {
		warnings = append(warnings, fmt.Sprintf("%d of %d observations have a Pareto k above %.2f, the limit for %d draws (row %d of %s has %.2f), "+
			"so their elpd may be too high; use more draws, or fit again with such a response missing",
			high, len(points), Threshold(draws), draws, worst.Row, worst.Outcome, worst.ParetoK))
	}
	if improper > 0 {
		warnings = append(warnings, fmt.Sprintf("for %d of %d observations, the approximation without that observation has no finite variance "+
			"at some draws, as where outliers conflict; the prior's variance was used there, so their elpd is rough", improper, len(points)))
	}
	return warnings
}

// Response identifies what one likelihood statement explains.
type Response struct {
	Name string
	// Columns holds the response at the observed rows or, for loglik, each column that may be it.
	Columns map[string][]float64
	// Known is false for loglik. Discrete says that a known family gives masses, not densities.
	Known, Discrete bool
}

// Comparable returns why the pointwise values of two runs cannot be subtracted, or nil.
func Comparable(a, b []Response) error {
	if len(a) != len(b) {
		return fmt.Errorf("they have %d and %d likelihood statements", len(a), len(b))
	}
	for k, x := range a {
		y := b[k]
		if !x.matches(y) {
			return fmt.Errorf("their responses (%s and %s) differ in values, order or number", x.Name, y.Name)
		}
		if x.Known && y.Known && x.Discrete != y.Discrete {
			return fmt.Errorf("one gives %s a probability and the other a density, which are on different scales", x.Name)
		}
	}
	return nil
}

// matches asks for a column in common. Where neither response is known that could be a
// covariate, so then no two columns of one name may differ either.
func (r Response) matches(other Response) bool {
	shared := false
	for name, column := range r.Columns {
		for otherName, otherColumn := range other.Columns {
			equal := slices.Equal(column, otherColumn)
			if !equal && name == otherName && !r.Known && !other.Known {
				return false
			}
			shared = shared || equal
		}
	}
	return shared
}
