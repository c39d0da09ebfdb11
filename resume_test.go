package lgm_test

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/lgm-gpu/lgm"
)

// openFormatOne opens a copy of a run that an early program wrote, from invented data.
// Users keep such runs, so testdata/format1 must never be written anew.
func openFormatOne(t *testing.T, method string) *lgm.Run {
	t.Helper()
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS(filepath.Join("testdata", "format1", method))); err != nil {
		t.Fatal(err)
	}
	run, err := lgm.OpenRun(dir, nil)
	if err != nil {
		t.Fatal(err)
	}
	return run
}

func drawsOfAlpha(t *testing.T, run *lgm.Run) [][]float64 {
	t.Helper()
	draws, err := run.Draws("alpha")
	if err != nil {
		t.Fatal(err)
	}
	return draws
}

func TestRunsOfFormatOneOpenAndExtend(t *testing.T) {
	// The means are those of the files' eighth column, by awk.
	for method, mean := range map[string]float64{"laplace": 1.05044872803, "full": 1.07915004873, "advi": 0.753812208696} {
		t.Run(method, func(t *testing.T) {
			run := openFormatOne(t, method)
			summary, err := run.Summary(t.Context(), lgm.SummaryOptions{})
			if err != nil {
				t.Fatal(err)
			}
			if alpha, _ := summary.Estimate("alpha"); summary.Partial || len(summary.Estimates) != 8 || math.Abs(alpha.Mean-mean) > 1e-10 {
				t.Errorf("the summary is %+v", summary)
			}
			before, first := drawsOfAlpha(t, run), math.MaxInt
			progress := func(p lgm.Progress) { first = min(first, p.Iteration-p.Warmup) }
			if err := run.Resume(t.Context(), nil, lgm.ResumeOptions{Draws: 25, Progress: progress}); err != nil {
				t.Fatal(err)
			}
			if first != 10 {
				t.Errorf("the chains went on from draw %d, not from their checkpoints at 10", first)
			}
			for k, chain := range drawsOfAlpha(t, run) {
				if len(chain) != 25 || !slices.Equal(chain[:10], before[k]) || slices.Min(chain[10:]) == slices.Max(chain[10:]) {
					t.Errorf("chain %d was %v, and is %v", k+1, before[k], chain)
				}
			}
		})
	}
}

func TestCancellingAtEveryIterationChangesNoDraw(t *testing.T) {
	const draws = 33
	for _, method := range []string{"laplace", "full", "advi"} {
		whole, broken := openFormatOne(t, method), openFormatOne(t, method)
		if err := whole.Resume(t.Context(), nil, lgm.ResumeOptions{Draws: draws}); err != nil {
			t.Fatal(err)
		}
		for stop := 11; stop < draws; stop++ {
			ctx, cancel := context.WithCancel(t.Context())
			err := broken.Resume(ctx, nil, lgm.ResumeOptions{Draws: draws, Progress: func(p lgm.Progress) {
				if p.Iteration-p.Warmup >= stop {
					cancel()
				}
			}})
			if cancel(); !errors.Is(err, context.Canceled) {
				t.Fatalf("%s, stopped at %d: %v", method, stop, err)
			}
		}
		if err := broken.Resume(t.Context(), nil, lgm.ResumeOptions{}); err != nil {
			t.Fatal(err)
		}
		if got, want := drawsOfAlpha(t, broken), drawsOfAlpha(t, whole); !slices.EqualFunc(got, want, slices.Equal) {
			t.Errorf("%s: got %v, want %v", method, got, want)
		}
	}
}
