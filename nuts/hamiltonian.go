package nuts

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// phase is a point in phase space.
type phase struct {
	point
	momentum []float64
}

func newPhase(dimension int) phase {
	return phase{point: newPoint(dimension), momentum: make([]float64, dimension)}
}

// launch puts z at the given point, with a fresh momentum.
func (z *phase) launch(from *point, random *rand.Rand) {
	z.set(from)
	for i := range z.momentum {
		z.momentum[i] = random.NormFloat64()
	}
}

// energy is the Hamiltonian. It is +Inf if the density or its gradient is NaN or
// infinite: a bad gradient shows in the momentum.
func (z *phase) energy() float64 {
	if energy := floats.Dot(z.momentum, z.momentum)/2 - z.logDensity; finite(energy) {
		return energy
	}
	return math.Inf(1)
}

// dynamics moves points through phase space.
type dynamics interface {
	// leapfrog advances z by a step of either sign, and returns its energy, which
	// is +Inf if the new point cannot be used. An error is fatal.
	leapfrog(ctx context.Context, z *phase, step float64) (energy float64, err error)
}

// hamiltonian is the dynamics of a target under a metric.
type hamiltonian struct {
	target   Target
	metric   *metric
	rejected int // evaluations that ended in ErrReject
}

func (h *hamiltonian) leapfrog(ctx context.Context, z *phase, step float64) (float64, error) {
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	h.metric.kick(z.momentum, step/2, z.gradient)
	h.metric.drift(z.position, step, z.momentum)
	var err error
	z.logDensity, err = h.target.LogDensity(z.position, z.gradient)
	if errors.Is(err, ErrReject) {
		h.rejected++
		return math.Inf(1), nil
	}
	if err != nil {
		return 0, err
	}
	h.metric.kick(z.momentum, step/2, z.gradient)
	return z.energy(), nil
}
