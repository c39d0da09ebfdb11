package lgm_test

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/lgm-gpu/lgm"
)

func TestLOOEqualsTheClosedForm(t *testing.T) {
	const n = 70 // more than one window
	x, y := normals(1, n), normals(2, n)
	group := tabulate(n, func(i int) float64 { return float64(i%4 + 1) })
	data := table(lgm.Vector("x", x), lgm.Vector("y", y), lgm.Vector("g", group))
	smooth := func(i, j int) float64 { return expQuad(x[i], x[j], 1, 0.5) }
	for k, c := range []struct {
		text  string
		k     func(i, j int) float64
		sigma float64
	}{
		{"latent f ~ gp(exp_quad(x, 1, 0.5)); y ~ normal(f, s)", smooth, 0.7},
		{"latent f ~ gp(diag(1)); y ~ normal(f[g], s)", func(i, j int) float64 { return expQuad(group[i], group[j], 1, 1e-3) }, 0.7},
		// Written so as not to look quadratic, these go through the quadrature. In the
		// second the likelihood is a thousand times narrower than the cavity.
		{"latent f ~ gp(exp_quad(x, 1, 0.5)); loglik -log(2 * pi() * s^2) / 2 - (y - f)^2 / (2 * s^2) + 1e-30 * sin(f)", smooth, 0.7},
		{"latent f ~ gp(1 + diag(1)); loglik -log(2 * pi() * s^2) / 2 - (y - f)^2 / (2 * s^2) + 1e-30 * sin(f)",
			func(i, j int) float64 { return 1 + expQuad(float64(i), float64(j), 1, 1e-3) }, 1e-3},
	} {
		run := barelyFit(t, "param s > 0 ~ lognormal(0, 0.1); "+c.text, data)
		density := func(i int, rows []int) float64 {
			all := append(slices.Clone(rows), i)
			mean, covariance := gaussian(func(a, b int) float64 { return c.k(all[a], all[b]) },
				tabulate(len(rows), func(a int) float64 { return y[rows[a]] }), repeated(c.sigma*c.sigma, len(rows)), 1)
			return distuv.Normal{Mu: mean[0], Sigma: math.Sqrt(covariance.At(0, 0) + c.sigma*c.sigma)}.LogProb(y[i])
		}
		var rows []int
		for i := range n {
			rows = append(rows, i)
		}
		want := tabulate(n, func(i int) float64 { return density(i, slices.Concat(rows[:i], rows[i+1:])) })
		onDevices(t, k == 0, func(t *testing.T, d *lgm.Device) {
			got := orExit(run.LOO(t.Context(), d, lgm.LOOOptions{At: lgm.Values{"s": {c.sigma}}}))
			for i, point := range got.Points {
				wantNear(t, c.text, point.ELPD, want[i], 1e-6)
			}
			wantNear(t, "p_loo", got.Points[n-1].P, density(n-1, rows)-want[n-1], 1e-6)
			wantNear(t, "elpd", got.ELPD, n*stat.Mean(want, nil), 1e-5)
			wantNear(t, "se", got.SE, math.Sqrt(n*stat.Variance(want, nil)), 1e-5)
		})
	}
}

// With independent latent values the cavity is the prior, so a fine grid gives the answer.
func TestLOOQuadratureOnHardShapes(t *testing.T) {
	for _, c := range []struct {
		likelihood string
		sd         float64
		y          []float64
		density    func(y, f float64) float64
	}{
		{"y ~ student_t(3, f, 0.002)", 1, []float64{0.5, -2, 6}, func(y, f float64) float64 { return distuv.StudentsT{Mu: f, Sigma: 0.002, Nu: 3}.Prob(y) }},
		{"y ~ bernoulli_logit(f + 3)", 40, []float64{0, 1}, func(y, f float64) float64 { return 1 / (1 + math.Exp((1-2*y)*(f+3))) }},
		{"y ~ poisson_log(f)", 5, []float64{0, 1, 20000}, func(y, f float64) float64 { return distuv.Poisson{Lambda: math.Exp(f)}.Prob(y) }},
	} {
		run := barelyFit(t, fmt.Sprintf("param s > 0 ~ lognormal(0, 0.01); latent f ~ gp(diag((%v * s)^2)); %s", c.sd, c.likelihood), table(lgm.Vector("y", c.y)))
		for i, point := range orExit(run.LOO(t.Context(), hostDevice(t), lgm.LOOOptions{At: lgm.Values{"s": {1}}})).Points {
			const step = 1e-4
			total := 0.0
			for z := -9.0; z < 9; z += step {
				total += step * distuv.UnitNormal.Prob(z) * c.density(c.y[i], z*c.sd)
			}
			wantNear(t, fmt.Sprint(c.likelihood, " at ", c.y[i]), point.ELPD, math.Log(total), 1e-4)
		}
	}
}

func TestPoissonLOOAgreesWithRefitting(t *testing.T) {
	const text = "param s > 0 ~ lognormal(-0.5, 0.5); latent f ~ gp(4 + exp_quad(x, s, 1.5)); y ~ poisson_log(f)"
	x, y := []float64{0, 1, 2, 3, 4, 5, 6, 7}, []float64{12, 18, 25, 14, 9, 11, 4, 10}
	options := lgm.SampleOptions{Warmup: 100, Draws: 1500, LogLik: true}
	run := fit(t, text, table(lgm.Vector("x", x), lgm.Vector("y", y)), options)
	got := orExit(run.LOO(t.Context(), hostDevice(t), lgm.LOOOptions{}))
	for i := range y {
		without := slices.Clone(y)
		without[i] = math.NaN()
		refit := fit(t, text, table(lgm.Vector("x", x), lgm.Vector("y", without)), options)
		f := orExit(refit.Draws(fmt.Sprint("f.", i+1)))[0]
		densities := tabulate(len(f), func(k int) float64 { return distuv.Poisson{Lambda: math.Exp(f[k])}.Prob(y[i]) })
		mean, sd := stat.MeanStdDev(densities, nil)
		wantNear(t, fmt.Sprint("row ", i+1), got.Points[i].ELPD, math.Log(mean), 0.02+4*sd/mean/math.Sqrt(1500))

		f, logLik := orExit(run.Draws(fmt.Sprint("f.", i+1)))[0], orExit(run.Draws(fmt.Sprint("log_lik.", i+1)))[0]
		wantNear(t, "log_lik", logLik[9], distuv.Poisson{Lambda: math.Exp(f[9])}.LogProb(y[i]), 1e-10)
	}
	if got.HighK > 0 || got.Draws != 1000 {
		t.Errorf("%d values of k are high, with %d draws", got.HighK, got.Draws)
	}
}

func TestCompare(t *testing.T) {
	x, y := tabulate(9, func(i int) float64 { return float64(i) }), []float64{1, 2, 4, math.NaN(), 14, 22, 30, 41, 50}
	runOf := func(y []float64, text string) *lgm.Run {
		return barelyFit(t, "param s > 0 ~ lognormal(0.7, 0.1); "+text, table(lgm.Vector("x", x), lgm.Vector("y", y)))
	}
	const flatText = "latent f ~ gp(diag(s^2)); y ~ poisson_log(f)"
	flat, smooth := runOf(y, flatText), runOf(y, "latent f ~ gp(exp_quad(x, s, 5)); loglik y * f - exp(f) - lgamma(y + 1)")
	compare := func(runs ...*lgm.Run) (lgm.Comparison, error) {
		return lgm.Compare(t.Context(), hostDevice(t), runs, lgm.LOOOptions{})
	}
	c := orExit(compare(flat, smooth))
	if c[0].Run != smooth.Dir() || c[0].Difference != 0 || len(c[1].Points) != 8 || c[1].Points[3].Row != 5 {
		t.Fatalf("got %+v and %+v", c[0], c[1])
	}
	gaps := tabulate(8, func(i int) float64 { return c[1].Points[i].ELPD - c[0].Points[i].ELPD })
	var text strings.Builder
	var decoded []map[string]json.RawMessage
	orExit(0, c.WriteJSON(&text))
	orExit(0, json.Unmarshal([]byte(text.String()), &decoded))
	for key, want := range map[string]float64{"elpd_diff": c[1].ELPD - c[0].ELPD, "se_diff": math.Sqrt(8 * stat.Variance(gaps, nil))} {
		wantNear(t, key, orExit(json.Number(decoded[1][key]).Float64()), want, 1e-10)
	}
	other := runOf(repeated(3, 9), flatText)
	for _, run := range []*lgm.Run{flat, smooth} {
		_, err := compare(run, other)
		wantRefusal(t, err, "responses")
	}
	_, err := compare(flat, runOf(y, "latent f ~ gp(diag(s^2)); y ~ normal(f, 9)"))
	wantRefusal(t, err, "different scales")
	const withCovariate = "latent f ~ gp(diag(s^2)); loglik y * (f + x / 9) - exp(f + x / 9)"
	_, err = compare(runOf(repeated(2, 9), withCovariate), runOf(repeated(3, 9), withCovariate))
	wantRefusal(t, err, "responses")
}
