package validation

import (
	"math"
	"testing"

	"github.com/lgm-gpu/lgm"
)

// TestFullHMCMatchesStan compares with rstan 2.21.7 on the non-centred disease map, with
// 1e-8 added to the diagonal: 4 × (500 + 500), adapt_delta 0.8, seed 1, one divergence.
// The moments and their Monte Carlo errors are those of R's posterior package.
func TestFullHMCMatchesStan(t *testing.T) {
	_, summary := sample(t, bindShared(t, "disease_map.lgm", "finland_100.json"), "cpu",
		lgm.SampleOptions{Method: "full", Warmup: 300, Draws: 1000})
	for _, stan := range []struct {
		column                       string
		mean, meanError, sd, sdError float64
	}{
		{"alpha", 0.73227, 0.00753, 0.21482, 0.00996},
		{"rho", 21.415, 1.07, 14.168, 2.55},
		{"theta.1", -0.090911, 0.000573, 0.023551, 0.000438},
		{"theta.2", 0.21579, 0.002, 0.078135, 0.00168},
		{"theta.10", 0.27453, 0.00166, 0.071244, 0.0014},
		{"theta.20", 0.16946, 0.000948, 0.038757, 0.000692},
		{"theta.30", 0.13721, 0.00169, 0.042585, 0.000782},
		{"theta.40", 0.19144, 0.00171, 0.063433, 0.00133},
		{"theta.50", 0.14059, 0.0161, 0.4186, 0.0104},
		{"theta.60", 0.13253, 0.00147, 0.051022, 0.00102},
		{"theta.70", 0.10181, 0.000682, 0.031019, 0.00057},
		{"theta.80", 0.10084, 0.000929, 0.039181, 0.000743},
		{"theta.90", -0.071973, 0.00337, 0.09731, 0.00345},
		{"theta.100", 0.25518, 0.00291, 0.097968, 0.00218},
	} {
		e := estimate(t, summary, stan.column)
		within(t, "the mean of "+stan.column, e.Mean, stan.mean, math.Hypot(e.MCSEMean, stan.meanError))
		within(t, "the sd of "+stan.column, e.SD, stan.sd, math.Hypot(e.MCSESD, stan.sdError))
		// Wide errors would make the checks above empty.
		if !(e.MCSEMean < 0.15*stan.sd) {
			t.Errorf("the mean of %s is known only to %.2g", stan.column, e.MCSEMean)
		}
	}
}
