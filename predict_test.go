package lgm_test

import (
	"bytes"
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/lgm-gpu/lgm"
	"github.com/lgm-gpu/lgm/internal/testenv"
)

const curveModel = "param b ~ normal(0, 1); param rho > 0 ~ lognormal(0, 0.3); " +
	"latent f ~ gp(exp_quad(standardize(x), 1.5, rho) + diag(0.01)); y ~ normal(b + 2 * f, 0.4)"

// curve returns a run of curveModel, and the closed form of f at new points.
func curve(t *testing.T, options lgm.SampleOptions, at []float64) (*lgm.Run, func(b, rho float64) ([]float64, func(i, j int) float64)) {
	x, y := normals(1, 15), normals(2, 15)
	all, sd := slices.Concat(x, at), stat.StdDev(x, nil)
	return fit(t, curveModel, table(lgm.Vector("x", x), lgm.Vector("y", y)), options), func(b, rho float64) ([]float64, func(i, j int) float64) {
		mean, covariance := gaussian(func(i, j int) float64 {
			if i == j {
				return 1.5*1.5 + 0.01
			}
			return expQuad(all[i], all[j], 1.5, rho*sd)
		}, tabulate(15, func(i int) float64 { return (y[i] - b) / 2 }), repeated(0.04, 15), len(at))
		return mean, covariance.At
	}
}

func newRows(at lgm.Values, variables ...lgm.Variable) lgm.PredictOptions {
	return lgm.PredictOptions{Averaging: lgm.Averaging{At: at}, Data: table(variables...)}
}

func TestPredictionsEqualTheClosedForm(t *testing.T) {
	for _, m := range []int{1, 401} { // the second ends in a part of a block
		x := normals(3, m)
		run, exact := curve(t, lgm.SampleOptions{Warmup: 10, Draws: 2}, x)
		mean, covariance := exact(0.3, 0.8)
		onEachDevice(t, func(t *testing.T, d *lgm.Device) {
			rows := orExit(run.Predict(t.Context(), d, newRows(lgm.Values{"b": {0.3}, "rho": {0.8}}, lgm.Vector("x", x)))).Rows
			for i := range x {
				wantNormal(t, "latent", rows[i].Latent, mean[i], covariance(i, i))
				wantNormal(t, "predictor", rows[i].Predictor, 0.3+2*mean[i], 4*covariance(i, i))
				wantNormal(t, "expected", rows[i].Expected, 0.3+2*mean[i], 4*covariance(i, i))
				wantNormal(t, "observation", rows[i].Observation, 0.3+2*mean[i], 4*covariance(i, i)+0.16)
			}
		})
	}
}

func TestPredictionsMixTheDraws(t *testing.T) {
	run, exact := curve(t, lgm.SampleOptions{Warmup: 50, Draws: 30}, []float64{0.5})
	b, rho := orExit(run.Draws("b"))[0], orExit(run.Draws("rho"))[0]
	got := orExit(run.Predict(t.Context(), hostDevice(t), newRows(nil, lgm.Vector("x", []float64{0.5})))).Rows[0].Expected
	var below, square float64
	for k := range b {
		mean, covariance := exact(b[k], rho[k])
		component := distuv.Normal{Mu: b[k] + 2*mean[0], Sigma: 2 * math.Sqrt(covariance(0, 0))}
		below += component.CDF(got.Upper) / 30
		square += (component.Variance() + (component.Mu-got.Mean)*(component.Mu-got.Mean)) / 30
	}
	wantNear(t, "the probability below q95", below, 0.95, 1e-7)
	wantNear(t, "the sd", got.SD, math.Sqrt(square), 1e-8)
}

func TestJointDrawsHaveTheClosedFormCovariance(t *testing.T) {
	const count = 3000
	x := []float64{2.5, 2.7, 0.1}
	run, exact := curve(t, lgm.SampleOptions{Warmup: 10, Draws: 2}, x)
	mean, covariance := exact(0.3, 0.8)
	options := newRows(lgm.Values{"b": {0.3}, "rho": {0.8}}, lgm.Vector("x", x))
	onEachDevice(t, func(t *testing.T, d *lgm.Device) {
		joint := orExit(run.PredictJoint(t.Context(), d, count, options))
		of := func(draws [][]float64, i int) []float64 {
			return tabulate(count, func(k int) float64 { return draws[k][i] })
		}
		for i := range x {
			wantNear(t, "a mean", stat.Mean(of(joint.Latent, i), nil), mean[i], 4*math.Sqrt(covariance(i, i)/count))
			for j := range i + 1 {
				wantNear(t, "a covariance", stat.Covariance(of(joint.Latent, i), of(joint.Latent, j), nil), covariance(i, j),
					4*math.Sqrt(2*covariance(i, i)*covariance(j, j)/count))
			}
		}
		wantNear(t, "an expected value", joint.Expected[7][1], 0.3+2*joint.Latent[7][1], 1e-12)
		wantNear(t, "the noise", stat.StdDev(tabulate(count, func(k int) float64 { return joint.Observation[k][0] - joint.Expected[k][0] }), nil), 0.4, 0.02)
	})
	_, err := run.PredictJoint(t.Context(), hostDevice(t), 10, newRows(nil, lgm.Vector("x", normals(1, 30_000))))
	wantRefusal(t, err, "need 7.2 GB")
}

func TestPredictKnownAndNewGroups(t *testing.T) {
	y, code := []float64{1, 2, 0.5, -1}, []int{0, 1, 0, 2, 1, 3, 0, 3}
	data := table(lgm.Vector("y", y), lgm.Labels("g", []string{"a", "=b", "a", "c"}))
	for text, shared := range map[string]float64{
		"latent u ~ gp(diag(s^2)); y ~ normal(u[g], 0.5)":      0,
		"latent u ~ gp(4 + diag(s^2)); y ~ normal(u[g], 0.5)":  4,
		"latent u ~ gp(4 + s^2 * same(g)); y ~ normal(u, 0.5)": 4,
	} {
		run := barelyFit(t, "param s > 0 ~ normal(0, 1); "+text, data)
		mean, covariance := gaussian(func(i, j int) float64 {
			if code[i] == code[j] {
				return shared + 0.49
			}
			return shared
		}, y, repeated(0.25, 4), 4)
		options := newRows(lgm.Values{"s": {0.7}}, lgm.Labels("g", []string{"=b", "new", "a", "new"}))
		onDevices(t, strings.Contains(text, "4 + diag"), func(t *testing.T, d *lgm.Device) {
			got := orExit(run.Predict(t.Context(), d, options))
			for i := range mean {
				wantNormal(t, text, got.Rows[i].Latent, mean[i], covariance.At(i, i))
			}
			latent := orExit(run.PredictJoint(t.Context(), d, 1, options)).Latent[0]
			wantNear(t, "a second row of a new group", latent[3], latent[1], 1e-6)
			var out strings.Builder
			if orExit(0, got.WriteCSV(&out)); strings.Contains(text, "[g]") && !strings.Contains(out.String(), "\ny,1,'=b,") {
				t.Errorf("the label is not kept as text in\n%s", &out)
			}
		})
	}
}

func TestPredictKnownGroupsOfACovarianceWrittenInTheModel(t *testing.T) {
	run := barelyFit(t, "param s > 0 ~ normal(0, 1); latent u ~ gp(diag(s * [1, 3])); y ~ normal(u[g], 1)",
		table(lgm.Vector("y", []float64{1, 2}), lgm.Vector("g", []float64{1, 2})))
	at := lgm.Values{"s": {1}}
	rows := orExit(run.Predict(t.Context(), hostDevice(t), newRows(at, lgm.Vector("g", []float64{2})))).Rows
	wantNormal(t, "latent", rows[0].Latent, 2*0.75, 0.75)
	_, err := run.Predict(t.Context(), hostDevice(t), newRows(at, lgm.Vector("g", []float64{3})))
	wantRefusal(t, err, "asks for element 3 of u")
	_, err = run.Predict(t.Context(), hostDevice(t), newRows(at, lgm.Vector("other", []float64{1})))
	wantRefusal(t, err, `no column "g" (it has ["other"])`)
}

func TestPredictNotesADefaultThatAppliesOnOneSideOnly(t *testing.T) {
	const text = "default z = x; param s > 0 ~ normal(0, 1); latent f ~ gp(exp_quad(z, s, 1)); y ~ normal(f, 1)"
	values := []float64{1, 2}
	for _, trained := range []string{"x", "z"} {
		run := barelyFit(t, text, table(lgm.Vector("y", values), lgm.Vector(trained, values)))
		for _, given := range []string{"x", "z"} {
			notes := orExit(run.Predict(t.Context(), hostDevice(t), newRows(lgm.Values{"s": {1}}, lgm.Vector(given, values)))).Notes
			if strings.Contains(strings.Join(notes, " "), "the default z = x") != (given != trained) {
				t.Errorf("fitted with %s and given %s, the notes are %q", trained, given, notes)
			}
		}
	}
}

func TestPredictKnownAndNewGroupsWithTheirOwnCovariates(t *testing.T) {
	names, w, y := []string{"a", "b"}, []float64{3, 2, 2}, []float64{-1, 2}
	run := barelyFit(t, "param s > 0 ~ normal(0, 1); latent u[name] ~ gp(gram(w, s) + diag(1)); y ~ normal(u[g], 1)",
		table(lgm.Labels("name", names), lgm.Labels("g", names), lgm.Vector("w", w[:2]), lgm.Vector("y", y)))
	predict := func(wOfB float64) (*lgm.Predictions, error) {
		labels := []string{"z", "b"}
		return run.Predict(t.Context(), hostDevice(t),
			newRows(lgm.Values{"s": {1}}, lgm.Labels("name", labels), lgm.Labels("g", labels), lgm.Vector("w", []float64{2, wOfB})))
	}
	group := []int{0, 1, 2, 1} // a and b, then z and b again
	mean, covariance := gaussian(func(i, j int) float64 {
		if group[i] == group[j] {
			return w[group[i]]*w[group[j]] + 1
		}
		return w[group[i]] * w[group[j]]
	}, y, repeated(1, 2), 2)
	for k, row := range orExit(predict(2)).Rows {
		wantNormal(t, "latent", row.Latent, mean[k], covariance.At(k, k))
	}
	_, err := predict(2.5)
	wantRefusal(t, err, `"b" is a group of the training data, but its w`)
}

func TestPredictCountsWithAnOffset(t *testing.T) {
	run := barelyFit(t, "param s > 0 ~ normal(0, 1); latent f ~ gp(25 + exp_quad(x, s, 1)); y ~ poisson_log(f + log(ye))",
		table(lgm.Vector("x", []float64{0, 1, 2, 3}), lgm.Vector("y", []float64{128, 262, 131, 65}), lgm.Vector("ye", []float64{1, 2, 1, 0.5})))
	rows := orExit(run.Predict(t.Context(), hostDevice(t),
		newRows(lgm.Values{"s": {3}}, lgm.Vector("x", []float64{1, 1, 40}), lgm.Vector("ye", []float64{1, 10, 1})))).Rows
	wantNear(t, "the mean count", rows[0].Expected.Mean, 131, 1)
	for i, offset := range []float64{1, 10, 1} { // the last has a latent sd near 3.5
		law := distuv.LogNormal{Mu: rows[i].Latent.Mean + math.Log(offset), Sigma: rows[i].Latent.SD}
		wantNear(t, "mean", rows[i].Expected.Mean/law.Mean(), 1, 1e-6)
		wantNear(t, "sd", rows[i].Expected.SD/law.StdDev(), 1, 1e-6)
		wantNear(t, "q95", rows[i].Expected.Upper/law.Quantile(0.95), 1, 1e-6)
		wantNear(t, "predictive sd", rows[i].Observation.SD/math.Sqrt(law.Mean()+law.Variance()), 1, 1e-6)
	}
	below := stat.Mean(tabulate(2000, func(k int) float64 {
		rate := distuv.LogNormal{Mu: rows[1].Predictor.Mean, Sigma: rows[1].Predictor.SD}.Quantile((float64(k) + 0.5) / 2000)
		return distuv.Poisson{Lambda: rate}.CDF(rows[1].Observation.Upper)
	}), nil)
	wantNear(t, "the probability below the predictive q95", below, 0.95, 0.006)
	_, err := run.Predict(t.Context(), hostDevice(t), newRows(nil, lgm.Vector("x", []float64{1})))
	wantRefusal(t, err, `no column "ye"`)
}

func TestPredictWideAndCurvedPredictors(t *testing.T) {
	data := table(lgm.Vector("x", []float64{0, 1}), lgm.Vector("y", []float64{1, 1}))
	far := func(rest string) lgm.Prediction {
		run := barelyFit(t, "param s > 0 ~ lognormal(0, 0.1); "+rest, data)
		return orExit(run.Predict(t.Context(), hostDevice(t), newRows(lgm.Values{"s": {1}}, lgm.Vector("x", []float64{99})))).Rows[0]
	}
	probit := far("latent f ~ gp(exp_quad(x, 30, s)); y ~ bernoulli_probit(f + 7)")
	wantNear(t, "a probability", probit.Expected.Mean, distuv.UnitNormal.CDF(7/math.Sqrt(901)), 1e-6)
	if o := probit.Observation; o.Lower != 0 || o.Median != 1 || o.Upper != 1 {
		t.Errorf("a label that is 1 with probability 0.59 has the summary %+v", o)
	}
	curved := far("latent f ~ gp(exp_quad(x, 0.5, s)); y ~ normal(exp(-f), 1)")
	wantNear(t, "a lognormal mean", curved.Expected.Mean, math.Exp(0.125), 1e-6)
	wantNear(t, "a lognormal q95", curved.Expected.Upper, distuv.LogNormal{Sigma: 0.5}.Quantile(0.95), 1e-3)
	written := far("latent f ~ gp(exp_quad(x, 0.5, s)); loglik y * f - exp(f)")
	if wantNormal(t, "loglik", written.Latent, 0, 0.25); !math.IsNaN(written.Expected.Mean) {
		t.Error("a hand-written likelihood has an expected response")
	}
}

func TestPredictStudentTUsesTheTrueCurvature(t *testing.T) {
	x, y := []float64{0, 0.3, 0.6, 0.9, 1.2, 1.5, 0.5, 2}, []float64{0.1, 0.3, 1.6, 0.5, 0.4, 0.2}
	run := barelyFit(t, "param s > 0 ~ lognormal(0, 0.1); latent f ~ gp(exp_quad(x, s, 1)); y ~ student_t(4, f, 0.2)",
		table(lgm.Vector("x", x[:6]), lgm.Vector("y", y)))
	at := lgm.Values{"s": {1}}
	mode := orExit(evaluateOnce(orExit(run.Posterior()), hostDevice(t), at)).LatentMode
	noise, pseudo := make([]float64, 6), make([]float64, 6)
	for i := range y {
		r := y[i] - mode[i]
		noise[i] = (0.16 + r*r) * (0.16 + r*r) / (5 * (0.16 - r*r))
		pseudo[i] = mode[i] + noise[i]*5*r/(0.16+r*r)
	}
	if noise[2] > 0 {
		t.Fatal("the outlier's curvature is not negative")
	}
	mean, covariance := gaussian(func(i, j int) float64 { return expQuad(x[i], x[j], 1, 1) }, pseudo, noise, 2)
	onEachDevice(t, func(t *testing.T, d *lgm.Device) {
		for i, row := range orExit(run.Predict(t.Context(), d, newRows(at, lgm.Vector("x", x[6:])))).Rows {
			wantNormal(t, "latent", row.Latent, mean[i], covariance.At(i, i))
			wantNear(t, "predictive sd", row.Observation.SD, math.Sqrt(covariance.At(i, i)+0.08), 1e-7)
		}
	})
}

func TestPredictMatchesGPBoost(t *testing.T) {
	var c testenv.Case
	for _, other := range slices.Concat(testenv.Cases(t, "likelihoods"), testenv.Cases(t, "covariances")) {
		if other.Name == "gpboost_logit" {
			c = other
		}
	}
	run := barelyFit(t, c.ModelText, orExit(lgm.ReadData([]string{c.DataPath}, lgm.ReadOptions{})))
	x := []float64{0.1, 0.9, 0.11, 0.91, 0.7, 0.55}
	options := newRows(lgm.Values{"alpha": {math.Sqrt(1.4300136)}, "rho": {0.1891952}},
		lgm.Matrix("x", denseOf(3, 2, func(i, j int) float64 { return x[2*i+j] })))
	onEachDevice(t, func(t *testing.T, d *lgm.Device) {
		rows := orExit(run.Predict(t.Context(), d, options)).Rows
		for i, want := range [][2]float64{{-0.7792960, 1.024267}, {-0.7876208, 1.022897}, {0.5476390, 0.7395747}} {
			wantNear(t, "mean", rows[i].Latent.Mean, want[0], 1e-5)
			wantNear(t, "variance", rows[i].Latent.SD*rows[i].Latent.SD, want[1], 1e-5)
		}
	})
}

func sharedData(t *testing.T, name string) *lgm.Data {
	return orExit(lgm.ReadData([]string{testenv.Shared(t, "data/"+name)}, lgm.ReadOptions{}))
}

func TestClassifierOnRipley(t *testing.T) {
	run := fit(t, orExit(lgm.Preset("gp-classifier")).String(), sharedData(t, "ripley_train.csv"), lgm.SampleOptions{Warmup: 60, Draws: 40})
	rows := orExit(run.Predict(t.Context(), hostDevice(t), lgm.PredictOptions{Data: sharedData(t, "ripley_test.csv")})).Rows
	wrong := 0
	for i, line := range strings.Fields(string(orExit(os.ReadFile(testenv.Shared(t, "data/ripley_test.csv")))))[1:] {
		if rows[i].Expected.Mean > 0.5 != strings.HasSuffix(line, ",1") {
			wrong++
		}
	}
	if t.Logf("%d of %d are wrong", wrong, len(rows)); len(rows) != 1000 || wrong > 105 {
		t.Fail()
	}
}

// One count of 1 under a unit normal prior: the Laplace mean is 0, and the exact one is lower.
func TestWeightedAndFullRunsPredictTheExactPosterior(t *testing.T) {
	var mass, moment float64
	for f := -10.0; f < 10; f += 0.01 {
		density := math.Exp(f - math.Exp(f) - f*f/2)
		mass, moment = mass+density, moment+f*density
	}
	const text = "param b ~ normal(0, 0.001); latent f ~ gp(exp_quad(x, 1, 1)); y ~ poisson_log(b + f)"
	data := table(lgm.Vector("x", []float64{0, 50}), lgm.Vector("y", []float64{1, 1}))
	for _, method := range []string{"laplace", "full"} {
		run := fit(t, text, data, lgm.SampleOptions{Method: method, Warmup: 100, Draws: 4000})
		options := newRows(nil, lgm.Vector("x", []float64{0, 1}))
		options.Weighted = true
		rows := orExit(run.Predict(t.Context(), hostDevice(t), options)).Rows
		wantNear(t, method+" at a known point", rows[0].Latent.Mean, moment/mass, 0.04)
		wantNear(t, method+" nearby", rows[1].Latent.Mean, rows[0].Latent.Mean*math.Exp(-0.5), 1e-6)
		wantNear(t, method+" sd nearby", rows[1].Latent.SD, math.Sqrt(1+(rows[0].Latent.SD*rows[0].Latent.SD-1)/math.E), 1e-6)
		options.Data = nil
		own := orExit(run.Predict(t.Context(), hostDevice(t), options)).Rows[0].Latent
		wantNear(t, method+" own row", own.Mean, rows[0].Latent.Mean, 1e-6)
		wantNear(t, method+" own q95", own.Upper, rows[0].Latent.Upper, 0.01)
	}
	_, err := barelyFit(t, text, data).Predict(t.Context(), hostDevice(t), lgm.PredictOptions{Averaging: lgm.Averaging{Weighted: true}})
	wantRefusal(t, err, "cannot be judged")
}

func TestPredictionsDependOnTheSeedAlone(t *testing.T) {
	run := barelyFit(t, "param s > 0 ~ normal(0, 1); latent f ~ gp(exp_quad(x, s, 1)); y ~ gamma_log(3, f)",
		table(lgm.Vector("x", normals(1, 5)), lgm.Vector("y", []float64{1, 2, 3, 1, 2})))
	results := make([][]lgm.Prediction, 4)
	var group errgroup.Group
	for k := range results {
		group.Go(func() error {
			d := orExit(lgm.OpenDevice("cpu", lgm.DeviceOptions{Threads: k + 1}))
			defer d.Close()
			results[k] = orExit(run.Predict(t.Context(), d, lgm.PredictOptions{Data: table(lgm.Vector("x", normals(2, 3))), Seed: uint64(k / 3)})).Rows
			return nil
		})
	}
	orExit(0, group.Wait())
	if diff := cmp.Diff(results[0], results[1]) + cmp.Diff(results[0], results[2]); diff != "" || cmp.Equal(results[0], results[3]) {
		t.Errorf("the threads matter, or the seed does not:\n%s", diff)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := run.Predict(ctx, hostDevice(t), lgm.PredictOptions{}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled call returns %v", err)
	}
}

func TestPredictFromAPartialRun(t *testing.T) {
	run, _ := curve(t, lgm.SampleOptions{Warmup: 10, Draws: 40}, []float64{0})
	path := filepath.Join(run.Dir(), "chain-1.csv")
	text := orExit(os.ReadFile(path))
	orExit(0, os.WriteFile(path, text[:len(text)/2], 0o600))
	if got := orExit(run.Predict(t.Context(), hostDevice(t), lgm.PredictOptions{})); len(got.Rows) != 15 || !strings.Contains(strings.Join(got.Warnings, ""), "partial") {
		t.Errorf("got %d rows, and the warnings %q", len(got.Rows), got.Warnings)
	}
	header, _, _ := bytes.Cut(text, []byte("# Adaptation"))
	orExit(0, os.WriteFile(path, header, 0o600))
	_, err := run.Predict(t.Context(), hostDevice(t), lgm.PredictOptions{})
	wantRefusal(t, err, "none yet")
}
