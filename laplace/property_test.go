package laplace

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/lgm-gpu/lgm/gpu"
	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/backend/everywhere"
	"github.com/lgm-gpu/lgm/internal/data"
	"github.com/lgm-gpu/lgm/internal/problem"
)

// grammar makes random models. Each rule keeps a covariance positive semi-definite,
// and a scale positive.
var grammar = map[string][]string{
	"<K>": {
		"exp_quad(<X>, <S>, <S>)", "matern12(<X>, <S>, <S>)", "matern32(x, <S>, <R>)", "matern52(wide, <S>, 3 * <W>)",
		"matern12(wide, <S>, 3 * <W>)", "rational_quad(x, <S>, <R>, <S>)", "periodic(t, <S>, <S>, 2 + <S>)",
		"periodic(x, <S>, <R>, 3)", "gram(wide, <W> / 9)", "gram(<X>, <S>)", "gram(wide^2, <W>^2 / 30)", "diag(<S>)",
		"diag(exp(b[1] * t))", "<S> * same(g)", "ar1(g, <S>, inv_logit(b[2]) - 0.7)", "<S> * A", "<S> + diag(0.1)",
		"exp(-(dist(<X>) / <S>)^(1 + tanh(b[1])))", "gram(exp(b[2] * t), 1)", "exp(-abs(left(t) - right(t)) * <S>)",
		"(<K> + <K>)", "(<K> + <K>)", "(<K> * <K>)", "(<K> / 3)^2", "<S> * <K>", "exp(<K> / 30)",
	},
	"<X>": {"x", "t", "[t, column(x, 1) * <S>]", "x / <S>", "tanh(b[1] + x)", "wide / 3"},
	"<R>": {"r", "sqrt(r)", "(r + <S>)", "[<S>, r[1]]"},
	"<W>": {"w", "(w * <S>)", "(w^2 / (1 + w^2))", "(w / mean(w))"},
	"<S>": {"s", "r[2]", "0.8", "exp(b[1])", "sqrt(<S>)", "log1p_exp(b[2])", "(sum(w) / 9)", "(<S> * <S>)", "(0.5 + sd(w))"},
	"<E>": {"f", "b[1] + f", "dot(x, b) + f", "<S> * f - t", "b[1 + (g > 2)] + f[g]"},
	"<L>": {
		"y ~ poisson_log(<E>)", "(y > 1) ~ bernoulli_logit(<E>)", "(y > 1) ~ bernoulli_probit(<E>)",
		"y ~ binomial_logit(9, <E>)", "y ~ neg_binomial_2_log(<E>, <S>)", "y ~ normal(<E>, <S>)",
		"(y + 0.5) ~ gamma_log(<S>, <E>)", "y ~ student_t(8 + <S>, <E>, 1 + <S>)", "loglik -cosh((y - f) / (1 + <S>))",
		"y ~ poisson_log(f)\nt ~ normal(<E>, <S>)",
	},
}

func derive(text string, depth int, rng *rand.Rand) string {
	start := strings.Index(text, "<")
	if start < 0 {
		return text
	}
	symbol := text[start : start+3]
	rule := grammar[symbol][rng.IntN(len(grammar[symbol]))]
	for depth == 0 && strings.Contains(rule, symbol) {
		rule = grammar[symbol][rng.IntN(len(grammar[symbol]))]
	}
	return text[:start] + derive(rule, max(0, depth-1), rng) + derive(text[start+3:], depth, rng)
}

// randomModel returns a model on a few rows, two of which are the same, and a point.
func randomModel(t *testing.T, seed uint64) (*problem.Problem, []float64) {
	const n, wide = 11, 9
	rng := seeded(seed)
	matrix := func(name string, cols int) *data.Variable {
		values := generated(n*cols, func(int) float64 { return rng.NormFloat64() })
		copy(values[cols:2*cols], values[:cols])
		return &data.Variable{Name: name, Dims: []int{n, cols}, Values: values}
	}
	kinship := generated(n*n, func(k int) float64 { return float64(1+min(k/n, k%n)) / n })
	text := derive("latent f[11] ~ gp(<K>)\n<L>", 3, rng)
	t.Log(text)
	p := bindText(t, "param s > 0 ~ normal(0, 1)\nparam b[2] ~ normal(0, 1)\nparam r[2] > 0 ~ normal(0, 1)\nparam w[9] > 0 ~ normal(0, 1)\n"+text,
		matrix("x", 2), matrix("wide", wide), column("t", matrix("", 1).Values...),
		column("g", generated(n, func(int) float64 { return float64(1 + rng.IntN(5)) })...),
		column("y", generated(n, func(int) float64 { return float64(rng.IntN(5)) })...),
		&data.Variable{Name: "A", Dims: []int{n, n}, Values: kinship})
	phi := generated(p.Dim, func(int) float64 { return 0.5 + rng.Float64() })
	phi[1], phi[2] = phi[1]-1, phi[2]-1
	return p, phi
}

// checkGradients compares the adjoint gradient with the forward one, and with finite
// differences of fourth order.
func checkGradients(t *testing.T, s *Solver, phi []float64) {
	t.Helper()
	_, adjoint := gradientAt(t, s, phi)
	forward := make([]float64, len(phi))
	must(s.ForwardGradient(forward, phi))(t)
	for i := range phi {
		const h = 2e-4
		at := func(steps float64) float64 {
			moved := slices.Clone(phi)
			moved[i] += steps * h
			s.Reset()
			return must(s.Solve(moved))(t)
		}
		near(t, fmt.Sprintf("adjoint against forward gradient %d", i), adjoint[i], forward[i], 1e-8)
		near(t, fmt.Sprintf("adjoint against numerical gradient %d", i), adjoint[i], (8*(at(1)-at(-1))-at(2)+at(-2))/(12*h), 1e-6)
	}
}

func TestRandomModels(t *testing.T) {
	run := func(name string, b func(*testing.T) backend.Backend, first, count uint64) {
		t.Run(name, func(t *testing.T) {
			device := b(t)
			for seed := first; seed < first+count; seed++ {
				t.Run(fmt.Sprint(seed), func(t *testing.T) {
					p, phi := randomModel(t, seed)
					s := New(p, device, problem.Newton{Tolerance: 1e-12})
					if err := s.Verify(phi); err != nil {
						t.Fatal(err)
					}
					checkGradients(t, s, phi)
				})
			}
		})
	}
	run("cpu", func(t *testing.T) backend.Backend { return onHost(t) }, 0, 400)
	// Each model here costs a few program builds.
	run("opencl-cpu", func(t *testing.T) backend.Backend { return everywhere.OpenCL(t, gpu.ShapeCPU) }, 0, 4)
	run("opencl-gpu", func(t *testing.T) backend.Backend { return everywhere.OpenCL(t, gpu.ShapeGPU) }, 4, 4)
}
