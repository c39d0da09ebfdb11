package lgm

import (
	"cmp"
	"context"
	"errors"

	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/replay"
)

// Averaging says which of a run's draws an answer is averaged over.
type Averaging struct {
	// Draws caps their number; they are taken evenly from all chains. The default is 200
	// for predictions and 1000 for effects and LOO. It is 4000 where the run's latent
	// draws are used: with Weighted, and for predictions and effects of other methods
	// than "laplace".
	Draws int
	// Weighted corrects the approximation by the run's importance weights. It is an error
	// if they cannot be trusted.
	Weighted bool
	// At, unless nil, fixes every hyperparameter, in place of the draws.
	At Values
}

// Interval describes a distribution by its moments, its median, and the bounds of a
// central interval. A field is NaN where it has no value.
type Interval struct {
	Mean   float64 `json:"mean"`
	SD     float64 `json:"sd"`
	Lower  float64 `json:"lower"`
	Median float64 `json:"median"`
	Upper  float64 `json:"upper"`
}

// tailOf returns the probability on each side of an interval of the given level.
func tailOf(level float64) (float64, error) {
	if level = cmp.Or(level, 0.9); !(level > 0 && level <= 0.999) {
		return 0, badInputf("the level of the intervals is %v, but must be above 0 and at most 0.999", level)
	}
	return (1 - level) / 2, nil
}

func (r *Run) selectDraws(ctx context.Context, p *problem.Problem, a Averaging, s replay.Selection) (*replay.Draws, error) {
	if err := within("the number of draws", a.Draws, 0, maxIterations); err != nil {
		return nil, err
	}
	if a.At != nil {
		if a.Weighted || a.Draws != 0 {
			return nil, badInputf("a fixed point takes the place of the draws, so they can be neither weighted nor counted")
		}
		phi, err := pack(p, a.At, false, "the point")
		return replay.At(phi), err
	}
	s.Most, s.Weighted = a.Draws, a.Weighted
	draws, err := replay.Read(ctx, r.dir, s)
	if errors.Is(err, replay.ErrUnusable) {
		return nil, badInput(err)
	}
	return draws, classified(err)
}

// newPool opens as many solvers as the threads allow, or one if more would not fit in
// memory. Each needs extra values on the device, beyond a chain's.
func (r *Run) newPool(p *problem.Problem, d *Device, draws *replay.Draws, extra int) (*replay.Pool, error) {
	// More solvers than this gain less than more threads for each.
	const mostSolvers = 8
	wanted := needs(p, min(mostSolvers, len(draws.Phi)))
	wanted.ExtraValues += extra
	wanted.Gradients = 1 + len(draws.Phi)/mostSolvers
	placement, err := d.place(wanted)
	if err != nil {
		wanted.Chains = 1
		if placement, err = d.place(wanted); err != nil {
			return nil, err
		}
	}
	settings := r.dir.Manifest.Settings
	return replay.NewPool(p, draws, placement, problem.Newton{Tolerance: settings.NewtonTolerance, MaxSteps: settings.NewtonSteps})
}
