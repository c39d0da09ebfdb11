package optimize

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/lgm-gpu/lgm/nuts"
)

const (
	sufficientRise = 1e-4
	flatEnough     = 0.9
	// valueNoise is the relative error allowed in a log density. Near the mode its
	// changes drown in rounding, and the slope alone decides (Hager and Zhang 2005).
	valueNoise = 1e-11
	maxTrials  = 60
)

// bracket holds step lengths known to be too short and too long, with their slopes.
type bracket struct{ short, shortSlope, long, longSlope float64 }

// next extrapolates until a step is too long, then seeks the root of the slope.
func (b bracket) next() float64 {
	if math.IsInf(b.long, 1) {
		return 4 * b.short
	}
	share := 0.3
	if b.longSlope < 0 {
		share = min(max(b.shortSlope/(b.shortSlope-b.longSlope), 0.1), 0.9)
	}
	return b.short + share*(b.long-b.short)
}

// step moves along the direction to a point that meets the strong Wolfe conditions
// or, failing that, to the furthest one that was clearly higher. A rejected point
// counts as too far.
func (s *search) step(ctx context.Context) (moved bool, err error) {
	startSlope := floats.Dot(s.direction, s.current.gradient)
	noise := valueNoise * (1 + math.Abs(s.current.value))
	b := bracket{shortSlope: startSlope, long: math.Inf(1)}
	length, fallback := 1.0, 0.0
	if s.memory.empty() {
		length = 1 / floats.Norm(s.direction, math.Inf(1))
	}
	for trial := 0; trial < maxTrials && startSlope > 0; trial++ {
		rise, slope, err := s.try(ctx, length)
		if err != nil {
			return false, err
		}
		if slices.Equal(s.trial.x, s.current.x) && !math.IsInf(b.long, 1) {
			break
		}
		switch {
		case !(rise >= sufficientRise*length*startSlope-noise && slope >= -flatEnough*startSlope):
			b.long, b.longSlope = length, slope
		case slope > flatEnough*startSlope:
			b.short, b.shortSlope = length, slope
		default:
			s.accept()
			return true, nil
		}
		if rise > noise && length > fallback {
			fallback = length
		}
		length = b.next()
	}
	return s.settle(ctx, fallback, noise)
}

// settle takes a step that rose without meeting the conditions, if there was one.
func (s *search) settle(ctx context.Context, length, noise float64) (moved bool, err error) {
	if length == 0 {
		return false, nil
	}
	rise, _, err := s.try(ctx, length)
	if err != nil || !(rise > noise) {
		return false, err
	}
	s.accept()
	return true, nil
}

// try evaluates a step. The results are NaN if its point is rejected.
func (s *search) try(ctx context.Context, length float64) (rise, slope float64, err error) {
	floats.AddScaledTo(s.trial.x, s.current.x, length, s.direction)
	if err = s.evaluate(ctx, &s.trial); errors.Is(err, nuts.ErrReject) {
		return math.NaN(), math.NaN(), nil
	}
	return s.trial.value - s.current.value, floats.Dot(s.direction, s.trial.gradient), err
}

func (s *search) accept() {
	s.memory.learn(&s.current, &s.trial)
	s.current, s.trial = s.trial, s.current
}
