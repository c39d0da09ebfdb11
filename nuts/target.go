package nuts

import (
	"errors"
	"fmt"
	"math"
)

// Target is a distribution on ℝⁿ.
type Target interface {
	// LogDensity returns the log density at x, up to a constant, and sets every
	// element of grad to its gradient. It must not change x, or keep either slice.
	//
	// An error that wraps ErrReject, or a NaN or infinite result, rules out x
	// alone. Any other error stops the computation and is passed to the caller.
	LogDensity(x, grad []float64) (float64, error)
}

// ErrReject marks a point at which a Target cannot be evaluated, although other
// points can. The sampler ends its trajectory there, as a divergence.
var ErrReject = errors.New("point rejected")

// point is a position with the target's values there.
type point struct {
	position   []float64
	gradient   []float64
	logDensity float64
}

func newPoint(dimension int) point {
	return point{position: make([]float64, dimension), gradient: make([]float64, dimension)}
}

func (p *point) set(from *point) {
	copy(p.position, from.position)
	copy(p.gradient, from.gradient)
	p.logDensity = from.logDensity
}

// checkFinite names the first value of p that is NaN or infinite.
func (p *point) checkFinite() error {
	if !finite(p.logDensity) {
		return fmt.Errorf("the log density is %v", p.logDensity)
	}
	return errors.Join(allFinite("position", p.position), allFinite("gradient", p.gradient))
}

func allFinite(name string, values []float64) error {
	for i, v := range values {
		if !finite(v) {
			return fmt.Errorf("%s[%d] is %v", name, i, v)
		}
	}
	return nil
}

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

func positive(v float64) bool { return v > 0 && finite(v) }
