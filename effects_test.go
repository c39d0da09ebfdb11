package lgm_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/lgm-gpu/lgm"
)

func namedDesign(n, p int) (*mat.Dense, lgm.Variable) {
	x, names := mat.NewDense(n, p, normals(5, n*p)), make([]string, p)
	for j := range names {
		names[j] = fmt.Sprint("c", j)
	}
	return x, lgm.Matrix("x", x, names...)
}

// regressor is one explicit feature, with its prior variance.
type regressor struct {
	name     string
	variance float64
	value    func(row int) float64
}

// wantCoefficients compares effects with Bayesian linear regression in the space of the weights.
func wantCoefficients(t *testing.T, got []lgm.Effect, features []regressor, y []float64, noise float64) {
	t.Helper()
	f := denseOf(len(y), len(features), func(i, j int) float64 { return features[j].value(i) })
	var precision, covariance mat.Dense
	precision.Mul(f.T(), f)
	for j, feature := range features {
		precision.Set(j, j, precision.At(j, j)+noise/feature.variance)
	}
	orExit(0, covariance.Inverse(&precision))
	var mean mat.Dense
	mean.Product(&covariance, f.T(), mat.NewDense(len(y), 1, y))
	if len(got) != len(features) {
		t.Fatalf("got %d effects, want %d", len(got), len(features))
	}
	for j, feature := range features {
		k := slices.IndexFunc(got, func(e lgm.Effect) bool { return e.Name == feature.name })
		if k < 0 {
			t.Fatalf("there is no effect %s", feature.name)
		}
		wantNormal(t, feature.name, got[k].Interval, mean.At(j, 0), noise*covariance.At(j, j))
		wantNear(t, "P(>0)", got[k].Positive, math.Erfc(-mean.At(j, 0)/math.Sqrt(2*noise*covariance.At(j, j)))/2, 1e-6)
	}
}

func TestEffectsEqualTheClosedForm(t *testing.T) {
	const n = 30
	for _, c := range []struct {
		covariance                    string
		p                             int
		intercept, main, pair, square float64
	}{
		{"9 + gram(x, w)", 3, 9, 1, 0, 0},
		{"9 + gram(x, w) / 4", 390, 9, 0.25, 0, 0},
		{"9 + gram(x, w) + 1e-9 * (gram(x, w)^2 - gram(x^2, w^2)) / 2", 8, 9, 1, 1e-9, 0},
		{"(2 + gram(x, w))^2", 4, 4, 4, 2, 1},
	} {
		x, design := namedDesign(n, c.p)
		y, w := normals(6, n), tabulate(c.p, func(j int) float64 { return 1 / float64(j+2) })
		run := barelyFit(t, "param w[cols(x)] > 0 ~ lognormal(-2, 0.1); latent f ~ gp("+c.covariance+"); y ~ normal(f, 0.5)", table(design, lgm.Vector("y", y)))
		features := []regressor{{"(intercept)", c.intercept, func(int) float64 { return 1 }}}
		for j := range c.p {
			features = append(features, regressor{fmt.Sprint("c", j), c.main * w[j], func(i int) float64 { return x.At(i, j) }},
				regressor{fmt.Sprintf("c%d^2", j), c.square * w[j] * w[j], func(i int) float64 { return x.At(i, j) * x.At(i, j) }})
			for k := 0; k < j && c.pair > 0; k++ {
				features = append(features, regressor{fmt.Sprintf("c%d:c%d", k, j), c.pair * w[j] * w[k], func(i int) float64 { return x.At(i, j) * x.At(i, k) }})
			}
		}
		features = slices.DeleteFunc(features, func(f regressor) bool { return f.variance == 0 })
		at := lgm.Averaging{At: lgm.Values{"w": w}}
		onDevices(t, c.p == 390, func(t *testing.T, d *lgm.Device) {
			effects := orExit(run.Effects(t.Context(), d, lgm.EffectsOptions{Averaging: at})).Effects
			wantCoefficients(t, effects, features, y, 0.25)

			// A main effect is also a contrast of predictions.
			units := denseOf(2, c.p, func(int, int) float64 { return 0 })
			units.SetCol(1, []float64{1, -1})
			rows := orExit(run.Predict(t.Context(), d, newRows(at.At, lgm.Matrix("x", units)))).Rows
			second := effects[slices.IndexFunc(effects, func(e lgm.Effect) bool { return e.Name == "c1" })]
			wantNear(t, "the contrast", (rows[0].Latent.Mean-rows[1].Latent.Mean)/2, second.Mean, 1e-9)
		})
	}
}

func TestEffectsOfStandardizedColumns(t *testing.T) {
	age, dose := tabulate(40, func(i int) float64 { return float64(20 + i) }), normals(1, 40)
	y := tabulate(40, func(i int) float64 { return 1 + 0.1*age[i] - 0.5*dose[i] })
	data := table(lgm.Vector("age", age), lgm.Vector("=dose", dose), lgm.Vector("y", y))
	for _, terms := range []string{"gram(standardize(columns_except(y)), s)", "gram(standardize(age), s) + gram(standardize(`=dose`), s)"} {
		run := barelyFit(t, "param s > 0 ~ lognormal(2, 0.1); latent f ~ gp(100 + "+terms+"); y ~ normal(f, 0.01)", data)
		got := orExit(run.Effects(t.Context(), hostDevice(t), lgm.EffectsOptions{}))
		for k, want := range []float64{stat.Mean(y, nil), 0.1, -0.5} {
			wantNear(t, got.Effects[k].Name, got.Effects[k].Mean/got.Effects[k].Scale, want, 1e-4)
		}
		var csv, text strings.Builder
		orExit(0, got.WriteCSV(&csv))
		orExit(0, got.Top(1).WriteText(&text))
		if !strings.Contains(csv.String(), "\n'=dose,main,") || !strings.Contains(text.String(), "\nage ") || strings.Contains(text.String(), "dose") {
			t.Errorf("got\n%s\n%s", &csv, &text)
		}
	}
	_, err := barelyFit(t, "param s > 0 ~ normal(0, 1); latent f ~ gp(exp_quad(age, s, 5)); y ~ normal(f, 1)", data).
		Effects(t.Context(), hostDevice(t), lgm.EffectsOptions{})
	wantRefusal(t, err, "integrates out no coefficients")
}

func TestSKIMFindsPlantedPairs(t *testing.T) {
	const n, p = 120, 60
	x, design := namedDesign(n, p)
	noise := normals(8, n)
	// The second pair has no main effects.
	y := tabulate(n, func(i int) float64 {
		return 1.5*x.At(i, 3) - x.At(i, 17) + 1.2*x.At(i, 3)*x.At(i, 17) - x.At(i, 40)*x.At(i, 55) + 0.5*noise[i]
	})
	text := strings.Replace(orExit(lgm.Preset("skim")).String(), "bernoulli_logit(theta)", "normal(theta, 0.5)", 1)
	text = strings.Join(slices.DeleteFunc(strings.Split(text, "\n"), func(line string) bool { return strings.HasPrefix(line, "#") }), "\n")
	run := fit(t, text, table(design, lgm.Vector("y", y)), lgm.SampleOptions{Warmup: 80, Draws: 40, MaxDepth: 5})
	got := orExit(run.Effects(t.Context(), hostDevice(t), lgm.EffectsOptions{Screen: 10}))
	if len(got.Effects) != 1+p+45 {
		t.Errorf("got %d effects, want an intercept, %d columns and 45 pairs", len(got.Effects), p)
	}
	planted := map[string]float64{"(intercept)": 0, "c3": 1.5, "c17": -1, "c3:c17": 1.2, "c40:c55": -1}
	for _, e := range got.Top(2).Effects {
		wantNear(t, e.Name, e.Mean, planted[e.Name], 0.2)
		delete(planted, e.Name)
	}
	if len(planted) > 0 {
		t.Errorf("%v are not at the top", planted)
	}
}
