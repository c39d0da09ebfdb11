package lgm_test

import (
	"context"
	"errors"
	"fmt"
	"html"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/lgm-gpu/lgm"
	"github.com/lgm-gpu/lgm/model"
)

// Write a run's report, and save its plots as files too.
func ExampleRun_Report() {
	m := orExit(model.Parse("curve", "param rho > 0 ~ lognormal(0, 1)\nlatent f ~ gp(exp_quad(x, 1, rho))\ny ~ normal(f, 0.5)"))
	device := orExit(lgm.OpenDevice("cpu", lgm.DeviceOptions{}))
	defer device.Close()
	run := orExit(orExit(lgm.Bind(m, fourRows())).Sample(context.Background(), device, lgm.SampleOptions{Warmup: 200, Draws: 200}))
	defer func() { _ = run.Close() }()

	report := orExit(run.Report(context.Background(), lgm.ReportOptions{}))
	var page strings.Builder
	if err := report.WriteHTML(&page); err != nil {
		fmt.Println(err)
	}
	for _, path := range orExit(report.SavePlots(filepath.Join(run.Dir(), "plots"), "svg")) {
		fmt.Println(filepath.Base(path))
	}
	// Output:
	// latent.svg
	// marginals.svg
	// predictive-1.svg
	// traces.svg
}

// shortRun samples a model whose statements are joined by semicolons.
func shortRun(t *testing.T, text string, data *lgm.Data, options lgm.SampleOptions) *lgm.Run {
	t.Helper()
	device := orExit(lgm.OpenDevice("cpu", lgm.DeviceOptions{}))
	defer device.Close()
	options.Output, options.Seed, options.Chains, options.Warmup = filepath.Join(t.TempDir(), "run"), new(uint64(1)), 2, 100
	if options.Draws == 0 {
		options.Draws = 200
	}
	return orExit(orExit(lgm.Bind(orExit(model.Parse("test", strings.ReplaceAll(text, ";", "\n"))), data)).Sample(t.Context(), device, options))
}

// reportPage returns the page, and its words without the markup.
func reportPage(t *testing.T, run *lgm.Run, options lgm.ReportOptions) (page, words string) {
	t.Helper()
	var out strings.Builder
	if err := orExit(run.Report(t.Context(), options)).WriteHTML(&out); err != nil {
		t.Fatal(err)
	}
	page = out.String()
	if found := regexp.MustCompile(`NaN|%!|<script|<img|<link|src=|url\(|href="[^#]`).FindString(page); found != "" {
		t.Errorf("the page holds %q", found)
	}
	return page, html.UnescapeString(strings.Join(strings.Fields(regexp.MustCompile(`<[^>]*>`).ReplaceAllString(page, " ")), " "))
}

func TestReportSuitsEachKindOfRun(t *testing.T) {
	const s, curve = "param s > 0 ~ lognormal(0, 0.5);", "latent f ~ gp(exp_quad(x, s, 1));"
	for name, c := range map[string]struct {
		model        string
		options      lgm.SampleOptions
		coordinates  []string
		want, absent []string
	}{
		"curve":         {model: s + curve + "y ~ student_t(1, f, 2)", want: []string{"90% interval", "statistic of y observed"}},
		"corrected map": {model: s + "latent f ~ gp(exp_quad([x, y], s / 10, 1)); event ~ poisson_log(f)", options: lgm.SampleOptions{Draws: 1000}, want: []string{"Posterior sd of f", "corrected mean", "Pareto k", "share of zeros 0.25"}},
		"no parameters": {model: "latent f[4] ~ gp(diag(1)); y ~ normal(f, 1)", want: []string{"is exact", "mean 1.5 "}, absent: []string{"Pairs", "corrected"}},
		"given places":  {model: s + "latent f[4] ~ gp(diag(s)); y ~ normal(f, 1)", coordinates: []string{"x", "y"}, want: []string{"Posterior mean of f"}},
		"loglik":        {model: s + curve + "loglik event * f - y * exp(f)", want: []string{"no predictive check"}},
		"two responses": {model: s + curve + "y ~ gamma_log(2, f); event ~ bernoulli_probit(f)", want: []string{"Distribution of y", "Distribution of event"}},
		"misfit":        {model: s + "latent f[4] ~ gp(diag(1e-4)); y ~ normal(f, 0.1)", want: []string{"miss the data's mean, sd"}},
		"hierarchical":  {model: s + "param b[2] ~ normal(0, s);" + curve + "y ~ normal(f + b[1] + b[2] * x, 1)", want: []string{"Pairs", "b[2]"}},
		"full":          {model: s + curve + "event ~ bernoulli_logit(f)", options: lgm.SampleOptions{Method: "full", LogLik: true}, want: []string{"jitter"}, absent: []string{"Pareto"}},
		"advi":          {model: s + curve + "y ~ normal(f, 1)", options: lgm.SampleOptions{Method: "advi"}, want: []string{"variational approximation"}, absent: []string{"E-BFMI"}},
		"one draw":      {model: s + curve + "y ~ normal(f, 1)", options: lgm.SampleOptions{Draws: 1}, want: []string{"too few draws"}},
		"divergent": {
			model:   "param m ~ normal(0, 1); param t > 0 ~ cauchy(0, 5); param b[4] ~ normal(m, t); latent f[4] ~ gp(diag(9)); y ~ normal(f + b, 9)",
			options: lgm.SampleOptions{AdaptDelta: 0.3}, want: []string{"with the divergent draws"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			run := shortRun(t, c.model, fourRows(), c.options)
			_, words := reportPage(t, run, lgm.ReportOptions{Coordinates: c.coordinates})
			for _, want := range append(c.want, orExit(run.Summary(t.Context(), lgm.SummaryOptions{})).Verdict, strings.Split(c.model, ";")[0]) {
				if !strings.Contains(words, want) {
					t.Errorf("the page lacks %q", want)
				}
			}
			for _, absent := range c.absent {
				if strings.Contains(words, absent) {
					t.Errorf("the page holds %q", absent)
				}
			}
		})
	}
}

func TestReportReadsAPartialRun(t *testing.T) {
	run := shortRun(t, "param s > 0 ~ lognormal(0, 1); param m ~ normal(0, 1); latent f[4] ~ gp(diag(s)); y ~ normal(f + m, 1)", fourRows(), lgm.SampleOptions{})
	for chain, want := range []string{"200 of 400 draws so far", "holds no draws yet"} {
		for _, path := range orExit(filepath.Glob(filepath.Join(run.Dir(), fmt.Sprintf("chain-%d.*", chain+1)))) {
			if err := os.Remove(path); err != nil {
				t.Fatal(err)
			}
		}
		if _, words := reportPage(t, run, lgm.ReportOptions{}); !strings.Contains(words, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
	for _, names := range [][]string{{"z"}, {"x", "y", "event"}} {
		if _, err := run.Report(t.Context(), lgm.ReportOptions{Coordinates: names}); !errors.Is(err, lgm.ErrInput) {
			t.Errorf("the coordinates %v gave %v", names, err)
		}
	}
}

func TestReportKeepsNamesAsText(t *testing.T) {
	const column, group, comment = "</svg><script>1", "<img src>&lt", "</pre><link x>"
	data := orExit(lgm.NewData(
		lgm.Vector(column, []float64{1, 3}), lgm.Vector("b", []float64{2, -1}),
		lgm.Labels("id", []string{group, "other"}), lgm.Vector("y", []float64{0.5, 2})))
	run := shortRun(t, "param w[2] > 0 ~ lognormal(0, 1) # "+comment+"; latent f[id] ~ gp(gram([`"+column+"`, b], w) + diag(1)); y ~ normal(f, 1)",
		data, lgm.SampleOptions{})
	page, words := reportPage(t, run, lgm.ReportOptions{})
	for _, text := range []string{column, group, comment} {
		if strings.Contains(page, text) || !strings.Contains(words, text) {
			t.Errorf("%q is not shown as text", text)
		}
	}
}

func TestReportStaysSmall(t *testing.T) {
	const n = 8000
	x, z, y := make([]float64, n), make([]float64, n), make([]float64, n)
	for i := range x {
		x[i], z[i], y[i] = math.Sin(float64(i)), math.Cos(1.7*float64(i*i)), float64(i%7)
	}
	data := orExit(lgm.NewData(lgm.Vector("x", x), lgm.Vector("z", z), lgm.Vector("y", y)))
	run := shortRun(t, "latent f ~ gp(diag(1)); y ~ poisson_log(f)", data, lgm.SampleOptions{Draws: 5})
	for _, names := range [][]string{nil, {"x"}, {"x", "z"}} {
		if page, _ := reportPage(t, run, lgm.ReportOptions{Coordinates: names}); len(page) > 2e6 {
			t.Errorf("along %v the page has %d bytes", names, len(page))
		}
	}
}
