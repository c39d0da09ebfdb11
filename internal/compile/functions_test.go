package compile

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

func TestMathsFunctionsAndTheirSlopes(t *testing.T) {
	const b = 0.45
	forms := map[string]func(a float64) float64{
		"exp(a)": math.Exp, "expm1(a)": math.Expm1, "log(a)": math.Log, "log1p(a)": math.Log1p, "sqrt(a)": math.Sqrt,
		"abs(a)": math.Abs, "floor(a)": math.Floor, "ceil(a)": math.Ceil, "sin(a)": math.Sin, "cos(a)": math.Cos,
		"tan(a)": math.Tan, "atan(a)": math.Atan, "tanh(a)": math.Tanh, "sinh(a)": math.Sinh, "cosh(a)": math.Cosh,
		"erf(a)": math.Erf, "erfc(a)": math.Erfc, "lgamma(a)": lgamma, "log2(a)": math.Log2, "log10(a)": math.Log10,
		"Phi(a)":                      distuv.UnitNormal.CDF,
		"log_Phi(a)":                  func(a float64) float64 { return math.Log(distuv.UnitNormal.CDF(a)) },
		"sign(a)":                     func(a float64) float64 { return math.Copysign(1, a) },
		"square(a)":                   func(a float64) float64 { return a * a },
		"inv(a)":                      func(a float64) float64 { return 1 / a },
		"inv_sqrt(a)":                 func(a float64) float64 { return math.Pow(a, -0.5) },
		"log1m(a)":                    func(a float64) float64 { return math.Log(1 - a) },
		"logit(a)":                    func(a float64) float64 { return math.Log(a / (1 - a)) },
		"inv_logit(a)":                func(a float64) float64 { return 1 / (1 + math.Exp(-a)) },
		"log_inv_logit(a)":            func(a float64) float64 { return math.Log(1 / (1 + math.Exp(-a))) },
		"log1m_inv_logit(a)":          func(a float64) float64 { return math.Log(1 / (1 + math.Exp(a))) },
		"log1p_exp(a)":                func(a float64) float64 { return math.Log(1 + math.Exp(a)) },
		"log1m_exp(-a)":               func(a float64) float64 { return math.Log(1 - math.Exp(-a)) },
		"log_sum_exp(a, b)":           func(a float64) float64 { return math.Log(math.Exp(a) + math.Exp(b)) },
		"log_sum_exp(a, a)":           func(a float64) float64 { return a + math.Ln2 },
		"lbeta(a^2, b)":               func(a float64) float64 { return mathext.Lbeta(a*a, b) },
		"lchoose(a + 5, 2)":           func(a float64) float64 { return math.Log((a + 5) * (a + 4) / 2) },
		"pow(a, b)":                   func(a float64) float64 { return math.Pow(a, b) },
		"-b^-a^2 * pi()":              func(a float64) float64 { return -math.Pow(b, -a*a) * math.Pi },
		"min(a, b)":                   func(a float64) float64 { return min(a, b) },
		"max(log(a), b - 1)":          func(a float64) float64 { return max(math.Log(a), b-1) },
		"(log(a) >= -1) * a":          func(a float64) float64 { return max(0, math.Floor(math.Log(a)+2)) * a },
		"if_else(a < 0, -a, sqrt(a))": func(a float64) float64 { return max(-a, math.Sqrt(max(a, 0))) },
	}
	for text, f := range forms {
		for _, a := range []float64{-0.7, 0.3, 0.8} {
			folded, _ := valueOf(t, fmt.Sprintf("b = %v\na = %v\nv = %s", b, a, text), nil)
			swept, gradient := valueOf(t, fmt.Sprintf("b = %v\nparam a ~ normal(0, 1)\nv = %s", b, text), []float64{a})
			if want := f(a); !near(folded[0], want, 1e-13) || !near(swept[0], want, 1e-13) {
				t.Errorf("%s at %v is %v of data and %v of a parameter, want %v", text, a, folded, swept, want)
			} else if want := slope(f, a, 1e-4); finite(want) && !(math.Abs(gradient[0]-want) < 1e-9*(1+math.Abs(want))) {
				t.Errorf("%s at %v has slope %v, want %v", text, a, gradient[0], want)
			}
		}
	}
}

func TestComparisonsKeepNaNAndInfinity(t *testing.T) {
	nan := math.NaN()
	// log(a) is NaN, -Inf, 0 and 1.
	phi := []float64{-1, 0, 1, math.E}
	for text, want := range map[string][]float64{
		"log(a) < 0": {nan, 1, 0, 0}, "log(a) <= 0": {nan, 1, 1, 0}, "0 > log(a)": {nan, 1, 0, 0}, "log(a) >= 0": {nan, 0, 1, 1},
		"log(a) == 0": {nan, 0, 1, 0}, "log(a) != 0": {nan, 1, 0, 1}, "max(log(a), -5)": {nan, -5, 0, 1},
		"min(0, -log(a))": {nan, 0, 0, -1}, "if_else(log(a), 0, 0)": {nan, 0, 0, 0}, "if_else(a > 0, log(a), 7)": {7, 7, 0, 1},
	} {
		for _, start := range []string{"param a[4] ~ normal(0, 1)", "a = [-1, 0, 1, exp(1)]"} {
			got, _ := valueOf(t, start+"\nv = "+text, phi)
			if !slices.EqualFunc(got, want, func(a, b float64) bool { return near(a, b, 1e-15) }) {
				t.Errorf("%s; %s is %v, want %v", start, text, got, want)
			}
		}
	}
}

func TestDataFunctions(t *testing.T) {
	mean, sd := stat.MeanStdDev(x1, nil)
	each := func(f func(i int) float64) []float64 { return []float64{f(0), f(1), f(2), f(3)} }
	var distances []float64
	for i := range 16 {
		distances = append(distances, math.Hypot(x1[i/4]-x1[i%4], x2[i/4]-x2[i%4]))
	}
	const wide = "[x1, x2, x1, x2, x1, x2, x1, x2]"
	for text, want := range map[string][]float64{
		"[rows(x), cols(x), rows(y), cols(y), levels(g), levels(code)]": {4, 2, 4, 1, 3, 3},
		"[sum(x1), mean(x1), sd(x1), min(x1), max(x), sum(x)]":          {1.25, mean, sd, -1.5, 3, 5},
		"[sum(gap), mean(gap), max(gap)]":                               {5, 5.0 / 3, 4},
		"spread(x)":                                                     {math.Hypot(sd, stat.StdDev(x2, nil))},
		"standardize(x1)":                                               each(func(i int) float64 { return (x1[i] - mean) / sd }),
		"column(standardize([x2, x1]), 2)":                              each(func(i int) float64 { return (x1[i] - mean) / sd }),
		"dot(x, w)":                                                     each(func(i int) float64 { return 0.5*x1[i] + 2*x2[i] }),
		"dot([1, x], [3, 0, 1])":                                        each(func(i int) float64 { return 3 + x2[i] }),
		"dot(w, w)":                                                     {4.25},
		`columns("x?", "x1")`:                                           {0.5, 1.25, -1.5, 0.25, 2, -0.75, 0.25, 3},
		`columns_except(y, "?", "*e*", gap, minus, half, x2)`:           x1,
		"x1[k]":                        {-1.5, 0.5, -1.5, 0.25},
		"x2[4]":                        {3},
		`(g == "a") + 2 * ("b" != g)`:  {0, 3, 2, 3},
		"gap > 0":                      {1, math.NaN(), 0, 1},
		"[max(dist(x)), min(dist(x))]": {slices.Max(distances), 0},
		"[mean(dist(x)), sd(dist(x))]": {stat.Mean(distances, nil), stat.StdDev(distances, nil)},
		"min(dist(x) + diag(1e300))":   {math.Hypot(0.25, 1.75)},
		"max(dist(" + wide + "))":      {2 * slices.Max(distances)},
		"sum(gram(" + wide + ", 1))":   {4 * (1.25*1.25 + 3.75*3.75)},
		"sum(same(g) * (kin + 1))":     {12},
	} {
		got, _ := valueOf(t, "default x = [x1, x2]\nv = "+text, nil)
		if !slices.EqualFunc(got, want, func(a, b float64) bool { return near(a, b, 1e-14) }) {
			t.Errorf("%s is %v, want %v", text, got, want)
		}
	}
}

func TestDataFunctionsOfParameters(t *testing.T) {
	const start = "param b[2] ~ normal(0, 1)\nz = dot([x1, x2], b)\n" +
		"v = sd(z) * mean(z^2) + sum(standardize(z)^3) + dot(b, b[[2, 1]]) + sum([x1 * b[1], x2]^2)"
	f := func(b0, b1 float64) float64 {
		z := make([]float64, 4)
		for i := range z {
			z[i] = x1[i]*b0 + x2[i]*b1
		}
		mean, sd := stat.MeanStdDev(z, nil)
		total := 2 * b0 * b1
		for i, v := range z {
			score := (v - mean) / sd
			total += sd*v*v/4 + score*score*score + x1[i]*b0*x1[i]*b0 + x2[i]*x2[i]
		}
		return total
	}
	got, gradient := valueOf(t, start, []float64{0.4, -1.1})
	want := []float64{slope(func(b float64) float64 { return f(b, -1.1) }, 0.4, 1e-3), slope(func(b float64) float64 { return f(0.4, b) }, -1.1, 1e-3)}
	if !near(got[0], f(0.4, -1.1), 1e-13) || !near(gradient[0], want[0], 1e-9) || !near(gradient[1], want[1], 1e-9) {
		t.Errorf("got %v with gradient %v, want %v with %v", got, gradient, f(0.4, -1.1), want)
	}
}

func TestNamesComeFromBindingsThenDataThenDefaults(t *testing.T) {
	for _, c := range []struct {
		start    string
		bindings []Binding
		want     float64
	}{
		{"default a = 1\nv = a", nil, 1},
		{"default J = absent\nv = J", nil, 3},
		{"default J = 1\nv = J", []Binding{{"J", "7"}}, 7},
		{"v = J", []Binding{{"J", "2 * J"}}, 6},
		{"v = a", []Binding{{"a", "b + 1"}, {"b", "J"}}, 4},
		{"v = J\nJ = J + 1", nil, 4},
		{"v = sum(X1)", nil, 1.25},
	} {
		if got, _ := valueOf(t, c.start, nil, c.bindings...); got[0] != c.want {
			t.Errorf("%q with %v gives %v, want %v", c.start, c.bindings, got, c.want)
		}
	}
}
