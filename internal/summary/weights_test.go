package summary

import (
	"math"
	"testing"

	"github.com/lgm-gpu/lgm/internal/rundir"
	"github.com/lgm-gpu/lgm/internal/stats"
)

// Weighting N(0, 1) by exp(x / 2) gives N(1/2, 1).
func TestCorrectionRecoversTheTarget(t *testing.T) {
	f := newFixture(1, 0)
	f.manifest.Settings.Draws, f.rows = 3000, []int{3000, 0, 2000, 3000}
	f.edit = func(_, _ int, row []float64) { row[ratioColumn] = row[thetaColumn] / 2 }
	run := f.write(t)
	s, err := Compute(t.Context(), run, Options{})
	must(t, err)
	v := variable(t, s, "theta.1")
	wantNear(t, "plain mean", v.Mean, 0, 0.05)
	wantNear(t, "mean", v.Corrected.Mean, 0.5, 0.06)
	wantNear(t, "sd", v.Corrected.SD, 1, 0.06)
	wantNear(t, "5%", v.Corrected.Q5, 0.5-1.645, 0.1)
	wantWords(t, text(t, s, TextOptions{}), "is reliable", "moves the mean of theta[1]", "corrected plain mean")

	weighting, err := Weights(run)
	must(t, err)
	var mean float64
	for chain, weights := range weighting.Weights {
		_, err := run.Scan(chain+1, []int{thetaColumn}, func(values []float64) error {
			mean, weights = mean+weights[0]*values[0], weights[1:]
			return nil
		})
		must(t, err)
	}
	wantNear(t, "mean from the exported weights", v.Corrected.Mean, mean, 1e-12)
}

// paretoRatios returns scale times the log quantiles of a Pareto law of shape 1,
// which are log ratios of shape k = scale.
func paretoRatios(n int, scale float64) []float64 {
	ratios := make([]float64, n)
	for i := range ratios {
		ratios[i] = -scale * math.Log((float64(i)+0.5)/float64(n))
	}
	return ratios
}

func TestVerdicts(t *testing.T) {
	for _, c := range []struct {
		draws int
		k     float64
		want  Quality
	}{
		{4000, 0, Exact}, {4000, 1e-12, Exact}, {4000, 0.2, Reliable}, {4000, 0.6, Correctable}, {4000, 0.9, Unreliable},
		{1, 0, Unknown}, {50, 0.2, Unknown}, {200, 0.65, Unknown},
	} {
		if got, _ := judge(rundir.Laplace, paretoRatios(c.draws, c.k)); got.Verdict != c.want {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
	if got := grade(stats.Smoothed{K: 0.1, ESS: 30}, paretoRatios(4000, 1)); got != Unreliable {
		t.Errorf("a tiny ESS with a low k is %s", got)
	}
	if got := grade(stats.Smoothed{K: 0.9, ESS: 3999}, paretoRatios(4000, 1e-4)); got != Reliable {
		t.Errorf("all but equal weights with a high k are %s", got)
	}
}

func TestNoCorrectionUnlessItIsNeededAndSound(t *testing.T) {
	for words, scale := range map[string]float64{"is exact": 1e-12, "--method full": 40} {
		f := newFixture(1, 0)
		f.edit = func(_, _ int, row []float64) { row[ratioColumn] *= scale }
		s := f.summarize(t)
		if variable(t, s, "alpha").Corrected != nil {
			t.Errorf("corrected although %s", s.Approximation.Verdict)
		}
		wantWords(t, text(t, s, TextOptions{Short: true}), words)
	}
	f := newFixture(1, 0)
	f.manifest.Method, f.manifest.Variables[1].Role = rundir.Full, rundir.Latent
	if w, err := Weights(f.write(t)); w != nil || err != nil {
		t.Errorf("a run without ratios has weights %v, error %v", w, err)
	}
}
