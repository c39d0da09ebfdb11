package summary

import (
	"fmt"
	"math"
	"slices"

	"github.com/lgm-gpu/lgm/internal/rundir"
	"github.com/lgm-gpu/lgm/internal/stats"
)

// Quality says how far an approximation can be trusted.
type Quality string

// The qualities.
const (
	Exact       Quality = "exact"       // the ratios are constant
	Reliable    Quality = "reliable"    // close, and the weights remove what bias is left
	Correctable Quality = "correctable" // the weights help, but may leave much of the bias
	Unreliable  Quality = "unreliable"  // the weights cannot correct it
	Unknown     Quality = "unknown"     // too few draws to tell
)

const (
	goodK   = 0.5 // below it the ratios have a finite variance
	usableK = 0.7
	// minJudgedDraws and minWeightedESS are where a Pareto fit and a weighted mean
	// begin to mean something.
	minJudgedDraws = 100
	minWeightedESS = 100
	// Pareto k ignores scale, so it can be high for log ratios that span less than
	// this, although no weighting could then move an estimate.
	negligibleSpread = 0.05
)

// Approximation judges the Laplace or variational approximation by the
// importance ratios of its draws against the exact posterior.
type Approximation struct {
	Verdict     Quality `json:"verdict"`
	ParetoK     Number  `json:"pareto_k"` // -Inf if Exact, +Inf if it cannot be fitted
	WeightedESS Number  `json:"weighted_ess"`
	Text        string  `json:"text"`
	Advice      string  `json:"advice,omitempty"`
}

// Correcting reports whether the weights both can and need to be applied.
func (a *Approximation) Correcting() bool {
	return a.Verdict == Reliable || a.Verdict == Correctable
}

// Weighting holds the Pareto-smoothed importance weights of a run.
type Weighting struct {
	Approximation
	// Weights[chain][draw] sum to 1 over the run; chains count from 0. They are
	// nil if a ratio is not a number, and fit for use only if Correcting or Exact.
	Weights [][]float64
}

// Weights smooths the importance ratios of the draws that a run holds now. It
// returns nil if there are none, as for the full method.
func Weights(run *rundir.Run) (*Weighting, error) {
	table, err := run.OpenTable(1)
	if err != nil {
		return nil, err
	}
	defer table.Close()
	return weigh(&run.Manifest, table)
}

func weigh(m *rundir.Manifest, table *rundir.Table) (*Weighting, error) {
	var ratios []float64
	err := table.Blocks(m.Columns(rundir.LogRatio), 0, func(_ int, block [][][]float64) error {
		ratios = slices.Concat(block[0]...)
		return nil
	})
	if err != nil || len(ratios) == 0 {
		return nil, err
	}
	w := &Weighting{}
	var weights []float64
	if w.Approximation, weights = judge(m.Method, ratios); weights != nil {
		for _, rows := range table.Rows() {
			w.Weights, weights = append(w.Weights, weights[:rows:rows]), weights[rows:]
		}
	}
	return w, nil
}

// pooled returns the weights chain after chain, or nil if none should be applied.
func (w *Weighting) pooled() []float64 {
	if w == nil || !w.Correcting() {
		return nil
	}
	return slices.Concat(w.Weights...)
}

func judge(method rundir.Method, ratios []float64) (Approximation, []float64) {
	subject, remedy := "The Laplace approximation", "Run again with --method full, which samples the exact posterior."
	if method == rundir.ADVI {
		subject, remedy = "The variational approximation", "Run again with --method laplace or --method full."
	}
	// Given the parameters, each latent draw is independent, so r_eff is taken as 1.
	smoothed, err := stats.PSIS(ratios, 1)
	if err != nil {
		nan := Number(math.NaN())
		return Approximation{Unreliable, nan, nan, fmt.Sprintf("%s is unreliable: %v.", subject, err), remedy}, nil
	}
	a := Approximation{Verdict: grade(smoothed, ratios), ParetoK: Number(smoothed.K), WeightedESS: Number(smoothed.ESS)}
	figures := fmt.Sprintf("(Pareto k %.2f, weighted ESS %.0f of %d draws)", smoothed.K, smoothed.ESS, len(ratios))
	switch a.Verdict {
	case Exact:
		a.Text = subject + " is exact for this model: all draws have the same importance ratio."
	case Reliable:
		a.Text = subject + " is reliable " + figures + "."
	case Correctable:
		a.Text = subject + " is rough " + figures + ", and importance weights may remove only part of its bias."
		a.Advice = "Prefer the corrected estimates, and confirm what matters with --method full."
	case Unreliable:
		a.Text = subject + " is unreliable " + figures + ": the estimates may be biased, and importance weights cannot correct them."
		a.Advice = remedy
	case Unknown:
		a.Text = fmt.Sprintf("%s cannot be judged from only %s.", subject, plural(len(ratios), "draw"))
		a.Advice = moreDraws
	}
	return a, smoothed.Weights
}

func grade(smoothed stats.Smoothed, ratios []float64) Quality {
	n := float64(len(ratios))
	switch {
	case smoothed.Constant && n >= minStuckDraws:
		return Exact
	case n < minJudgedDraws:
		return Unknown
	case slices.Max(ratios)-slices.Min(ratios) < negligibleSpread:
		return Reliable
	case smoothed.K > usableK || smoothed.ESS < min(minWeightedESS, n/4):
		return Unreliable
	case smoothed.K > 1-1/math.Log10(n): // a tail this heavy needs 10^(1/(1-k)) draws
		return Unknown
	case smoothed.K > goodK || smoothed.ESS < n/10:
		return Correctable
	}
	return Reliable
}
