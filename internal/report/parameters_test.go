package report

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/lgm-gpu/lgm/internal/compile"
	"github.com/lgm-gpu/lgm/internal/data"
	"github.com/lgm-gpu/lgm/internal/rundir"
	"github.com/lgm-gpu/lgm/internal/summary"
	"github.com/lgm-gpu/lgm/internal/syntax"
)

// Draws from the prior must give a histogram and a curve that both equal its density,
// whether it is truncated, on a log axis, or a mixture over another parameter.
func TestMarginalsAndPriorsShareAScale(t *testing.T) {
	const draws = 20000
	tree, err := syntax.Parse("test", `param half > 0 ~ normal(0, 2)
		param wide > 0 ~ lognormal(0, 3)
		param centre ~ normal(0, 1)
		param child ~ normal(centre, 2)
		latent f[2] ~ gp(diag(1))
		[1, 2] ~ normal(f, 1)`)
	if err != nil {
		t.Fatal(err)
	}
	bound, err := compile.Bind(tree, &data.Set{}, compile.Options{})
	if err != nil {
		t.Fatal(err)
	}
	b := &builder{Input: Input{Problem: bound.Problem}, parameters: make([]summary.Variable, 4), shown: []int{0, 1, 3}, draws: map[int][][]float64{}}
	b.parameters[1].Q95 = 100
	half, log, child := distuv.Normal{Sigma: 2}, distuv.Normal{Sigma: 3}, distuv.Normal{Sigma: math.Sqrt(5)}
	for k, c := range []struct{ quantile, density func(float64) float64 }{
		{func(p float64) float64 { return half.Quantile(0.5 + p/2) }, func(x float64) float64 { return 2 * half.Prob(x) }},
		{func(p float64) float64 { return math.Exp(log.Quantile(p)) }, func(x float64) float64 { return log.Prob(math.Log(x)) }},
		{child.Quantile, child.Prob},
	} {
		element := b.shown[k]
		b.draws[rundir.SamplerColumns+element] = [][]float64{mapped(counting(0, draws), func(i float64) float64 { return c.quantile((i + 0.5) / draws) })}
		f := b.marginal(element, b.priors()[k])
		bars, curve := f.Series[0], f.Series[1]
		if len(curve.X) < 90 {
			t.Errorf("element %d: the curve has %d points", element, len(curve.X))
		}
		for i, x := range curve.X {
			if math.Abs(curve.Y[i]-c.density(x)) > 0.008 {
				t.Errorf("element %d: the prior at %v is %v, want %v", element, x, curve.Y[i], c.density(x))
			}
		}
		for i, height := range bars.Y {
			if want := (c.density(bars.X[i]) + c.density(bars.X[i+1])) / 2; math.Abs(height-want) > 0.003 {
				t.Errorf("element %d: bar %d is %v high, want %v", element, i, height, want)
			}
		}
	}
}
