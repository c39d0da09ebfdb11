package laplace

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/backend/everywhere"
	"github.com/lgm-gpu/lgm/internal/problem"
)

func square(x float64) float64 { return x * x }

func symmetric(n int, f func(i, j int) float64) *mat.SymDense {
	k := mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i + 1 {
			k.SetSym(i, j, f(i, j))
		}
	}
	return k
}

func TestNormalLikelihoodIsExact(t *testing.T) {
	const n, groups = 60, 25 // the last groups have no observation
	rng := seeded(4)
	x := generated(groups, func(int) float64 { return 5 * rng.Float64() })
	g := generated(n, func(int) float64 { return float64(1 + rng.IntN(groups-3)) })
	y := generated(n, func(int) float64 { return rng.NormFloat64() })
	closedForm := func(k func(a, b int) float64, mu, sigma float64) float64 {
		covariance := symmetric(n, func(i, j int) float64 { return k(int(g[i])-1, int(g[j])-1) })
		for i := range n {
			covariance.SetSym(i, i, covariance.At(i, i)+sigma*sigma)
		}
		var inverse mat.Dense
		if err := inverse.Inverse(covariance); err != nil {
			t.Fatal(err)
		}
		residual := mat.NewVecDense(n, generated(n, func(i int) float64 { return y[i] - mu }))
		return -(mat.Inner(residual, &inverse, residual) + math.Log(mat.Det(covariance)) + n*math.Log(2*math.Pi)) / 2
	}
	for covariance, k := range map[string]func(a, b int) float64{
		"exp_quad(x, 1.5, 2)": func(a, b int) float64 { return 2.25 * math.Exp(-(x[a]-x[b])*(x[a]-x[b])/8) },
		"diag(x)":             func(a, b int) float64 { return x[a] * float64(1-min(1, (a-b)*(a-b))) },
	} {
		p := bindText(t, "param mu ~ normal(0, 1)\nparam sigma > 0 ~ normal(0, 1)\nlatent f ~ gp("+covariance+")\ny ~ normal(mu + f[g], sigma)",
			column("x", x...), column("g", g...), column("y", y...))
		s := New(p, onHost(t), problem.Newton{})
		value, gradient := gradientAt(t, s, []float64{0.3, 0.7})
		const h = 1e-5
		near(t, covariance, value, closedForm(k, 0.3, 0.7), 1e-12)
		near(t, "the slope in mu", gradient[0], (closedForm(k, 0.3+h, 0.7)-closedForm(k, 0.3-h, 0.7))/(2*h), 1e-7)
		near(t, "the slope in sigma", gradient[1], (closedForm(k, 0.3, 0.7+h)-closedForm(k, 0.3, 0.7-h))/(2*h), 1e-7)
		near(t, "the log importance ratio", must(s.Draw(make([]float64, groups), rng))(t), 0, 0)
	}
}

// robustFit is a Student-t regression with a repeated input, so a singular K, and with
// outliers, so negative curvature.
type robustFit struct {
	x, y []float64
	k    *mat.SymDense
}

func newRobustFit(n int) robustFit {
	f := robustFit{x: generated(n, func(i int) float64 { return float64(max(i, 1)) / 2 })}
	f.y = generated(n, func(i int) float64 { return math.Sin(f.x[i]/3) + 1.5*float64(i%3/2)*float64(i%2*2-1) })
	f.k = symmetric(n, func(i, j int) float64 { return math.Exp(-square(f.x[i]-f.x[j]) / 18) })
	return f
}

func (f robustFit) solver(t *testing.T, b backend.Backend) *Solver {
	return New(bindText(t, "param alpha > 0 ~ normal(0, 1)\nlatent f ~ gp(exp_quad(x, alpha, 3))\ny ~ student_t(4, f, 0.25)",
		column("x", f.x...), column("y", f.y...)), b, problem.Newton{})
}

func (f robustFit) logLikelihood(theta []float64) (l float64) {
	for i, y := range f.y {
		l += math.Log(0.375/0.25) - 2.5*math.Log1p(square((y-theta[i])/0.25)/4)
	}
	return l
}

// reference checks that mode is one, and returns the approximation there by LU solves.
func (f robustFit) reference(t *testing.T, mode []float64) (logMarginal float64, sigma *mat.Dense, g, w []float64) {
	n, negative := len(mode), 0
	g, w = make([]float64, n), make([]float64, n)
	system := mat.NewDense(n, n, nil)
	for j := range n {
		r := f.y[j] - mode[j]
		g[j], w[j] = 5*r/(0.25+r*r), 5*(0.25-r*r)/square(0.25+r*r)
		if w[j] < 0 {
			negative++
		}
		for i := range n {
			system.Set(i, j, f.k.At(i, j)*w[j])
		}
		system.Set(j, j, system.At(j, j)+1)
	}
	if negative < n/4 {
		t.Fatalf("only %d of %d curvatures are negative", negative, n)
	}
	logMarginal = f.logLikelihood(mode) - math.Log(mat.Det(system))/2
	for i := range n {
		near(t, "(Kg)[i]", mat.Dot(mat.NewVecDense(n, mat.Row(nil, i, f.k)), mat.NewVecDense(n, g)), mode[i], 1e-9)
		logMarginal -= g[i] * mode[i] / 2
	}
	sigma = &mat.Dense{}
	if err := sigma.Solve(system, f.k); err != nil {
		t.Fatal(err)
	}
	return logMarginal, sigma, g, w
}

func TestNegativeCurvature(t *testing.T) {
	f := newRobustFit(230) // more negative curvatures than one block of their update holds
	everywhere.Run(t, func(t *testing.T, b backend.Backend) {
		s := f.solver(t, b)
		const h = 1e-4
		slope := (must(s.Solve([]float64{1 + h}))(t) - must(s.Solve([]float64{1 - h}))(t)) / (2 * h)
		value, gradient := gradientAt(t, s, []float64{1})
		want, sigma, _, _ := f.reference(t, s.Mode())
		near(t, "the log marginal", value, want, 1e-10)
		near(t, "its slope", gradient[0], slope, 1e-5)
		variances, _, _ := s.Variances()
		for i, v := range variances {
			near(t, "a variance", v, sigma.At(i, i), 1e-9)
		}
	})
}

func TestDraws(t *testing.T) {
	const n, draws = 9, 4000
	f := newRobustFit(n)
	everywhere.Run(t, func(t *testing.T, b backend.Backend) {
		s, rng := f.solver(t, b), seeded(5)
		must(s.Solve([]float64{1}))(t)
		mode := s.Mode()
		_, sigma, g, w := f.reference(t, mode)
		sample := mat.NewDense(draws, n, nil)
		for k := range draws {
			theta := sample.RawRowView(k)
			logRatio := must(s.Draw(theta, rng))(t)
			want := f.logLikelihood(theta) - f.logLikelihood(mode)
			for i := range theta {
				d := theta[i] - mode[i]
				want += d * (w[i]*d/2 - g[i])
			}
			near(t, "the log importance ratio", logRatio, want, 1e-7)
			near(t, "the draw at a repeated input", theta[1], theta[0], 1e-12)
			if t.Failed() {
				t.FailNow()
			}
		}
		var covariance mat.SymDense
		stat.CovarianceMatrix(&covariance, sample, nil)
		for i := range n {
			near(t, "a mean, in standard errors", (stat.Mean(mat.Col(nil, i, sample), nil)-mode[i])/math.Sqrt(sigma.At(i, i)/draws), 0, 4)
			for j := range i + 1 {
				se := math.Sqrt((sigma.At(i, i)*sigma.At(j, j) + sigma.At(i, j)*sigma.At(i, j)) / draws)
				near(t, fmt.Sprintf("covariance %d, %d, in standard errors", i, j), (covariance.At(i, j)-sigma.At(i, j))/se, 0, 4)
			}
		}
	})
}

// TestDiagonalEqualsDense hides a diagonal K from the compiler, for each likelihood.
func TestDiagonalEqualsDense(t *testing.T) {
	const n, groups = 90, 30
	rng := seeded(6)
	id := generated(groups, func(i int) float64 { return float64(i) })
	g := generated(n, func(i int) float64 { return float64(1 + i%(groups-2)) })
	z := generated(n, func(i int) float64 { return 0.3*rng.NormFloat64() + 3*float64(i%11/10) })
	for _, likelihood := range []string{
		"floor(exp(z)) ~ poisson_log(b + f[g])", "floor(exp(z)) ~ neg_binomial_2_log(b + f[g], s)",
		"(z > 0) ~ bernoulli_logit(b + f[g])", "(z > 0) ~ bernoulli_probit(b + s * f[g])",
		"floor(exp(z)) ~ binomial_logit(100, b + f[g])", "exp(z) ~ gamma_log(s, b + f[g])",
		"z ~ student_t(3 + s, b + f[g], s / 2)", "z ~ normal(b, exp(f[g]))",
	} {
		var solvers [2]*Solver
		for k, covariance := range []string{"diag(tau^2)", "tau^2 * same(id)"} {
			text := fmt.Sprintf("param b ~ normal(0, 1)\nparam s > 0 ~ normal(0, 1)\nparam tau > 0 ~ normal(0, 1)\nlatent f[%d] ~ gp(%s)\n%s",
				groups, covariance, likelihood)
			solvers[k] = New(bindText(t, text, column("id", id...), column("g", g...), column("z", z...)), onHost(t), problem.Newton{})
		}
		phi := []float64{0.2, 0.9, 0.6}
		got, gradient := gradientAt(t, solvers[0], phi)
		want, wantGradient := gradientAt(t, solvers[1], phi)
		near(t, likelihood, got, want, 1e-10)
		for i := range phi {
			near(t, likelihood+": a gradient", gradient[i], wantGradient[i], 1e-8)
		}
		checkGradients(t, solvers[0], phi)
		if work := solvers[0].Work(); work.Factorisations > 0 {
			t.Errorf("a diagonal K took %d dense factorisations", work.Factorisations)
		}
	}
}

func TestHandWrittenLikelihoodEqualsItsTwin(t *testing.T) {
	const head = "param b ~ normal(0, 1)\nparam s > 0 ~ normal(0, 1)\nlatent f ~ gp(matern52(x, 1, s))\neta = b + f\n"
	x, y := column("x", 0, 0.5, 1.5, 2, 4), column("y", 3, 0, 7, 1, 2)
	for builtIn, byHand := range map[string]string{
		"y ~ poisson_log(eta)": "y * eta - exp(eta) - lgamma(y + 1)",
		"y ~ neg_binomial_2_log(eta, s)": "lgamma(y + s) - lgamma(s) - lgamma(y + 1) + y * eta + s * log(s)" +
			" - (y + s) * log(s + exp(eta))",
		"(y > 1) ~ bernoulli_probit(eta)": "(y > 1) * log(Phi(eta)) + (y <= 1) * log(1 - Phi(eta))",
	} {
		phi := []float64{0.4, 1.3}
		want, wantGradient := gradientAt(t, New(bindText(t, head+builtIn, x, y), onHost(t), problem.Newton{}), phi)
		got, gradient := gradientAt(t, New(bindText(t, head+"loglik "+byHand, x, y), onHost(t), problem.Newton{}), phi)
		near(t, builtIn, got, want, 1e-11)
		for i := range phi {
			near(t, builtIn+": a gradient", gradient[i], wantGradient[i], 1e-9)
		}
	}
}
