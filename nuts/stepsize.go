package nuts

import (
	"context"
	"errors"
	"math"
)

// Step sizes stay within these bounds, far outside any that work.
const (
	smallestStep = 1e-60
	largestStep  = 1e30
)

// stepAdapter tunes the step size by Nesterov's dual averaging (Hoffman and
// Gelman 2014, section 3.2).
type stepAdapter struct {
	size      float64
	initial   float64 // what the last search found
	count     int     // updates since then
	shortfall float64 // mean of (aim - acceptance statistic)
	meanLog   float64 // weighted mean of log size
}

func (a *stepAdapter) restart(size float64) { *a = stepAdapter{size: size, initial: size} }

func (a *stepAdapter) update(acceptStat, aim float64) {
	const gamma, kappa, t0 = 0.05, 0.75, 10
	a.count++
	t := float64(a.count)
	a.shortfall += (aim - acceptStat - a.shortfall) / (t + t0)
	a.size = 10 * a.initial * math.Exp(-a.shortfall*math.Sqrt(t)/gamma)
	a.size = min(max(a.size, smallestStep), largestStep)
	a.meanLog += (math.Log(a.size) - a.meanLog) * math.Pow(t, -kappa)
}

// finish settles on the averaged size. The first updates try sizes near ten times
// the initial one, so an average of only a few is not trusted to raise it.
func (a *stepAdapter) finish() {
	a.size = math.Exp(a.meanLog)
	if a.count < 20 {
		a.size = min(a.size, a.initial)
	}
}

// searchStep doubles or halves a step size until it brackets the one at which a
// single step is accepted with probability 0.8, and returns the lower end.
func (s *Sampler) searchStep(ctx context.Context, size float64) (float64, error) {
	growing := false
	for first := true; ; first = false {
		s.start.launch(&s.current, s.random)
		before := s.start.energy()
		after, err := s.hamiltonian.leapfrog(ctx, &s.start, size)
		if err != nil {
			return 0, err
		}
		accepted := before-after > math.Log(0.8)
		growing = growing || first && accepted
		switch {
		case growing && !accepted:
			return size / 2, nil
		case !growing && accepted:
			return size, nil
		case growing:
			size *= 2
		default:
			size /= 2
		}
		if size > largestStep {
			return 0, errors.New("nuts: no step is too large: the density is flat, so the distribution is improper")
		}
		if size < smallestStep {
			return 0, errors.New("nuts: no step is small enough: the density is discontinuous here, or cannot be evaluated nearby")
		}
	}
}
