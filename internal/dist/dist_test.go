package dist

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
)

func TestTruncatedMatchesQuadrature(t *testing.T) {
	inf := math.Inf(1)
	laws := map[string]func([]float64) Law{}
	for _, p := range Priors() {
		laws[p.Name] = p.Law
	}
	for _, c := range []struct {
		prior        string
		args         []float64
		lower, upper float64
	}{
		{"normal", []float64{1, 2}, -1, 0.5}, {"normal", []float64{0, 1}, 7.5, inf}, {"normal", []float64{0, 1}, 20, 21},
		{"normal", []float64{0, 1}, -inf, -9}, {"lognormal", []float64{0, 0.1}, 3, inf}, {"lognormal", []float64{1, 1}, 0.5, 2},
		{"student_t", []float64{4, 1, 2}, 30, 50}, {"cauchy", []float64{0, 2}, -3, 8}, {"gamma", []float64{3, 2}, 25, inf},
		{"gamma", []float64{3, 2}, 0, 1}, {"inv_gamma", []float64{3, 2}, 0.2, 4}, {"exponential", []float64{2}, 30, inf},
		{"beta", []float64{2, 30}, 0.7, 1}, {"uniform", []float64{-1, 3}, 2, 3},
	} {
		law := Truncated{laws[c.prior](c.args), c.lower, c.upper}
		massBelow := func(x float64) float64 {
			return quad.Fixed(func(x float64) float64 { return math.Exp(law.Law.LogProb(x)) }, max(c.lower, -60), min(x, 60), 400, nil, 0)
		}
		mass := massBelow(c.upper)
		if got := law.Mass(); !(math.Abs(got/mass-1) < 1e-8) {
			t.Errorf("%v: the mass is %v, want %v", c, got, mass)
		}
		for _, p := range []float64{0.01, 0.5, 0.95} {
			if got := massBelow(law.Quantile(p)) / mass; !(math.Abs(got-p) < 1e-7) {
				t.Errorf("%v: %v of the mass lies below the %v quantile", c, got, p)
			}
		}
	}
}
