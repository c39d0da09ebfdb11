package main

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/lgm-gpu/lgm/internal/rundir"
	"github.com/lgm-gpu/lgm/internal/stats"
	"github.com/lgm-gpu/lgm/internal/summary"
)

// result is what the report needs of a finished run.
type result struct {
	plan
	cpuSeconds float64
	summary    *summary.Summary
	// weights correct the draws, chain after chain. They are nil unless they can be trusted.
	weights []float64
	// values[quantity][chain][draw] are on the quantity's scale.
	values [][][]float64
	// steps[chain][draw] counts leapfrog steps, and gradients those of the whole run.
	steps     [][]float64
	gradients float64
	// chances[i] is the posterior mean of the inverse logit of latent value i.
	chances []float64
}

func readResult(ctx context.Context, dir string, p plan, cpuSeconds float64, quantities []quantity) (*result, error) {
	run, err := rundir.Open(dir)
	if err != nil {
		return nil, err
	}
	r := &result{plan: p, cpuSeconds: cpuSeconds}
	if r.summary, err = summary.Compute(ctx, run, summary.Options{Threads: 1}); err != nil {
		return nil, err
	}
	for _, chain := range r.summary.Chains {
		if chain.Facts == nil {
			return nil, fmt.Errorf("chain %d of %s has no record of its work", chain.Chain, dir)
		}
		r.gradients += float64(chain.Facts.Gradients)
	}
	if a := r.summary.Approximation; a != nil && a.Correcting() {
		weighting, err := summary.Weights(run)
		if err != nil {
			return nil, err
		}
		r.weights = slices.Concat(weighting.Weights...)
	}
	return r, r.readDraws(run, quantities)
}

func (r *result) readDraws(run *rundir.Run, quantities []quantity) error {
	names, latent := run.Manifest.ColumnNames(), run.Manifest.Columns(rundir.Latent)
	wanted := append([]int{rundir.ColumnLeapfrogs}, latent...)
	for _, q := range quantities {
		position := slices.Index(names, q.column)
		if position < 0 {
			return fmt.Errorf("%s has no column %s", run.Dir, q.column)
		}
		wanted = append(wanted, position)
	}
	slices.Sort(wanted)
	columns, err := readColumns(run, slices.Compact(wanted))
	if err != nil {
		return err
	}
	r.steps = columns[rundir.ColumnLeapfrogs]
	for _, position := range latent {
		r.chances = append(r.chances, stats.Mean(slices.Concat(mapped(columns[position], inverseLogit)...)))
	}
	for _, q := range quantities {
		chains := columns[slices.Index(names, q.column)]
		if q.log {
			chains = mapped(chains, math.Log)
		}
		r.values = append(r.values, chains)
	}
	return nil
}

// readColumns returns the draws at each of the ascending positions, chain by chain.
func readColumns(run *rundir.Run, positions []int) (map[int][][]float64, error) {
	chains, columns := run.Manifest.Settings.Chains, map[int][][]float64{}
	for _, position := range positions {
		columns[position] = make([][]float64, chains)
	}
	for chain := range chains {
		if _, err := run.Scan(chain+1, positions, func(values []float64) error {
			for k, position := range positions {
				columns[position][chain] = append(columns[position][chain], values[k])
			}
			return nil
		}); err != nil {
			return nil, err
		}
	}
	return columns, nil
}

func mapped(chains [][]float64, f func(float64) float64) [][]float64 {
	out := make([][]float64, len(chains))
	for k, chain := range chains {
		for _, x := range chain {
			out[k] = append(out[k], f(x))
		}
	}
	return out
}

// secondsUntil returns the mean CPU time that a chain had used after so many draws. The
// run's time is shared out evenly among its gradients.
func (r *result) secondsUntil(draws int) float64 {
	var later float64
	for _, steps := range r.steps {
		for _, count := range steps[draws:] {
			later += count
		}
	}
	return r.cpuSeconds * (1 - later/r.gradients) / float64(r.chains)
}

// errorAfter returns the root mean square, over chains, of the error in a chain's
// estimate from its first draws.
func errorAfter(q quantity, chains [][]float64, draws int, reference float64) float64 {
	var sum float64
	for _, chain := range chains {
		miss := q.estimate(chain[:draws]) - reference
		sum += miss * miss
	}
	return math.Sqrt(sum / float64(len(chains)))
}

// longestExact returns the run of full HMC with the most draws.
func longestExact(results []*result) *result {
	var longest *result
	for _, r := range results {
		if r.method == rundir.Full && (longest == nil || r.summary.Draws > longest.summary.Draws) {
			longest = r
		}
	}
	return longest
}
