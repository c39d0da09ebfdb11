package lgm

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/lgm-gpu/lgm/internal/effects"
	"github.com/lgm-gpu/lgm/internal/mixture"
	"github.com/lgm-gpu/lgm/internal/replay"
	"github.com/lgm-gpu/lgm/internal/safecsv"
	"github.com/lgm-gpu/lgm/internal/summary"
)

// EffectsOptions control Effects.
type EffectsOptions struct {
	Averaging
	// Level is the probability of the intervals; the default is 0.9.
	Level float64
	// Screen is among how many columns pairs are sought; the default is 50.
	Screen int
}

// Effect is the posterior of a regression coefficient, on the scale of the latent vector.
type Effect struct {
	// Name is such as "(intercept)", "age", "age^2" or "age:dose", and Kind is then
	// "intercept", "main", "square" or "pair".
	Name    string   `json:"name"`
	Kind    string   `json:"kind"`
	Columns []string `json:"columns"`
	Interval
	// Positive is the probability that the coefficient is above 0.
	Positive float64 `json:"positive"`
	// Scale is the sd by which the model standardized the column, or the product of two,
	// or else 1. Dividing by it gives the effect in the data's units.
	Scale float64 `json:"scale"`
}

// Effects holds the coefficients that a model integrates out.
type Effects struct {
	// Effects are ordered by kind, and then by |mean| times the sd of what they multiply.
	Effects []Effect
	// Notes say how to read them, and Warnings what is in doubt.
	Notes, Warnings []string

	tail    float64
	omitted int
}

// Effects recovers the coefficients behind the constant and gram terms of the covariance,
// and behind products of two gram terms.
func (r *Run) Effects(ctx context.Context, d *Device, options EffectsOptions) (*Effects, error) {
	const defaultDraws, defaultScreen, mostScreened = 1000, 50, 1000
	screen := cmp.Or(options.Screen, defaultScreen)
	tail, err := tailOf(options.Level)
	if err := cmp.Or(err, within("the number of columns to screen", screen, 2, mostScreened)); err != nil {
		return nil, err
	}
	posterior, err := r.Posterior()
	if err != nil {
		return nil, err
	}
	p := posterior.bound.Problem
	regression, err := posterior.bound.Regression()
	if err := cmp.Or(err, effects.Check(p, regression)); err != nil {
		return nil, badInput(err)
	}
	draws, err := r.selectDraws(ctx, p, options.Averaging, replay.Selection{Default: defaultDraws})
	if err != nil {
		return nil, err
	}
	pool, err := r.newPool(p, d, draws, 2*p.Latent.Size*effects.Width)
	if err != nil {
		return nil, err
	}
	defer pool.Close()
	found, notes, err := effects.Compute(ctx, pool, regression, tail, screen)
	if err != nil {
		return nil, classified(err)
	}
	result := &Effects{Notes: append(notes, draws.Notes...), Warnings: draws.Warnings, tail: tail}
	for _, e := range found {
		result.Effects = append(result.Effects, Effect{e.Name, e.Kind, append([]string{}, e.Columns...), Interval(e.Summary), e.Positive, e.Scale})
	}
	return result, nil
}

// Top returns the strongest count effects of each kind.
func (e *Effects) Top(count int) *Effects {
	top, taken := *e, map[string]int{}
	top.Effects = slices.DeleteFunc(slices.Clone(e.Effects), func(effect Effect) bool {
		taken[effect.Kind]++
		return taken[effect.Kind] > count
	})
	top.omitted += len(e.Effects) - len(top.Effects)
	return &top
}

// WriteText writes a table for a terminal.
func (e *Effects) WriteText(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	scaled := slices.ContainsFunc(e.Effects, func(effect Effect) bool { return effect.Scale != 1 })
	fmt.Fprintf(table, "effect\t%s\tP(>0)", strings.Join(mixture.Columns("", e.tail), "\t"))
	if scaled {
		fmt.Fprint(table, "\tscale\tmean per unit")
	}
	for k, x := range e.Effects {
		if k > 1 && x.Kind != e.Effects[k-1].Kind {
			fmt.Fprint(table, "\n\t\t\t\t\t\t")
		}
		fmt.Fprintf(table, "\n%s\t% .3g\t%.3g\t% .3g\t% .3g\t% .3g\t%.3f", summary.Printable(x.Name), x.Mean, x.SD, x.Lower, x.Median, x.Upper, x.Positive)
		if scaled && x.Kind != effects.Intercept {
			fmt.Fprintf(table, "\t%.3g\t% .3g", x.Scale, x.Mean/x.Scale)
		} else if scaled {
			fmt.Fprint(table, "\t\t")
		}
	}
	if fmt.Fprintln(table); e.omitted > 0 {
		fmt.Fprintf(table, "\n%d weaker effects are not shown.\n", e.omitted)
	}
	return table.Flush()
}

// WriteCSV writes a header, and a line for each effect.
func (e *Effects) WriteCSV(w io.Writer) error {
	header := slices.Concat([]string{"name", "kind"}, mixture.Columns("", e.tail), []string{"positive", "scale"})
	return writeCSV(w, header, len(e.Effects), func(i int) []string {
		x := e.Effects[i]
		return slices.Concat([]string{safecsv.Text(x.Name), x.Kind}, x.cells(), []string{mixture.Cell(x.Positive), mixture.Cell(x.Scale)})
	})
}

// WriteJSON writes the effects, with the level of their intervals and the notes.
func (e *Effects) WriteJSON(w io.Writer) error {
	return summary.EncodeJSON(w, struct {
		Level    float64  `json:"level"`
		Effects  []Effect `json:"effects"`
		Notes    []string `json:"notes,omitempty"`
		Warnings []string `json:"warnings,omitempty"`
	}{1 - 2*e.tail, e.Effects, e.Notes, e.Warnings})
}
