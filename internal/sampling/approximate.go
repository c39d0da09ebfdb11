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

// approximate fits ADVI and draws from the fit. It saves no checkpoint: to resume is
// to repeat the fit, which gives the same draws.
func (c *chain) approximate(ctx context.Context) error {
	s := c.settings
	x, err := c.density.Start(ctx, s.Init, s.Seed, c.number)
	if err != nil {
		return err
	}
	config := adviConfig(s)
	progress := Progress{Chain: c.number, Warmup: s.ADVIIterations, Total: s.ADVIIterations + s.Draws}
	config.Seed = c.streams.at(forFit, 0).Uint64()
	config.Progress = func(iteration int, _ float64) {
		progress.Iteration = iteration
		c.job.report(progress)
	}
	fit, err := advi.Fit(ctx, c.density, x, config)
	if err != nil {
		return err
	}
	c.account(true)
	c.facts.ADVIConverged, c.facts.ADVIIterations, c.facts.ELBO = fit.Converged, fit.Iterations, rundir.Number(fit.ELBO)
	for draw := 0; draw < s.Draws; draw += s.Thin {
		if err := cmp.Or(ctx.Err(), c.drawFrom(fit.Gaussian, x, draw)); err != nil {
			return err
		}
		c.facts.Iteration = min(draw+s.Thin, s.Draws)
		c.account(false)
		progress.Iteration = progress.Warmup + c.facts.Iteration
		c.job.report(progress)
	}
	return nil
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
