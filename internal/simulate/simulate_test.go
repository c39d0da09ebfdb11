package simulate

import (
	"bytes"
	"errors"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"gonum.org/v1/gonum/stat"

	"github.com/lgm-gpu/lgm/fallback"
	"github.com/lgm-gpu/lgm/internal/compile"
	"github.com/lgm-gpu/lgm/internal/data"
	"github.com/lgm-gpu/lgm/internal/syntax"
)

func read(t *testing.T, files ...string) *data.Set {
	t.Helper()
	var sets []*data.Set
	for _, text := range files {
		set, err := data.Read("-", data.Options{Stdin: strings.NewReader(text)})
		if err != nil {
			t.Fatal(err)
		}
		sets = append(sets, set)
	}
	merged, err := data.Merge(sets...)
	if err != nil {
		t.Fatal(err)
	}
	return merged
}

func source(t *testing.T, text string, set *data.Set, bindings ...compile.Binding) compile.Source {
	t.Helper()
	tree, err := syntax.Parse("test", strings.ReplaceAll(text, ";", "\n"))
	if err != nil {
		t.Fatal(err)
	}
	return compile.Source{Model: tree, Data: set, Options: compile.Options{Set: bindings}}
}

func draws(t *testing.T, input compile.Source, at map[string][]float64, count int) (*Simulator, []*Draw) {
	t.Helper()
	s, err := New(input, at)
	if err != nil {
		t.Fatal(err)
	}
	b, all := fallback.New(1), make([]*Draw, count)
	defer b.Close()
	for k := range all {
		if all[k], err = s.Draw(b, Stream(1, k)); err != nil {
			t.Fatal(err)
		}
	}
	return s, all
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %v, want %v ± %v", what, got, want, tolerance)
	}
}

func TestResponsesHaveThePriorPredictiveMoments(t *testing.T) {
	const n = 4000
	_, all := draws(t, source(t, "param mu ~ normal(3, 0.5); param alpha > 0 ~ normal(0, 9); param s > 0 ~ normal(0, 1);"+
		"latent f ~ gp(exp_quad(x, alpha, 1)); y ~ normal(mu + f, s)", read(t, "x\n0.5\n1.5\n")), map[string][]float64{"alpha": {2}}, n)
	var first, second []float64
	for _, d := range all {
		first, second = append(first, d.Responses[0][0]), append(second, d.Responses[0][1])
	}
	near(t, "the mean", stat.Mean(first, nil), 3, 0.15)
	near(t, "the variance", stat.Variance(second, nil), 0.25+4+1, 0.5)
	near(t, "the covariance", stat.Covariance(first, second, nil), 0.25+4*math.Exp(-0.5), 0.4)
}

func TestEachFamilyHasItsMoments(t *testing.T) {
	const n = 20000
	p, probit := 1/(1+math.Exp(-1)), math.Erfc(-1/math.Sqrt2)/2
	for law, want := range map[string][2]float64{
		"poisson_log(f)": {math.E, math.E}, "bernoulli_logit(f)": {p, p * (1 - p)}, "bernoulli_probit(f)": {probit, probit * (1 - probit)},
		"binomial_logit(40, f)": {40 * p, 40 * p * (1 - p)}, "neg_binomial_2_log(f, 2)": {math.E, math.E + math.E*math.E/2},
		"normal(f, 3)": {1, 9}, "student_t(10, f, 2)": {1, 5}, "gamma_log(4, f)": {math.E, math.E * math.E / 4},
	} {
		_, all := draws(t, source(t, "latent f[n] ~ gp(diag(1)); y ~ "+law, read(t, `{"n": 20000}`)),
			map[string][]float64{"f": slices.Repeat([]float64{1}, n)}, 1)
		mean, variance := stat.MeanVariance(all[0].Responses[0], nil)
		near(t, "the mean of "+law, mean, want[0], 4*math.Sqrt(want[1]/n))
		near(t, "the variance of "+law, variance, want[1], 0.07*want[1])
	}
}

func TestWrittenDataBindToTheSimulatedResponse(t *testing.T) {
	const (
		gp     = "default x = columns_except(y); latent f ~ gp(exp_quad(x, 1, 1)); y ~ poisson_log(f)"
		scaled = "param s > 0 ~ normal(0, sd(y)); latent f ~ gp(diag(1)); y ~ normal(f[g], s)"
	)
	for _, c := range []struct {
		name, model string
		files       []string
		set         []compile.Binding
		at          map[string][]float64
		column      string
		others      int
	}{
		{name: "absent", model: gp, files: []string{"a,b\n0.5,3\n0.1,9\n0.7,2\n"}, column: "y"},
		{name: "replaced", model: gp, files: []string{"a,Y\n0.5,-7\n0.1,NA\n0.7,2.5\n"}, column: "Y"},
		{name: "set", model: gp, files: []string{"a,b\n0.5,3\n0.1,9\n0.7,2\n"}, set: []compile.Binding{{Name: "y", Expr: "deaths"}}, column: "deaths"},
		{name: "default", model: "default y = n;" + gp, files: []string{"a,n\n0.5,3\n0.1,9\n0.7,2\n"}, column: "n"},
		{name: "matrix", model: gp, files: []string{`{"x": [[1, 2], [3, 4], [5, 7]], "y": [1, 1, 1]}`}, column: "y", others: 1},
		{name: "sized by the response", model: "latent f ~ gp(diag(1)); y ~ normal(f, 1)", files: []string{"y\n4\n1\n8\n"}, column: "y"},
		{name: "labels", model: scaled, files: []string{"G,z\n\"a,b\",NA\n007,Inf\n\"a,b\",1e-9\n"}, at: map[string][]float64{"s": {2}}, column: "y"},
		{
			name: "two files", model: "latent f ~ gp(icar(u, v, rows(ye))); y ~ poisson_log(f + log(ye))",
			files: []string{"ye\n5.5\n2.5\n7.5\n", "u,v\n1,2\n3,2\n"}, column: "y", others: 2,
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			input := source(t, c.model, read(t, c.files...), c.set...)
			s, all := draws(t, input, c.at, 1)
			set, err := s.Data(all[0])
			if err != nil {
				t.Fatal(err)
			}
			if _, others := s.Table(set); s.Columns[0] != c.column || len(others) != c.others || strings.Contains(strings.Join(s.Notes, ""), "no effect") {
				t.Errorf("got the column %v, %v outside the table and the notes %q", s.Columns, others, s.Notes)
			}
			check := func(write func(io.Writer, *data.Set) error, extra ...string) {
				var text bytes.Buffer
				if err := write(&text, set); err != nil {
					t.Fatal(err)
				}
				input.Data = read(t, append(extra, text.String())...)
				bound, err := input.Bind()
				if err != nil {
					t.Fatalf("%v\nin %s", err, &text)
				}
				if got := bound.Blocks[0].Response; len(got) != 3 || !slices.Equal(got, all[0].Responses[0]) {
					t.Errorf("read back %v, want %v", got, all[0].Responses[0])
				}
				for _, v := range set.Variables() {
					if back, _ := input.Data.Lookup(v.Name); back != nil && !cmp.Equal(back.Values, v.Values, cmpopts.EquateNaNs()) {
						t.Errorf("%s came back as %v, want %v", v.Name, back.Values, v.Values)
					}
				}
			}
			if check(s.WriteJSON); c.name != "matrix" {
				check(s.WriteCSV, c.files[1:]...)
			}
		})
	}
}

func TestCellsStayTextInASpreadsheet(t *testing.T) {
	s, all := draws(t, source(t, "latent f ~ gp(diag(1)); y ~ normal(f[g], 1)", read(t, "g,=z\n=1+1,-2\nb,5\n")), nil, 1)
	set, _ := s.Data(all[0])
	var text strings.Builder
	if err := s.WriteCSV(&text, set); err != nil || !strings.HasPrefix(text.String(), "g,'=z,y\n'=1+1,-2,") {
		t.Errorf("got %q, %v", &text, err)
	}
}

func TestRefusals(t *testing.T) {
	const f = "latent f[2] ~ gp(diag(1));"
	for model, want := range map[string]string{
		f + "loglik -(x - f)^2":                                "hand-written loglik",
		f + "log(x) ~ normal(f, 1)":                            "computed as log(x)",
		f + "y ~ normal(f, 1); y ~ normal(f, 2)":               "two likelihoods",
		f + "param s > 0 ~ normal(0, sd(y)); y ~ normal(f, s)": "computed from y",
		f + "param s > 0 ~ normal(0, 1); y ~ normal(f + z, s)": `"z" is neither`,
		"latent g[3] ~ gp(diag(1)); y ~ normal(g, 1)":          `no parameter "f"`,
		"latent f[3] ~ gp(diag(1)); y ~ normal(f, 1)":          "needs 3 finite values",
	} {
		if _, err := New(source(t, model, read(t, "x\n0.5\n2\n")), map[string][]float64{"f": {0, 0}}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", model, err, want)
		}
	}
}

func TestAnImpossibleDrawIsAnError(t *testing.T) {
	b := fallback.New(1)
	defer b.Close()
	for model, want := range map[string]string{
		"latent f[2] ~ gp(diag(1)); y ~ poisson_log(f + 900)":                      "out of the range",
		"param s ~ normal(-9, 1); latent f[2] ~ gp(diag(1)); y ~ normal(f, s)":     "sigma of normal",
		"param s ~ normal(9, 1); latent f ~ gp(1 + s * dist(x)); y ~ normal(f, 1)": "positive semi-definite",
	} {
		s, err := New(source(t, model, read(t, "x\n0.5\n2\n")), nil)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := s.Draw(b, Stream(1, 0)); !errors.Is(err, ErrDraw) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", model, err, want)
		}
	}
}

func TestRefitKeepsAPriorThatIsScaledByTheInput(t *testing.T) {
	input := source(t, "param s ~ uniform(0, max(y)); latent f[3] ~ gp(diag(1e6)); y ~ normal(f, s)", read(t, "y\n4\n1\n8\n"))
	s, all := draws(t, input, nil, 1)
	bound, err := s.Refit(input, all[0])
	if err != nil {
		t.Fatal(err)
	}
	if upper, y := bound.Parameters[0].Upper, bound.Blocks[0].Response; upper != 8 || !slices.Equal(y, all[0].Responses[0]) || len(s.Notes) != 1 {
		t.Errorf("got the bound %v, the response %v and the notes %q; want 8, %v and one", upper, y, s.Notes, all[0].Responses[0])
	}
	other := source(t, "latent f[3] ~ gp(diag(1)); z ~ normal(f, 1)", nil)
	if _, err := s.Refit(other, all[0]); err == nil || !strings.Contains(err.Error(), "does not read y") {
		t.Errorf("a model of another response gave %v", err)
	}
}
