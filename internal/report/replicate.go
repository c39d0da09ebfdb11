package report

import (
	"context"
	"slices"

	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/rundir"
	"github.com/lgm-gpu/lgm/internal/simulate"
)

const (
	mostReplicates = 400
	mostCheckRows  = 5000
)

// replication holds data drawn anew from the posterior, for some rows of one likelihood.
type replication struct {
	block    *problem.Block
	rows     []int
	observed []float64
	// centres sums each row's expected response over the draws.
	centres    []float64
	replicates [][]float64
	// skipped counts the draws that gave no replicate, and reason says why one did not.
	skipped int
	reason  error
}

// replicate draws new responses at evenly spaced draws of the run.
func (b *builder) replicate(ctx context.Context) ([]replication, error) {
	all := make([]replication, len(b.Problem.Blocks))
	for k := range all {
		if all[k].block = &b.Problem.Blocks[k]; all[k].block.Family != nil {
			block := all[k].block
			rows := pick(block.Observed, spaced(len(block.Observed), mostCheckRows))
			all[k].rows, all[k].observed, all[k].centres = rows, pick(block.Response, rows), make([]float64, len(rows))
		}
	}
	m, dim := &b.Run.Manifest, b.Problem.Dim
	columns := slices.Concat(m.Columns(rundir.Parameter), m.Columns(rundir.Latent))
	responder, rng := simulate.NewResponder(b.Target), simulate.Stream(m.Settings.Seed, -1)
	wanted, row := spaced(b.summary.Draws, mostReplicates), -1
	visit := func(values []float64) error {
		if row++; len(wanted) == 0 || row != wanted[0] {
			return nil
		}
		wanted = wanted[1:]
		responder.MoveTo(values[:dim], values[dim:])
		for k := range all {
			r := &all[k]
			if r.rows == nil {
				continue
			}
			replicate, err := responder.Draw(k, r.rows, rng)
			if err != nil {
				r.skipped, r.reason = r.skipped+1, err
				continue
			}
			r.replicates = append(r.replicates, replicate)
			for i, centre := range pick(responder.Centres(k), r.rows) {
				r.centres[i] += centre
			}
		}
		return ctx.Err()
	}
	for chain := range m.Settings.Chains {
		if _, err := b.Run.Scan(chain+1, columns, visit); err != nil {
			return nil, err
		}
	}
	return all, nil
}
