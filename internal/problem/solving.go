package problem

import (
	"cmp"
	"fmt"
)

// Newton holds the settings of the search for the latent mode.
type Newton struct {
	// Tolerance bounds the last step: both its squared length in posterior sds, and
	// the relative change that it makes in any curvature.
	Tolerance float64
	MaxSteps  int
}

// WithDefaults fills in the settings that are 0.
func (n Newton) WithDefaults() Newton {
	return Newton{Tolerance: cmp.Or(n.Tolerance, 1e-9), MaxSteps: cmp.Or(n.MaxSteps, 200)}
}

// Work counts what a solver has done.
type Work struct {
	Gradients, NewtonSteps int
	// Factorisations counts Cholesky factors of order n, those for draws included.
	Factorisations int
	// Iterations counts those of the conjugate-gradient method, each of order n².
	Iterations int
}

// Failure is a failure of the numbers at one point phi. Other points may be fine.
type Failure struct {
	Reason string
	// BadCovariance blames the model: K is not a covariance matrix there.
	BadCovariance bool
}

func (f *Failure) Error() string { return f.Reason }

// Failf returns a *Failure.
func Failf(format string, args ...any) error { return &Failure{Reason: fmt.Sprintf(format, args...)} }

// NotCovariance returns a *Failure whose reason follows the words "the covariance".
func NotCovariance(format string, args ...any) error {
	return &Failure{Reason: "the covariance " + fmt.Sprintf(format, args...), BadCovariance: true}
}
