package summary

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/lgm-gpu/lgm/internal/rundir"
)

func TestEstimatesOfAPartialRunUseEveryDraw(t *testing.T) {
	f := newFixture(1, 0)
	f.rows = []int{500, 0, 491, 10}
	next := 0.0
	f.edit = func(_, _ int, row []float64) { row[thetaColumn] = next; next++ }
	s := f.summarize(t)
	v := variable(t, s, "theta[1]") // 0, 1, ..., 1000
	wantNear(t, "mean", v.Mean, 500, 1e-9)
	wantNear(t, "sd", v.SD, math.Sqrt(1001*1002/12.0), 1e-9)
	wantNear(t, "5%", v.Q5, 50, 1e-9)
	wantNear(t, "95%", v.Q95, 950, 1e-9)
	wantWords(t, text(t, s, TextOptions{}), "partial: it holds 1001 of 2000 draws (by chain: 500, 0, 491, 10)", "first 491 draws of chains 1, 3")
}

func TestRunsWithAlmostNoDraws(t *testing.T) {
	for _, rows := range [][]int{{}, {0, 0}, {1}, {2, 3}, {5, 5}} {
		f := newFixture(20, 20)
		f.rows = rows
		s := f.summarize(t)
		wantWords(t, jsonText(t, s), `"partial": true`)
		want := "Do not rely on these estimates: there are too few draws"
		if s.Draws == 0 {
			want = "holds no draws yet"
		}
		wantWords(t, text(t, s, TextOptions{}), want)
	}
}

func TestResultDoesNotDependOnResources(t *testing.T) {
	run := newFixture(9, 5).write(t)
	small, err := Compute(t.Context(), run, Options{Threads: 1, Memory: 1})
	must(t, err)
	large, err := Compute(t.Context(), run, Options{Threads: 3})
	must(t, err)
	if jsonText(t, small) != jsonText(t, large) {
		t.Error("the summaries differ")
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Compute(ctx, run, Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v after cancelling", err)
	}
}

func TestEachFaultGetsItsWarning(t *testing.T) {
	type edit = func(chain, draw int, row []float64)
	once := func(column int, value float64) edit {
		return func(chain, draw int, row []float64) {
			if chain == 2 && draw == 9 {
				row[column] = value
			}
		}
	}
	inChain := func(change func(draw int, row []float64)) edit {
		return func(chain, draw int, row []float64) {
			if chain == 2 {
				change(draw, row)
			}
		}
	}
	for _, c := range []struct {
		edit         edit
		codes, words string
	}{
		{once(alphaColumn, 0), "", "No problems were found"},
		{once(rundir.ColumnDivergent, 1), "divergences", "1 of 2000 draws (0.05%) diverged"},
		{once(rundir.ColumnTreeDepth, 9), "", "No problems"},
		{once(rundir.ColumnTreeDepth, 10), "max_depth", "--max-depth 12"},
		{once(thetaColumn, math.NaN()), "not_finite", "draws of theta[1] are infinite or not a number"},
		{once(ratioColumn, math.NaN()), "approximation", "ratio of draw 510 is NaN"},
		{inChain(func(draw int, row []float64) { row[rundir.ColumnEnergy] = float64(draw) }), "ebfmi", "in chain 2"},
		{inChain(func(_ int, row []float64) { row[alphaColumn] += 2 }), "not_converged low_ess", "Do not rely"},
		{inChain(func(_ int, row []float64) { row[alphaColumn] += 0.45 }), "rhat low_ess", "for alpha): the chains have not quite mixed"},
		{inChain(func(_ int, row []float64) { row[alphaColumn] = 0 }), "stuck not_converged", "never moved in chain 2"},
	} {
		f := newFixture(1, 0)
		f.edit = c.edit
		s := f.summarize(t)
		if got := codes(s.Warnings); got != c.codes {
			t.Errorf("warnings %q, want %q", got, c.codes)
		}
		wantWords(t, text(t, s, TextOptions{Short: true}), c.words)
	}
}

func TestRHatAllowsForChanceOnlyInLongVectors(t *testing.T) {
	for _, c := range []struct {
		scalar          Number
		high            int
		rHat            Number
		warnings, notes string
	}{
		{1, 10, 1.02, "", "rhat_by_chance"},
		{1, 11, 1.02, "rhat", ""},
		{1, 1, 1.06, "not_converged", ""},
		{1.02, 0, 1, "rhat", ""},
	} {
		s := &Summary{DiagnosticChains: 4, DiagnosticDraws: 1000}
		s.Variables, _ = listVariables(&newFixture(1000, 0).manifest)
		for i := range s.Variables {
			v := &s.Variables[i]
			if v.RHat, v.ESSBulk, v.ESSTail = 1, 1000, 1000; v.Name == "alpha" {
				v.RHat = c.scalar
			} else if v.Index > 0 && v.Index <= c.high {
				v.RHat = c.rHat
			}
		}
		if s.checkConvergence(); codes(s.Warnings) != c.warnings || codes(s.Notes) != c.notes {
			t.Errorf("%+v: got %v and %v", c, s.Warnings, s.Notes)
		}
	}
}

func TestFactsAreReported(t *testing.T) {
	f := newFixture(1, 0)
	f.facts.NewtonFailuresWarmup, f.facts.NewtonFailureReason, f.facts.Jitter = 2, "no convergence", 1e-8
	if s := f.summarize(t); codes(s.Warnings) != "" || codes(s.Notes) != "newton_failures_warmup jitter" {
		t.Errorf("got %v and %v", s.Warnings, s.Notes)
	}
	f.facts.NewtonFailuresSampling = 1
	run := f.write(t)
	must(t, os.WriteFile(filepath.Join(run.Dir, "chain-4.checkpoint"), nil, 0o666))
	s, err := Compute(t.Context(), run, Options{})
	must(t, err)
	wantWords(t, text(t, s, TextOptions{}),
		"3 Newton solves failed during sampling and 6 in warm-up (one cause: no convergence)", "chain-4.checkpoint is damaged")
}

func TestADVIGetsNoMCMCDiagnostics(t *testing.T) {
	f := newFixture(1, 0)
	f.manifest.Method = rundir.ADVI
	f.edit = func(chain, _ int, row []float64) {
		clear(row[:rundir.SamplerColumns])
		row[alphaColumn] += float64(chain)
	}
	s := f.summarize(t)
	if codes(s.Warnings) != "advi_not_converged" {
		t.Errorf("got %v", s.Warnings)
	}
	wantWords(t, jsonText(t, s), `"rhat": null`, `"ebfmi": null`)
	f.facts.ADVIConverged = true
	wantWords(t, text(t, f.summarize(t), TextOptions{}), "No problems were found: ADVI converged", "95% mcse lp__")
}

func BenchmarkWideRun(b *testing.B) {
	f := newFixture(100, 6000)
	f.manifest.Settings.Draws = 1000
	run := f.write(b)
	b.ReportAllocs()
	for b.Loop() {
		_, err := Compute(b.Context(), run, Options{})
		must(b, err)
	}
}
