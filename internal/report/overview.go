package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lgm-gpu/lgm/internal/rundir"
	"github.com/lgm-gpu/lgm/internal/summary"
)

func (b *builder) headline() *Report {
	s, p := b.summary, b.Problem
	r := &Report{
		Title: s.Model, Verdict: s.Verdict, Tone: "good", Warnings: slices.Clone(s.Warnings),
		Subtitle: fmt.Sprintf("Observations: %d · latent values: %d · parameters: %d · method: %s", p.Observations(), p.Latent.Size, p.Dim, s.Method),
		Notes:    append(mapped(s.Notes, func(m summary.Message) string { return m.Text }), b.Notes...),
		Tiles:    []tile{{fmt.Sprint(s.Draws), "draws"}},
	}
	if s.Partial {
		r.Tiles[0].Label = fmt.Sprintf("of %d draws so far", s.ExpectedDraws)
	}
	a := s.Approximation
	switch {
	case s.Draws == 0 || slices.ContainsFunc(s.Warnings, summary.Message.Grave):
		r.Tone = "bad"
	case len(s.Warnings) > 0 || a != nil && (a.Verdict == summary.Correctable || a.Verdict == summary.Unknown):
		r.Tone = "care"
	}
	if s.Method != rundir.ADVI && s.Draws > 0 {
		r.Tiles = append(r.Tiles, b.chainTiles()...)
	}
	if a != nil && a.Verdict == summary.Exact {
		r.Tiles = append(r.Tiles, tile{"exact", "approximation"})
	} else if a != nil {
		r.Tiles = append(r.Tiles, tile{number("%.2f", a.ParetoK), "Pareto k"}, tile{number("%.0f", a.WeightedESS), "weighted ESS"})
	}
	return r
}

func (b *builder) chainTiles() []tile {
	divergences, rHat, negativeESS := 0, summary.Number(math.NaN()), summary.Number(math.NaN())
	for _, c := range b.summary.Chains {
		divergences += c.Divergences
	}
	// cmp.Compare puts NaN below every number.
	highest := func(values ...summary.Number) summary.Number { return slices.MaxFunc(values, cmp.Compare) }
	for _, v := range b.summary.Variables[:1+b.Problem.Dim+b.Problem.Latent.Size] {
		rHat, negativeESS = highest(rHat, v.RHat), highest(negativeESS, -v.ESSBulk, -v.ESSTail)
	}
	return []tile{
		{fmt.Sprint(divergences), "divergences"}, {number("%.3f", rHat), "highest R-hat"},
		{number("%.0f", summary.Number(math.Floor(float64(-negativeESS)))), "lowest ESS"},
	}
}

func number(format string, n summary.Number) string {
	if !finite(float64(n)) {
		return "-"
	}
	return fmt.Sprintf(format, n)
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

func (b *builder) approximation() section {
	const shown = 8
	a := b.summary.Approximation
	if a == nil {
		return section{}
	}
	s := section{ID: "approximation", Title: "Approximation", Text: []string{strings.TrimSpace(a.Text + " " + a.Advice)}}
	if a.Verdict == summary.Exact {
		return s
	}
	s.Text = append(s.Text, "Each draw is weighted by the ratio of the exact posterior to the approximate one. Pareto k measures "+
		"the tail of those ratios: up to 0.5 is good, up to 0.7 the weights can still correct the draws, and above that they cannot.")
	if !a.Correcting() {
		return s
	}
	shift := func(v summary.Variable) summary.Number { return (v.Corrected.Mean - v.Mean) / v.SD }
	moved := slices.Concat(b.parameters, b.latent)
	slices.SortStableFunc(moved, func(x, y summary.Variable) int {
		return cmp.Compare(math.Abs(float64(shift(y))), math.Abs(float64(shift(x))))
	})
	t := table{
		Caption: "The estimates that the correction moves most. Part of each shift is Monte Carlo noise.",
		Header:  []string{"variable", "mean", "sd", "corrected mean", "corrected sd", "shift in sds"},
	}
	for _, v := range moved[:min(shown, len(moved))] {
		t.Rows = append(t.Rows, slices.Concat([]string{v.Title()}, v.Cells()[:2], v.Corrected.Cells()[:2], []string{number("%+.2f", shift(v))}))
	}
	s.Tables = []table{t}
	return s
}

// estimateTable has the corrected estimates beside the plain ones, where there are any.
func estimateTable(caption string, variables []summary.Variable) table {
	t := table{Caption: caption, Header: []string{"variable", "mean", "sd", "5%", "50%", "95%"}}
	corrected := variables[0].Corrected != nil
	if corrected {
		t.Header = append(t.Header, "corrected mean", "corrected sd")
	}
	t.Header = append(t.Header, "R-hat", "bulk ESS", "tail ESS")
	for _, v := range variables {
		row := append([]string{v.Title()}, v.Cells()...)
		if corrected {
			row = append(row, v.Corrected.Cells()[:2]...)
		}
		t.Rows = append(t.Rows, append(row, v.DiagnosticCells()...))
	}
	return t
}

func (b *builder) settings() section {
	m := &b.Run.Manifest
	s, t := m.Settings, table{Words: true}
	add := func(name, format string, args ...any) {
		t.Rows = append(t.Rows, []string{name, fmt.Sprintf(format, args...)})
	}
	add("method", "%s", strings.TrimSpace(string(m.Method)+" "+s.ADVIFamily))
	add("chains", "%d × (%d warm-up + %d draws), thinned by %d", s.Chains, s.Warmup, s.Draws, s.Thin)
	add("seed", "%d", s.Seed)
	if m.Method == rundir.ADVI {
		add("iteration limit", "%d", s.ADVIIterations)
	} else {
		add("sampler", "adapt-delta %g, max-depth %d, metric %s, adaptation %s", s.AdaptDelta, s.MaxDepth, s.Metric, s.Adaptation)
	}
	if m.Method == rundir.Laplace {
		add("Newton", "tolerance %g, at most %d steps", s.NewtonTolerance, s.NewtonSteps)
	} else {
		add("jitter", "%g", s.Jitter)
	}
	if len(s.Init) > 0 {
		add("starting values", "given; see run.json")
	}
	for _, binding := range m.Bindings {
		add("--set", "%s = %s", binding.Name, binding.Expression)
	}
	add("device", "%s", strings.TrimSpace(strings.Join(m.Devices, ", ")+" "+m.KernelShape))
	add("version", "lgm-gpu %s, %s", m.ProgramVersion, m.GoVersion)
	add("data SHA-256", "%s", m.DataSHA256)
	return section{ID: "settings", Title: "Settings and model", Tables: []table{t}, Code: m.ModelText}
}

func (b *builder) chainTable() table {
	const most = 32
	t := table{Header: []string{"chain", "draws", "divergences", "at depth limit", "step size", "steps a draw", "acceptance", "E-BFMI", "seconds"}}
	if len(b.summary.Chains) > most {
		t.Caption = fmt.Sprintf("The first %d chains.", most)
	}
	for _, c := range b.summary.Chains[:min(most, len(b.summary.Chains))] {
		seconds := math.NaN()
		if c.Facts != nil {
			seconds = c.Facts.WarmupSeconds + c.Facts.SamplingSeconds
		}
		t.Rows = append(t.Rows, []string{
			fmt.Sprint(c.Chain), fmt.Sprint(c.Draws), fmt.Sprint(c.Divergences), fmt.Sprint(c.MaxDepthHits), number("%.3g", c.StepSize),
			number("%.1f", c.LeapfrogSteps), number("%.2f", c.AcceptStat), number("%.2f", c.EBFMI), number("%.1f", summary.Number(seconds)),
		})
	}
	return t
}
