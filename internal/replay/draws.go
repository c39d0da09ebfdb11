// Package replay goes back over the draws of a run, and rebuilds at each the
// distribution of the latent vector, for predictions, effects and cross-validation.
package replay

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/lgm-gpu/lgm/internal/rundir"
	"github.com/lgm-gpu/lgm/internal/summary"
)

// ErrUnusable marks a run whose draws cannot give what was asked.
var ErrUnusable = errors.New("the draws cannot be used")

const (
	// pinnedDraws is the default where the latent vector is not integrated out, so
	// that each draw tells less.
	pinnedDraws = 4000
	// leastJitter keeps a singular K factorable, and adds 1e-5 of a prior sd in noise.
	leastJitter = 1e-10
)

// Draws is a weighted sample from a posterior.
type Draws struct {
	Phi [][]float64
	// Theta is nil where the Laplace approximation at each phi stands for the latent
	// vector. Otherwise answers are conditional on it, with this Jitter on K.
	Theta  [][]float64
	Jitter float64
	// Weights are positive, and sum to 1.
	Weights         []float64
	Notes, Warnings []string
}

// At returns the sample that is one point.
func At(phi []float64) *Draws { return &Draws{Phi: [][]float64{phi}, Weights: []float64{1}} }

// Selection says which draws to read.
type Selection struct {
	// Most caps their number. If it is 0, Default does so where Theta is not needed.
	Most, Default int
	// Weighted applies the run's importance weights.
	Weighted bool
	// Integrated leaves out Theta whatever the run's method.
	Integrated bool
}

// Read takes evenly spaced draws from all the chains, finished or not.
func Read(ctx context.Context, run *rundir.Run, s Selection) (*Draws, error) {
	d, m := &Draws{Jitter: max(run.Manifest.Settings.Jitter, leastJitter)}, &run.Manifest
	weights, weighted, err := d.weigh(run, s.Weighted)
	if err != nil {
		return nil, err
	}
	pinned := !s.Integrated && (weighted || m.Method != rundir.Laplace)
	if s.Most == 0 {
		if s.Most = s.Default; pinned {
			s.Most = pinnedDraws
		}
	}
	pooled := slices.Concat(weights...)
	if len(pooled) == 0 {
		return nil, fmt.Errorf("%w: %s has none yet; go on with: lgm-gpu resume %[2]s", ErrUnusable, run.Dir)
	}
	if planned := m.Settings.Chains * m.Settings.Rows(); len(pooled) < planned {
		d.Warnings = append(d.Warnings, fmt.Sprintf("the run is partial: it has %d of its %d draws", len(pooled), planned))
	}
	if len(pooled) > s.Most {
		for k, count := range Apportion(pooled, s.Most) {
			pooled[k] = float64(count) / float64(s.Most)
		}
	}
	for k, chain := range weights {
		if err := d.readChain(ctx, run, k+1, pooled[:len(chain)], pinned); err != nil {
			return nil, err
		}
		pooled = pooled[len(chain):]
	}
	if m.Method == rundir.ADVI && !weighted {
		d.Warnings = append(d.Warnings, "the draws come from a variational fit, which often understates uncertainty")
	}
	return d, nil
}

// weigh returns a weight for each draw of each chain, and whether they differ.
func (d *Draws) weigh(run *rundir.Run, wanted bool) (weights [][]float64, weighted bool, err error) {
	switch w, err := summary.Weights(run); {
	case err != nil:
		return nil, false, err
	case !wanted:
		if w != nil && (w.Verdict == summary.Unreliable || w.Verdict == summary.Correctable) {
			d.Warnings = append(d.Warnings, "these results are not corrected. "+w.Text)
		}
	case w == nil || w.Verdict == summary.Exact:
		d.Notes = append(d.Notes, "these draws come from the exact posterior, and need no weights")
	case !w.Correcting():
		return nil, false, fmt.Errorf("%w with weights. %s %s", ErrUnusable, w.Text, w.Advice)
	default:
		d.Notes = append(d.Notes, "the draws are weighted towards the exact posterior. "+w.Text)
		return w.Weights, true, nil
	}
	table, err := run.OpenTable(1)
	if err != nil {
		return nil, false, err
	}
	defer table.Close()
	total := 0
	for _, rows := range table.Rows() {
		total += rows
	}
	for _, rows := range table.Rows() {
		weights = append(weights, slices.Repeat([]float64{1 / float64(total)}, rows))
	}
	return weights, false, nil
}

// readChain keeps the rows that have a weight. The chain may have grown since they
// were counted.
func (d *Draws) readChain(ctx context.Context, run *rundir.Run, chain int, weights []float64, pinned bool) error {
	columns := run.Manifest.Columns(rundir.Parameter)
	dim, row := len(columns), 0
	if pinned {
		columns = append(columns, run.Manifest.Columns(rundir.Latent)...)
	}
	rows, err := run.Scan(chain, columns, func(values []float64) error {
		if row < len(weights) && weights[row] > 0 {
			values = slices.Clone(values)
			d.Phi, d.Weights = append(d.Phi, values[:dim]), append(d.Weights, weights[row])
			if pinned {
				d.Theta = append(d.Theta, values[dim:])
			}
		}
		row++
		return ctx.Err()
	})
	if err == nil && rows < len(weights) {
		return fmt.Errorf("%s shrank while it was being read; try again", run.ChainPath(chain))
	}
	return err
}

// Apportion shares out total units in proportion to weights that sum to 1, by
// systematic sampling. Equal weights give evenly spaced units.
func Apportion(weights []float64, total int) []int {
	counts := make([]int, len(weights))
	reached, given := 0.0, 0
	for k, w := range weights {
		reached += w
		counts[k] = min(total, int(reached*float64(total)+0.5)) - given
		given += counts[k]
	}
	return counts
}
