package sampling

import (
	"cmp"
	"context"
	"time"

	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/rundir"
	"github.com/lgm-gpu/lgm/nuts"
)

// How long a chain may go without saving a checkpoint, and without showing its rows.
const (
	checkpointEvery = 2 * time.Second
	flushEvery      = 250 * time.Millisecond
)

// chain is one chain while it runs.
type chain struct {
	job      *Job
	number   int
	settings rundir.Settings
	density  *Density
	writer   *rundir.Writer
	streams  *streams
	row      []float64

	facts rundir.Facts
	// What the facts already count.
	counted  problem.Work
	failures int64
	clock    time.Time

	saved, flushed time.Time
}

func (j *Job) runChain(ctx context.Context, run *rundir.Run, number int) (err error) {
	status, err := run.Status(number)
	settings := run.Manifest.Settings
	// Rows after the last checkpoint are written anew, so damage there does not matter.
	// An extension may add iterations but, with thinning, no row.
	if err == nil && status.Finished && status.Facts.Iteration >= settings.Warmup+settings.Draws {
		return nil
	}
	d, closeDensity, err := j.open(number, &run.Manifest)
	if err != nil {
		return err
	}
	defer closeDensity()
	writer, checkpoint, err := run.OpenChain(number)
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, writer.Close()) }()

	now := time.Now()
	c := &chain{
		job: j, number: number, settings: settings, density: d, writer: writer, streams: newStreams(settings.Seed, number),
		row: make([]float64, run.Manifest.Width()), clock: now, saved: now, flushed: now,
	}
	if checkpoint != nil {
		c.facts = checkpoint.Facts
	}
	c.facts.Device, c.facts.Jitter = j.Placement.Unit(number-1).String(), settings.Jitter
	if run.Manifest.Method == rundir.ADVI {
		err = c.approximate(ctx, checkpoint)
	} else {
		err = c.sample(ctx, checkpoint)
	}
	if err != nil {
		// The cause matters more than whether the facts could still be saved.
		return cmp.Or(err, writer.SaveFacts(c.facts))
	}
	return writer.Finish(c.facts)
}

// resetInterval is the number of iterations after which the solver forgets its warm
// start. Only there is a chain's future fixed by the sampler's state alone, so only
// there can it be saved. Large problems, whose iterations are long, reset more often.
func resetInterval(p *problem.Problem) int {
	switch {
	case p.Covariance == nil || p.LowRank != nil || p.Latent.Size < 2000:
		return 10
	case p.Latent.Size < 5000:
		return 2
	}
	return 1
}

func (c *chain) resume(ctx context.Context, checkpoint *rundir.Checkpoint) (sampler, error) {
	if checkpoint != nil {
		return restoreSampler(c.density, checkpoint.State)
	}
	x, err := c.density.Start(ctx, c.settings.Init, c.settings.Seed, c.number)
	if err != nil {
		return nil, err
	}
	return newSampler(c.density, x, samplerConfig(c.settings, c.number))
}

func (c *chain) sample(ctx context.Context, checkpoint *rundir.Checkpoint) error {
	sampler, err := c.resume(ctx, checkpoint)
	if err != nil {
		return err
	}
	s, interval := c.settings, resetInterval(c.job.Problem)
	c.report(c.facts.Iteration, s.Warmup)
	for c.facts.Iteration < s.Warmup+s.Draws {
		t, err := sampler.Step(ctx)
		if err != nil {
			return err
		}
		if draw := c.facts.Iteration - s.Warmup; draw >= 0 && draw%s.Thin == 0 {
			if err := c.keep(sampler, t); err != nil {
				return err
			}
		}
		if c.facts.Iteration++; t.Divergent && !t.Warmup {
			c.facts.Divergences++
		}
		c.account(t.Warmup)
		if c.facts.Iteration%interval == 0 {
			if err := c.checkpoint(sampler); err != nil {
				return err
			}
		}
		c.report(c.facts.Iteration, s.Warmup)
	}
	return nil
}

func (c *chain) report(iteration, warmup int) {
	c.job.report(Progress{
		Chain: c.number, Iteration: iteration, Warmup: warmup, Total: warmup + c.settings.Draws, Divergences: c.facts.Divergences,
	})
}

func (c *chain) keep(sampler sampler, t nuts.Transition) error {
	if !c.writer.Adapted() {
		metric, _ := sampler.InverseMetric()
		if err := c.writer.WriteAdaptation(sampler.StepSize(), metric); err != nil {
			return err
		}
	}
	logRatio, err := c.density.record(c.row[rundir.SamplerColumns:], sampler.Position(), c.streams.at(forDraw, c.facts.Iteration))
	if err != nil {
		return err
	}
	if c.density.solver != nil {
		c.row[len(c.row)-1] = logRatio
	}
	c.row[rundir.ColumnLogDensity], c.row[rundir.ColumnAcceptStat] = t.LogDensity, t.AcceptStat
	c.row[rundir.ColumnStepSize], c.row[rundir.ColumnEnergy] = t.StepSize, t.Energy
	c.row[rundir.ColumnTreeDepth], c.row[rundir.ColumnLeapfrogs] = float64(t.Depth), float64(t.Leapfrogs)
	if c.row[rundir.ColumnDivergent] = 0; t.Divergent {
		c.row[rundir.ColumnDivergent] = 1
	}
	return c.writeRow()
}

func (c *chain) writeRow() error {
	if err := c.writer.WriteRow(c.row); err != nil || time.Since(c.flushed) < flushEvery {
		return err
	}
	c.flushed = time.Now()
	return c.writer.Flush()
}

// account adds to the facts what was done since it was last called.
func (c *chain) account(warmup bool) {
	f, work, now := &c.facts, c.density.work(), time.Now()
	f.Gradients += int64(work.Gradients - c.counted.Gradients)
	f.Factorizations += int64(work.Factorisations - c.counted.Factorisations)
	seconds, failures := &f.SamplingSeconds, &f.NewtonFailuresSampling
	if warmup {
		seconds, failures = &f.WarmupSeconds, &f.NewtonFailuresWarmup
	}
	*seconds += now.Sub(c.clock).Seconds()
	if fresh := c.density.failures - c.failures; fresh > 0 {
		// A failure after warm-up says more than any during it.
		if f.NewtonFailureReason == "" || !warmup && *failures == 0 {
			f.NewtonFailureReason = c.density.lastFailure
		}
		*failures += fresh
	}
	c.counted, c.failures, c.clock = work, c.density.failures, now
}

// checkpoint resets the solver, and makes this the point to resume from. The point
// reaches the disk from time to time, and whenever the chain stops in good order.
func (c *chain) checkpoint(sampler sampler) error {
	c.density.reset()
	state, err := sampler.MarshalBinary()
	if err != nil {
		return err
	}
	if c.clock.Sub(c.saved) < checkpointEvery {
		return c.writer.Mark(state, c.facts)
	}
	c.saved = c.clock
	return c.writer.Checkpoint(state, c.facts)
}
