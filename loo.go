package lgm

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strconv"
	"text/tabwriter"

	"github.com/lgm-gpu/lgm/internal/loo"
	"github.com/lgm-gpu/lgm/internal/mixture"
	"github.com/lgm-gpu/lgm/internal/replay"
	"github.com/lgm-gpu/lgm/internal/rundir"
	"github.com/lgm-gpu/lgm/internal/safecsv"
	"github.com/lgm-gpu/lgm/internal/summary"
)

// LOOOptions control LOO and Compare.
type LOOOptions struct {
	// Draws caps the number of the run's draws that are used; the default is 1000.
	Draws int
	// At, unless nil, fixes every hyperparameter, in place of the draws.
	At Values
}

// LOO is leave-one-out cross-validation of one run.
type LOO struct {
	// Run is the run's directory.
	Run string
	// ELPD is the expected log predictive density, and P the effective number of parameters.
	ELPD, SE, P float64
	// Difference is ELPD less the best in a Comparison, and DifferenceSE its standard error.
	Difference, DifferenceSE float64
	// HighK counts the points whose Pareto k is too high for the number of draws.
	HighK, Draws int
	// Points has an entry for each row that has a response.
	Points          []LOOPoint
	Notes, Warnings []string
}

// LOOPoint is the share of one observation in a LOO.
type LOOPoint struct {
	Outcome string
	// Row counts from 1.
	Row int
	// ParetoK is -Inf where leaving the row out does not move the hyperparameters.
	ELPD, P, ParetoK float64
}

// LOO estimates how well each observation is predicted from all the others.
func (r *Run) LOO(ctx context.Context, d *Device, options LOOOptions) (*LOO, error) {
	const defaultDraws = 1000
	posterior, err := r.Posterior()
	if err != nil {
		return nil, err
	}
	p := posterior.bound.Problem
	draws, err := r.selectDraws(ctx, p, Averaging{Draws: options.Draws, At: options.At}, replay.Selection{Default: defaultDraws, Integrated: true})
	if err != nil {
		return nil, err
	}
	pool, err := r.newPool(p, d, draws, 0)
	if err != nil {
		return nil, err
	}
	defer pool.Close()
	points, err := loo.Compute(ctx, pool)
	if err != nil {
		return nil, classified(err)
	}
	result := &LOO{Run: r.Dir(), Draws: len(draws.Phi), Warnings: draws.Warnings}
	if result.Draws > 1 {
		result.Warnings = append(result.Warnings, loo.Warnings(points, result.Draws)...)
	} else {
		result.Notes = append(result.Notes, "the hyperparameters are fixed at one point, so leaving a row out does not move them")
	}
	if r.dir.Manifest.Method != rundir.Laplace && !p.Quadratic() {
		result.Notes = append(result.Notes, "the hyperparameters are the run's, but the latent vector is integrated out by the Laplace approximation")
	}
	for _, point := range points {
		result.Points = append(result.Points, LOOPoint{point.Outcome, point.Row, point.ELPD, point.P, point.ParetoK})
		if result.P += point.P; point.ParetoK > loo.Threshold(result.Draws) {
			result.HighK++
		}
	}
	result.ELPD, result.SE = result.total(func(i int) float64 { return result.Points[i].ELPD })
	return result, nil
}

func (l *LOO) total(value func(point int) float64) (sum, se float64) {
	values := make([]float64, len(l.Points))
	for i := range values {
		values[i] = value(i)
	}
	return loo.Total(values)
}

// Comparison holds the cross-validation of some runs, the best first.
type Comparison []*LOO

// Compare cross-validates runs, and sets their differences from the best. It refuses runs
// whose responses differ.
func Compare(ctx context.Context, d *Device, runs []*Run, options LOOOptions) (Comparison, error) {
	unchecked, err := checkComparable(runs)
	if err != nil {
		return nil, err
	}
	c := make(Comparison, len(runs))
	for k, run := range runs {
		if c[k], err = run.LOO(ctx, d, options); err != nil {
			return nil, fmt.Errorf("%s: %w", run.Dir(), err)
		}
		if unchecked[k] && len(runs) > 1 {
			c[k].Notes = append(c[k].Notes, "a likelihood written with loglik is comparable only if it keeps all its constants and has the same response")
		}
	}
	slices.SortStableFunc(c, func(a, b *LOO) int { return cmp.Compare(b.ELPD, a.ELPD) })
	for _, l := range c[1:] {
		l.Difference, l.DifferenceSE = l.total(func(i int) float64 { return l.Points[i].ELPD - c[0].Points[i].ELPD })
	}
	return c, nil
}

// checkComparable also reports which runs have a response that it can only guess.
func checkComparable(runs []*Run) (unchecked []bool, err error) {
	if len(runs) == 0 || slices.Contains(runs, nil) {
		return nil, badInputf("a comparison needs at least one run, and none may be nil")
	}
	responses, unchecked := make([][]loo.Response, len(runs)), make([]bool, len(runs))
	for k, run := range runs {
		posterior, err := run.Posterior()
		if err != nil {
			return nil, err
		}
		for j, columns := range posterior.bound.Responses() {
			block := posterior.bound.Blocks[j]
			known := block.Family != nil
			responses[k] = append(responses[k], loo.Response{Name: block.Name, Columns: columns, Known: known, Discrete: known && block.Family.Discrete()})
			unchecked[k] = unchecked[k] || !known
		}
		for j := range k {
			if err := loo.Comparable(responses[j], responses[k]); err != nil {
				return nil, badInputf("%s and %s cannot be compared: %w", runs[j].Dir(), run.Dir(), err)
			}
		}
	}
	return unchecked, nil
}

// WriteText writes a table for a terminal.
func (c Comparison) WriteText(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	if fmt.Fprint(table, "run\telpd\tse\tp_loo\thigh k"); len(c) > 1 {
		fmt.Fprint(table, "\telpd_diff\tse_diff")
	}
	for _, l := range c {
		fmt.Fprintf(table, "\n%s\t%.2f\t%.2f\t%.2f\t%d of %d", summary.Printable(l.Run), l.ELPD, l.SE, l.P, l.HighK, len(l.Points))
		if len(c) > 1 {
			fmt.Fprintf(table, "\t%.2f\t%.2f", l.Difference, l.DifferenceSE)
		}
	}
	fmt.Fprintln(table)
	return table.Flush()
}

// WriteCSV writes a header, and a line for each point of each run.
func (c Comparison) WriteCSV(w io.Writer) error {
	var lines [][]string
	for _, l := range c {
		for _, p := range l.Points {
			lines = append(lines, []string{
				safecsv.Text(l.Run), safecsv.Text(p.Outcome), strconv.Itoa(p.Row), mixture.Cell(p.ELPD), mixture.Cell(p.P), mixture.Cell(p.ParetoK),
			})
		}
	}
	return writeCSV(w, []string{"run", "outcome", "row", "elpd", "p_loo", "pareto_k"}, len(lines), func(i int) []string { return lines[i] })
}

// WriteJSON writes an array with an object for each run, its points included.
func (c Comparison) WriteJSON(w io.Writer) error {
	type number = summary.Number
	type point struct {
		Outcome string `json:"outcome"`
		Row     int    `json:"row"`
		ELPD    number `json:"elpd"`
		P       number `json:"p_loo"`
		ParetoK number `json:"pareto_k"`
	}
	type run struct {
		Run          string   `json:"run"`
		ELPD         number   `json:"elpd"`
		SE           number   `json:"se"`
		P            number   `json:"p_loo"`
		Difference   number   `json:"elpd_diff"`
		DifferenceSE number   `json:"se_diff"`
		HighK        int      `json:"high_k"`
		Draws        int      `json:"draws"`
		Notes        []string `json:"notes,omitempty"`
		Warnings     []string `json:"warnings,omitempty"`
		Points       []point  `json:"pointwise"`
	}
	runs := make([]run, len(c))
	for k, l := range c {
		runs[k] = run{
			l.Run, number(l.ELPD), number(l.SE), number(l.P), number(l.Difference), number(l.DifferenceSE), l.HighK, l.Draws, l.Notes, l.Warnings, nil,
		}
		for _, p := range l.Points {
			runs[k].Points = append(runs[k].Points, point{p.Outcome, p.Row, number(p.ELPD), number(p.P), number(p.ParetoK)})
		}
	}
	return summary.EncodeJSON(w, runs)
}
