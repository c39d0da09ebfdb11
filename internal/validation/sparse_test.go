package validation

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/lgm-gpu/lgm"
	"github.com/lgm-gpu/lgm/internal/stats"
)

// leaders returns the six covariates, from 1, whose lambda has the highest 90% quantile.
func leaders(t *testing.T, run *lgm.Run, summary *lgm.Summary) []int {
	// A few dozen candidates by the 95% quantile, which the summary has, save reading all.
	candidates := slices.DeleteFunc(slices.Clone(summary.Estimates), func(e lgm.Estimate) bool { return !strings.HasPrefix(e.Name, "lambda[") })
	slices.SortFunc(candidates, func(a, b lgm.Estimate) int { return cmp.Compare(b.Q95, a.Q95) })
	var order []int
	q90 := map[int]float64{}
	for _, e := range candidates[:30] {
		var k int
		must(fmt.Sscanf(e.Name, "lambda[%d]", &k))(t)
		var draws stats.Draws
		draws.Load(must(run.Draws(fmt.Sprint("lambda.", k)))(t)...)
		order, q90[k] = append(order, k), math.Log(draws.Quantile(0.9))
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(q90[b], q90[a]) })
	for _, k := range order[:6] {
		t.Logf("covariate %d: %.2f", k, q90[k])
	}
	return order[:6]
}

// checkLogTau compares with a reference from one chain with the given effective size.
func checkLogTau(t *testing.T, run *lgm.Run, mean, sd, referenceESS float64) {
	chains := must(run.Draws("tau"))(t)
	for _, chain := range chains {
		for i, tau := range chain {
			chain[i] = math.Log(tau)
		}
	}
	var draws stats.Draws
	draws.Load(chains...)
	within(t, "the mean of log tau", draws.Mean(), mean, math.Hypot(draws.MCSEMean(), sd/math.Sqrt(referenceESS)))
	within(t, "the sd of log tau", draws.SD(), sd, math.Hypot(draws.MCSESD(), sd/math.Sqrt(referenceESS)))
}

func TestSKIM(t *testing.T) {
	options := lgm.SampleOptions{Chains: 2, Warmup: 300, Draws: 2000}
	if study {
		options = lgm.SampleOptions{}
	}
	run, summary := sample(t, bindShared(t, "skim.lgm", "prostate_200.json"), "cpu", options)
	top := leaders(t, run, summary)
	others := slices.DeleteFunc([]int{160, 120, 81, 179}, func(k int) bool { return !slices.Contains(top, k) })
	if top[0] != 86 || len(others) < 3 {
		t.Errorf("the leading covariates are %v", top)
	}
	checkLogTau(t, run, -2.87, 0.77, 12_000)
}
