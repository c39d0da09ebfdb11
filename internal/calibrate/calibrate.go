// Package calibrate does simulation-based calibration (Talts et al., 2018). If data are
// simulated from a model and fitted exactly, each true value's rank among its posterior
// draws is uniform.
package calibrate

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/compile"
	"github.com/lgm-gpu/lgm/internal/device"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/rundir"
	"github.com/lgm-gpu/lgm/internal/sampling"
	"github.com/lgm-gpu/lgm/internal/simulate"
	"github.com/lgm-gpu/lgm/internal/stats"
)

const (
	// Kept is the number of draws among which a rank is taken, so ranks run from 0 to Kept.
	Kept = 99
	// A chain is thinned by a stride that doubles, from the first to the last, until its
	// effective sample size reaches Kept. Even strides undo NUTS's negative correlation.
	firstStride, lastStride = 4, 64
)

// Study is a model to simulate from, and one to fit.
type Study struct {
	// Fitted is the fitted model, bound to one simulated data set.
	Fitted *problem.Problem

	simulator *simulate.Simulator
	fit       compile.Source
	watch     *watch
}

// New checks that the second model can be fitted to data from the first.
func New(simulated, fit compile.Source) (*Study, error) {
	simulator, err := simulate.New(simulated, nil)
	if err != nil {
		return nil, err
	}
	bound, err := simulator.Refit(fit, simulator.Placeholder())
	if err != nil {
		return nil, err
	}
	watch, err := newWatch(simulator.Problem, bound.Problem)
	return &Study{Fitted: bound.Problem, simulator: simulator, fit: fit, watch: watch}, err
}

// Simulated returns the model from which data are drawn.
func (s *Study) Simulated() *simulate.Simulator { return s.simulator }

// Job says how a study is run.
type Job struct {
	Replicates int
	Method     rundir.Method
	// Settings are those of each fit, which is one chain.
	Settings  rundir.Settings
	Placement *device.Placement
	// Progress, unless nil, is called after each replicate, by one at a time.
	Progress func(done, total int)
}

// replicate is the outcome of one simulation and fit.
type replicate struct {
	ranks               []int
	stride              int
	divergent, sluggish bool
	failure             error
}

// Run simulates and fits. Each replicate has its own random numbers, so the result does
// not depend on how many run at once. A failure of a device ends the study.
func (s *Study) Run(ctx context.Context, job Job) (*Result, error) {
	replicates := make([]replicate, job.Replicates)
	group, groupCtx := errgroup.WithContext(ctx)
	group.SetLimit(job.Placement.Concurrent)
	var mutex sync.Mutex
	done := 0
	for k := 0; k < len(replicates) && groupCtx.Err() == nil; k++ {
		group.Go(func() error {
			b, err := job.Placement.Open(k)
			if err != nil {
				return err
			}
			defer b.Close()
			replicates[k].failure = s.replicate(groupCtx, &replicates[k], &job, b, k+1)
			if err := cmp.Or(b.Err(), groupCtx.Err()); err != nil {
				return err
			}
			mutex.Lock()
			defer mutex.Unlock()
			if done++; job.Progress != nil {
				job.Progress(done, len(replicates))
			}
			return nil
		})
	}
	if err := cmp.Or(group.Wait(), ctx.Err()); err != nil {
		return nil, err
	}
	return conclude(s.watch.names, replicates, job), nil
}

func (s *Study) replicate(ctx context.Context, r *replicate, job *Job, b backend.Backend, number int) error {
	rng := simulate.Stream(job.Settings.Seed, number)
	world, err := s.simulator.Draw(b, rng)
	if err != nil {
		return err
	}
	bound, err := s.simulator.Refit(s.fit, world)
	if err != nil {
		return err
	}
	quantities, err := s.watch.on(bound.Problem)
	if err != nil {
		return err
	}
	chain, err := sampling.NewStream(ctx, sampling.NewDensity(bound.Problem, b, job.Method, job.Settings), job.Settings, number)
	if err != nil {
		return err
	}
	draws, point := make([][]float64, len(s.watch.names)), make([]float64, len(s.watch.from))
	for r.stride = firstStride; ; r.stride *= 2 {
		for len(draws[0]) < Kept*r.stride {
			divergent, err := chain.Next(ctx, point)
			if err != nil {
				return fmt.Errorf("sampling: %w", err)
			}
			r.divergent = r.divergent || divergent
			for k, v := range quantities(point) {
				draws[k] = append(draws[k], v)
			}
		}
		if r.sluggish = slices.ContainsFunc(draws, tooCorrelated); !r.sluggish || r.stride == lastStride {
			break
		}
	}
	for k, truth := range quantities(s.watch.truth(slices.Concat(world.Phi, world.Theta))) {
		r.ranks = append(r.ranks, rank(truth, draws[k], r.stride, rng))
	}
	return nil
}

// tooCorrelated is also true of a chain that never moves, whose ESS is NaN.
func tooCorrelated(draws []float64) bool {
	var d stats.Draws
	d.Load(draws)
	_, bulk := d.RHatAndESSBulk()
	return !(bulk >= Kept) || d.ESSTail() < Kept
}

// rank counts the thinned draws below the truth, and breaks ties at random.
func rank(truth float64, draws []float64, stride int, rng *rand.Rand) int {
	below, ties := 0, 0
	for k := stride - 1; k < len(draws); k += stride {
		if draws[k] < truth {
			below++
		} else if draws[k] == truth {
			ties++
		}
	}
	return below + rng.IntN(ties+1)
}
