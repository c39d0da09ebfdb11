// Package dist lists the priors and likelihoods. Each is one table entry whose
// formulas are written in the model language, so it needs no derivative.
package dist

import "math"

// Domain is a set of numbers.
type Domain struct {
	// Words completes "must be".
	Words string
	Holds func(v float64) bool
}

// Arg is an argument of a distribution or function.
type Arg struct {
	Name   string
	Domain Domain
}

// The domains.
var (
	Real        = Domain{"a number", func(v float64) bool { return !math.IsNaN(v) }}
	Positive    = Domain{"positive", func(v float64) bool { return v > 0 }}
	NonNegative = Domain{"0 or more", func(v float64) bool { return v >= 0 }}
	Count       = Domain{"a whole number, 0 or more", func(v float64) bool { return v >= 0 && v == math.Floor(v) }}
	Binary      = Domain{"0 or 1", func(v float64) bool { return v == 0 || v == 1 }}
)

// Formulas that priors and likelihoods share.
const (
	normalDensity   = "-log(sigma) - log(2 * pi()) / 2 - ((y - mu) * (1 / sigma))^2 / 2"
	studentTDensity = "log_rising(nu / 2, 0.5) - log(nu * pi()) / 2 - log(sigma)" +
		" - (nu + 1) / 2 * log1p(((y - mu) * (1 / sigma))^2 * (1 / nu))"
)
