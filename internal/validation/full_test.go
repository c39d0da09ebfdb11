package validation

import (
	"math"
	"testing"

	"github.com/lgm-gpu/lgm"
	"github.com/lgm-gpu/lgm/model"
)

// TestFullHMC compares with posteriordb's reference draws, of which there are 10,000.
func TestFullHMC(t *testing.T) {
	type moments struct{ mean, sd float64 }
	for name, reference := range map[string]map[string]moments{
		"gp_pois_regr":  {"rho": {5.6665, 0.679}, "alpha": {2.9213, 0.793}, "f.1": {exactF1, 0.152}},
		"eight_schools": {"mu": {4.41, 3.31}, "tau": {3.60, 3.20}},
	} {
		t.Run(name, func(t *testing.T) {
			_, summary := sample(t, bindShared(t, name+".lgm", name+".json"), "cpu",
				lgm.SampleOptions{Method: "full", Draws: 3000, AdaptDelta: 0.95})
			for column, want := range reference {
				e := estimate(t, summary, column)
				within(t, "the mean of "+column, e.Mean, want.mean, math.Hypot(e.MCSEMean, want.sd/100))
				within(t, "the sd of "+column, e.SD, want.sd, math.Hypot(e.MCSESD, want.sd/100))
			}
		})
	}
}

// TestADVIRecoversAGaussianPosterior has mu ~ N(0, 1), u ~ N(0, 1) and y ~ N(mu + u, 1),
// so that given two values of y, mu ~ N(Σy/4, 1/2).
func TestADVIRecoversAGaussianPosterior(t *testing.T) {
	m := must(model.Parse("gaussian", "param mu ~ normal(0, 1)\nlatent u ~ gp(diag(1))\ny ~ normal(mu + u, 1)"))(t)
	p := must(lgm.Bind(m, must(lgm.NewData(lgm.Vector("y", []float64{1, 5})))(t)))(t)
	// A mean-field fit has the conditional variance, 1/3.
	for family, variance := range map[string]float64{"fullrank": 0.5, "meanfield": 1.0 / 3} {
		_, summary := sample(t, p, "cpu", lgm.SampleOptions{Method: "advi", ADVIFamily: family, Draws: 5000})
		mu := estimate(t, summary, "mu")
		if !(math.Abs(mu.Mean-1.5) < 0.03 && math.Abs(mu.SD-math.Sqrt(variance)) < 0.03 && summary.ParetoK < 1) {
			t.Errorf("%s gives mean %v, sd %v and Pareto k %v", family, mu.Mean, mu.SD, summary.ParetoK)
		}
	}
}
