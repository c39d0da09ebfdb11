package summary

import (
	"errors"
	"math"
	"slices"

	"github.com/lgm-gpu/lgm/internal/rundir"
	"github.com/lgm-gpu/lgm/internal/stats"
)

// Chain describes the sampler's work on one chain. All is of the kept draws, but
// Divergences also counts the iterations that thinning left out.
type Chain struct {
	Chain         int           `json:"chain"`
	Draws         int           `json:"draws"`
	Divergences   int           `json:"divergences"`
	MaxDepthHits  int           `json:"max_depth_hits"`
	AcceptStat    Number        `json:"accept_stat"` // these three are means
	StepSize      Number        `json:"step_size"`
	LeapfrogSteps Number        `json:"leapfrog_steps"`
	EBFMI         Number        `json:"ebfmi"`
	Facts         *rundir.Facts `json:"facts"` // nil before the first checkpoint
	stuck         bool
}

// minStuckDraws is too long a run of rejections to be chance.
const minStuckDraws = 20

func (s *Summary) describeChains(run *rundir.Run, table *rundir.Table, memory int) error {
	nan := Number(math.NaN())
	for i, rows := range table.Rows() {
		facts, err := run.Facts(i + 1)
		if errors.Is(err, rundir.ErrCorrupt) {
			// The draws are still worth reading.
			s.warn("checkpoint", "Until then, that chain's failed Newton solves and timings are unknown.", "%s.", Printable(err.Error()))
		} else if err != nil {
			return err
		}
		s.Chains = append(s.Chains, Chain{
			Chain: i + 1, Draws: rows, Facts: facts, AcceptStat: nan, StepSize: nan, LeapfrogSteps: nan, EBFMI: nan,
		})
		s.Draws += rows
	}
	s.Partial = s.Draws < s.ExpectedDraws
	s.DiagnosticDraws, s.DiagnosticChains = stats.CommonLength(table.Rows())
	if s.Method == rundir.ADVI {
		return nil
	}
	columns := []int{
		rundir.ColumnAcceptStat, rundir.ColumnStepSize, rundir.ColumnTreeDepth,
		rundir.ColumnLeapfrogs, rundir.ColumnDivergent, rundir.ColumnEnergy,
	}
	// A move changes every parameter, so one shows whether a chain is stuck.
	if parameters := run.Manifest.Columns(rundir.Parameter); len(parameters) > 0 {
		columns = append(columns, parameters[0])
	}
	return table.Blocks(columns, memory, func(first int, block [][][]float64) error {
		for i, chains := range block {
			for chain, draws := range chains {
				s.Chains[chain].read(columns[first+i], draws, run.Manifest.Settings.MaxDepth)
			}
		}
		return nil
	})
}

func (c *Chain) read(column int, draws []float64, maxDepth int) {
	switch column {
	case rundir.ColumnAcceptStat:
		c.AcceptStat = Number(stats.Mean(draws))
	case rundir.ColumnStepSize:
		c.StepSize = Number(stats.Mean(draws))
	case rundir.ColumnTreeDepth:
		c.MaxDepthHits = count(draws, func(depth float64) bool { return depth >= float64(maxDepth) })
	case rundir.ColumnLeapfrogs:
		c.LeapfrogSteps = Number(stats.Mean(draws))
	case rundir.ColumnDivergent:
		c.Divergences = count(draws, func(flag float64) bool { return flag != 0 })
		// After a kill the facts lag behind the rows.
		if c.Facts != nil {
			c.Divergences = max(c.Divergences, c.Facts.Divergences)
		}
	case rundir.ColumnEnergy:
		c.EBFMI = Number(stats.EBFMI(draws))
	default:
		c.stuck = len(draws) >= minStuckDraws && slices.Min(draws) == slices.Max(draws)
	}
}

func count[T any](items []T, matches func(T) bool) int {
	n := 0
	for _, item := range items {
		if matches(item) {
			n++
		}
	}
	return n
}
