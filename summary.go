package lgm

import (
	"context"
	"io"
	"math"
	"strings"

	"github.com/lgm-gpu/lgm/internal/rundir"
	"github.com/lgm-gpu/lgm/internal/summary"
)

// SummaryOptions control Summary.
type SummaryOptions struct {
	// Variables selects scalars, vectors ("theta"), elements ("theta[3]") or labels.
	// The default is all.
	Variables []string
	// Threads caps the use of the processor.
	Threads int
}

// Summary holds a run's estimates and diagnostics.
type Summary struct {
	// Verdict is one sentence on how far the run can be trusted.
	Verdict string
	// Warnings say in plain words what went wrong, and what to do.
	Warnings []string
	// Partial reports that the run is not finished.
	Partial            bool
	Draws, Divergences int
	// ParetoK and WeightedESS judge the approximation by its importance ratios. They are
	// NaN for the full method, and ParetoK is -Inf where the approximation is exact.
	ParetoK, WeightedESS float64
	// Estimates has one entry for each parameter element and latent value.
	Estimates []Estimate

	full     *summary.Summary
	selected bool
}

// Estimate describes the posterior of one number.
type Estimate struct {
	// Name is such as "alpha" or "theta[3]". Label is that of its column or group, if any.
	Name, Label            string
	Mean, SD, Q5, Q50, Q95 float64
	MCSEMean, MCSESD       float64
	RHat, ESSBulk, ESSTail float64
	// CorrectedMean and CorrectedSD are weighted towards the exact posterior. They are
	// NaN where the weights are not needed, or cannot be trusted.
	CorrectedMean, CorrectedSD float64
}

// Summary summarises the draws that the run holds now.
func (r *Run) Summary(ctx context.Context, options SummaryOptions) (*Summary, error) {
	full, err := summary.Compute(ctx, r.dir, summary.Options{Threads: max(0, options.Threads)})
	if err != nil {
		return nil, classified(err)
	}
	s := &Summary{
		Verdict: full.Verdict, Partial: full.Partial, Draws: full.Draws, ParetoK: math.NaN(), WeightedESS: math.NaN(),
		full: full, selected: len(options.Variables) > 0,
	}
	if s.selected {
		if s.full, err = full.Select(options.Variables); err != nil {
			return nil, badInput(err)
		}
	}
	for _, warning := range full.Warnings {
		s.Warnings = append(s.Warnings, strings.TrimSpace(warning.Text+" "+warning.Advice))
	}
	for _, chain := range full.Chains {
		s.Divergences += chain.Divergences
	}
	if a := full.Approximation; a != nil {
		s.ParetoK, s.WeightedESS = float64(a.ParetoK), float64(a.WeightedESS)
	}
	for _, v := range s.full.Variables {
		if v.Role == rundir.Parameter || v.Role == rundir.Latent || s.selected {
			s.Estimates = append(s.Estimates, newEstimate(v))
		}
	}
	return s, nil
}

func newEstimate(v summary.Variable) Estimate {
	e := Estimate{
		Name: v.Name, Label: v.Label, Mean: float64(v.Mean), SD: float64(v.SD),
		Q5: float64(v.Q5), Q50: float64(v.Q50), Q95: float64(v.Q95), MCSEMean: float64(v.MCSEMean), MCSESD: float64(v.MCSESD),
		RHat: float64(v.RHat), ESSBulk: float64(v.ESSBulk), ESSTail: float64(v.ESSTail),
		CorrectedMean: math.NaN(), CorrectedSD: math.NaN(),
	}
	if c := v.Corrected; c != nil {
		e.CorrectedMean, e.CorrectedSD = float64(c.Mean), float64(c.SD)
	}
	return e
}

// Estimate returns the estimate of the given name, and whether there is one.
func (s *Summary) Estimate(name string) (Estimate, bool) {
	for _, e := range s.Estimates {
		if e.Name == name {
			return e, true
		}
	}
	return Estimate{}, false
}

// Detail says how much of a summary WriteText shows.
type Detail int

// The levels of detail. Long vectors are abridged in all but the last.
const (
	Normal Detail = iota
	Brief
	Complete
)

// WriteText writes the tables and the verdict for a terminal.
func (s *Summary) WriteText(w io.Writer, detail Detail) error {
	return s.full.WriteText(w, summary.TextOptions{Short: detail == Brief, All: detail == Complete || s.selected, NoWarnings: true})
}

// WriteWarnings writes the warnings and notes for a terminal.
func (s *Summary) WriteWarnings(w io.Writer) error { return s.full.WriteWarnings(w) }

// WriteJSON writes everything, with more than the fields hold.
func (s *Summary) WriteJSON(w io.Writer) error { return s.full.WriteJSON(w) }
