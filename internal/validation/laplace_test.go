package validation

import (
	"math"
	"path/filepath"
	"testing"

	"github.com/lgm-gpu/lgm"
	"github.com/lgm-gpu/lgm/internal/testenv"
	"github.com/lgm-gpu/lgm/model"
)

// TestLaplacePosteriors compares runs with moments found by quadrature.
func TestLaplacePosteriors(t *testing.T) {
	for _, c := range testenv.Cases(t, "posteriors") {
		name := filepath.Base(c.DataPath)
		for _, device := range []string{"cpu", "opencl"} {
			options := lgm.SampleOptions{}
			switch {
			case study:
			case name == "finland_911.csv" && device == "opencl":
				options = lgm.SampleOptions{Chains: 2, Warmup: 60, Draws: 150}
			case name == "finland_911.csv", device == "opencl":
				continue
			}
			t.Run(name+"/"+device, func(t *testing.T) {
				_, summary := sample(t, bindShared(t, filepath.Base(c.Model), name), device, options)
				for column, want := range c.Moments {
					e := estimate(t, summary, column)
					within(t, "the mean of "+column, e.Mean, want.Mean, e.MCSEMean)
					within(t, "the sd of "+column, e.SD, want.SD, e.MCSESD)
					// Wide errors would make the checks above empty.
					if !(e.ESSBulk > 0.15*float64(summary.Draws)) {
						t.Errorf("%s has an ESS of %.0f in %d draws", column, e.ESSBulk, summary.Draws)
					}
				}
				if name == "finland_100.json" && !(summary.ParetoK < 0.5 && summary.WeightedESS > 2000) {
					t.Errorf("Pareto k is %v and the weighted ESS %v, for a good approximation", summary.ParetoK, summary.WeightedESS)
				}
			})
		}
	}
}

// exactF1 is posteriordb's reference mean of f[1] in gp_pois_regr, from 10,000 draws of
// sd 0.152, and so with this standard error. The Laplace approximation gives 3.648.
const exactF1, exactF1Error = 3.6357, 0.00152

func TestImportanceWeightsRemoveTheBias(t *testing.T) {
	_, summary := sample(t, bindShared(t, "gp_pois_regr.lgm", "gp_pois_regr.json"), "cpu", lgm.SampleOptions{Draws: 10_000})
	f := estimate(t, summary, "f.1")
	standardError := math.Hypot(f.CorrectedSD/math.Sqrt(summary.WeightedESS), exactF1Error)
	within(t, "the corrected mean", f.CorrectedMean, exactF1, standardError)
	if !(f.Mean-exactF1 > 4*standardError) {
		t.Errorf("the plain mean %v is not told apart from the exact one", f.Mean)
	}
}

func TestManyZerosUnderAWidePriorAreUnreliable(t *testing.T) {
	y := make([]float64, 120)
	for i := 0; i < len(y); i += 12 {
		y[i] = 40
	}
	m := must(model.Parse("zeros", "param sigma > 0 ~ lognormal(2, 0.3)\nlatent u ~ gp(diag(sigma^2))\ny ~ poisson_log(u)"))(t)
	_, summary := sample(t, must(lgm.Bind(m, must(lgm.NewData(lgm.Vector("y", y)))(t)))(t), "cpu", lgm.SampleOptions{})
	if u := estimate(t, summary, "u.2"); !(summary.ParetoK > 0.7) || !math.IsNaN(u.CorrectedMean) || len(summary.Warnings) == 0 {
		t.Errorf("Pareto k is %v, the corrected mean %v, and the warnings %q", summary.ParetoK, u.CorrectedMean, summary.Warnings)
	}
}
