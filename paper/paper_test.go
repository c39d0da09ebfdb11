package main

import (
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lgm-gpu/lgm/internal/rundir"
	"github.com/lgm-gpu/lgm/internal/summary"
	"github.com/lgm-gpu/lgm/internal/testenv"
	"github.com/lgm-gpu/lgm/model"
)

func TestBadFlags(t *testing.T) {
	for line, want := range map[string]string{
		"":                             "-shared must name",
		"-shared x -only figure":       "one of scaling, disease-map, horseshoe, skim",
		"-shared x -skim-full-draws 0": "-skim-full-draws is 0",
		"-shared x skim":               `"skim" is not a flag`,
	} {
		if _, err := parse(strings.Fields(line), io.Discard); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", line, err, want)
		}
	}
}

func TestErrorAndTime(t *testing.T) {
	// After two draws the chains' means are 2 and 9, which miss 5 by 3 and 4.
	if got := errorAfter(quantity{}, [][]float64{{1, 3, 50}, {8, 10, 50}}, 2, 5); got != math.Sqrt(12.5) {
		t.Errorf("the error of the mean is %v", got)
	}
	if got := errorAfter(quantity{tail: true}, [][]float64{{10, 0, 50}}, 2, 5); math.Abs(got-4) > 1e-12 {
		t.Errorf("the error of the quantile is %v", got)
	}
	// Half a second a gradient: 60 in warm-up, and 10 for the chains' first draws.
	r := result{plan: plan{chains: 2}, cpuSeconds: 50, gradients: 100, steps: [][]float64{{3, 15}, {7, 15}}}
	for draws, want := range []float64{15, 17.5, 25} {
		if got := r.secondsUntil(draws); math.Abs(got-want) > 1e-12 {
			t.Errorf("%d draws take %v seconds a chain, want %v", draws, got, want)
		}
	}
}

func TestReferenceIsTheLongestExactRun(t *testing.T) {
	run := func(method rundir.Method, draws int) *result {
		return &result{plan: plan{method: method}, summary: &summary.Summary{Draws: draws}}
	}
	results := []*result{run(rundir.Laplace, 900), run(rundir.Full, 10), run(rundir.Full, 30), run(rundir.Full, 20)}
	if got := longestExact(results); got != results[2] {
		t.Errorf("the reference is a %s run of %d draws", got.method, got.summary.Draws)
	}
}

// small returns a study of SKIM by short chains.
func small(t *testing.T, output string, args ...string) *study {
	t.Helper()
	s, err := parse(append([]string{
		"-shared", filepath.Dir(testenv.Shared(t, "models")), "-output", output, "-only", "skim",
		"-skim-laplace-warmup", "10", "-skim-laplace-draws", "10", "-skim-full-warmup", "10", "-skim-full-draws", "10",
	}, args...), io.Discard)
	if err != nil {
		t.Fatal(err)
	}
	for k, e := range s.experiments {
		s.experiments[k].plans = slices.DeleteFunc(e.plans, func(p plan) bool { return p.method == rundir.ADVI })
	}
	return s
}

func TestRunsAreReusedOrExtendedButNeverReplaced(t *testing.T) {
	output := t.TempDir()
	read := func(path ...string) string {
		text, err := os.ReadFile(filepath.Join(output, filepath.Join(path...)))
		if err != nil {
			t.Fatal(err)
		}
		return string(text)
	}
	report := func(args ...string) string {
		if err := small(t, output, args...).run(t.Context()); err != nil {
			t.Fatal(err)
		}
		return read("report.md")
	}
	first := report()
	if !strings.Contains(first, "| full | 4 × (10 + 10)") || !strings.Contains(first, "## horseshoe\n\nNot run.") ||
		!strings.HasPrefix(read("paper-skim.png"), "\x89PNG") {
		t.Fatalf("the report or its plot is wrong:\n%s", first)
	}
	if again := report(); again != first {
		t.Errorf("with nothing to do, the report became:\n%s", again)
	}
	spent := read("runs", "skim-full", cpuFile)
	if longer := report("-skim-full-draws", "30"); !strings.Contains(longer, "full, with 120 draws") || read("runs", "skim-full", cpuFile) == spent {
		t.Errorf("the run was not extended and charged for it:\n%s", longer)
	}
	draws := read("runs", "skim-full", "chain-1.csv")
	for _, other := range []string{"-skim-full-draws 20", "-skim-full-draws 30 -skim-full-warmup 11", "-skim-full-draws 30 -seed 2"} {
		if err := small(t, output, strings.Fields(other)...).run(t.Context()); err == nil || !strings.Contains(err.Error(), "cannot be reused") {
			t.Errorf("%s gives %v", other, err)
		}
	}
	if read("runs", "skim-full", "chain-1.csv") != draws {
		t.Error("a refused run was changed")
	}
}

func TestBothGradientsAreTimedAndCompared(t *testing.T) {
	s := small(t, t.TempDir())
	m, err := model.Load(testenv.Shared(t, "models/skim.lgm"))
	if err != nil {
		t.Fatal(err)
	}
	if s.device, err = openHost(); err != nil {
		t.Fatal(err)
	}
	defer s.device.Close()
	if got, err := s.timeBoth(m, 10); err != nil || math.IsInf(got.Adjoint+got.Forward, 0) || !(got.Disagreement < 1e-10) {
		t.Errorf("got %+v and %v", got, err)
	}
	if got := disagreement(map[string][]float64{"a": {1, -8}}, map[string][]float64{"a": {3, -8}}); got != 0.25 {
		t.Errorf("the disagreement is %v", got)
	}
}
