package sampling

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/lgm-gpu/lgm/internal/advi"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/rundir"
)

// approximate fits ADVI, unless the checkpoint holds the fit, and draws from it.
func (c *chain) approximate(ctx context.Context, checkpoint *rundir.Checkpoint) error {
	var q *advi.Gaussian
	var err error
	if checkpoint == nil {
		q, err = c.fit(ctx)
	} else if q, err = advi.Restore(checkpoint.State, c.density.Dim(), adviConfig(c.settings).FullRank); err != nil {
		err = fmt.Errorf("reading the checkpoint: %w", err)
	}
	if err != nil {
		return err
	}
	state, err := q.MarshalBinary()
	if err != nil {
		return err
	}
	if err := c.writer.Checkpoint(state, c.facts); err != nil {
		return err
	}
	// The draws are independent, so the chain can go on from wherever it stops.
	return cmp.Or(c.drawAll(ctx, q), c.writer.Mark(state, c.facts))
}

func (c *chain) fit(ctx context.Context) (*advi.Gaussian, error) {
	s := c.settings
	x, err := c.density.Start(ctx, s.Init, s.Seed, c.number)
	if err != nil {
		return nil, err
	}
	config := adviConfig(s)
	config.Seed = c.streams.at(forFit, 0).Uint64()
	config.Progress = func(iteration int, _ float64) { c.report(iteration, s.ADVIIterations) }
	fit, err := advi.Fit(ctx, c.density, x, config)
	if err != nil {
		return nil, err
	}
	c.account(true)
	c.facts.ADVIConverged, c.facts.ADVIIterations, c.facts.ELBO = fit.Converged, fit.Iterations, rundir.Number(fit.ELBO)
	c.facts.ADVIProblem = fit.Problem
	return fit.Gaussian, nil
}

func (c *chain) drawAll(ctx context.Context, q *advi.Gaussian) error {
	s, x := c.settings, make([]float64, c.density.Dim())
	for {
		draw := c.writer.Rows() * s.Thin
		c.facts.Iteration = min(draw, s.Draws)
		c.account(false)
		c.report(s.ADVIIterations+c.facts.Iteration, s.ADVIIterations)
		if draw >= s.Draws {
			return nil
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := c.drawFrom(q, x, draw); err != nil {
			return err
		}
	}
}

// drawFrom writes one draw. A point at which the model fails has no density, so it is
// counted and drawn again.
func (c *chain) drawFrom(q *advi.Gaussian, x []float64, draw int) (err error) {
	const mostTries = 100
	rng := c.streams.at(forDraw, draw)
	for range mostTries {
		logQ := q.Draw(x, rng)
		var logP float64
		if logP, err = c.density.record(c.row[rundir.SamplerColumns:], x, rng); err == nil {
			c.row[rundir.ColumnLogDensity], c.row[len(c.row)-1] = logP, logP-logQ
			return c.writeRow()
		}
		if _, ok := errors.AsType[*problem.Failure](c.density.rejection(err)); !ok {
			return err
		}
	}
	return fmt.Errorf("the model fails at %d draws in a row from the variational fit: %w", mostTries, err)
}
