package laplace

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/backend/everywhere"
	"github.com/lgm-gpu/lgm/internal/compile"
	"github.com/lgm-gpu/lgm/internal/data"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/syntax"
)

const lowRankRows, lowRankColumns = 200, 8

// lowRankPoint has one weight so small that the plain formula for its gradient cancels.
var lowRankPoint = []float64{0.2, 0.7, 0.4, 1, 0.5, 1e-14, 0.8, 0.3, 0.6, 1.2, 0.9}

// grouped makes rows with covariates, of which the last two are equal, and two crossed
// groupings. Other seeds give groups that seed 1 does not have.
func grouped(tb testing.TB, n int, seed uint64) *data.Set {
	rng := seeded(seed)
	x := generated(n*lowRankColumns, func(int) float64 { return rng.NormFloat64() })
	for i := range n {
		x[(i+1)*lowRankColumns-1] = x[(i+1)*lowRankColumns-2]
	}
	return must(data.NewSet(
		&data.Variable{Name: "x", Dims: []int{n, lowRankColumns}, Values: x},
		column("t", generated(n, func(int) float64 { return rng.Float64() })...),
		column("g", generated(n, func(i int) float64 { return float64(i%7) + 4*float64(seed-1) })...),
		column("h", generated(n, func(int) float64 { return float64(rng.IntN(3)) })...),
		column("unit", generated(n, func(i int) float64 { return float64(1 + (i+197*int(seed-1))%(lowRankRows+int(seed-1)*9)) })...),
		column("y", generated(n, func(i int) float64 { return float64(rng.IntN(3) + 6*(i%10/9)) })...),
	))(tb)
}

func bindGrouped(tb testing.TB, covariance, likelihood string) *compile.Bound {
	text := "param b ~ normal(0, 1)\nparam s > 0 ~ normal(0, 1)\nparam tau ~ normal(0, 1)\nparam w[8] > 0 ~ normal(0, 1)\n" +
		fmt.Sprintf("latent f[%d] ~ gp(%s)\n%s", lowRankRows, covariance, likelihood)
	return must(compile.Bind(must(syntax.Parse("test", text))(tb), grouped(tb, lowRankRows, 1), compile.Options{}))(tb)
}

var lowRankModels = [][2]string{
	{"4 + gram(x, tau^2 * w)", "(y > 1) ~ bernoulli_logit(f)"},
	{"s * same(g) + tau^2 * same(h) + diag(w[1] / 10)", "y ~ poisson_log(b + f)"},
	{"same(g) * (s + gram(t, tau^2)) + diag(exp(b * t)) / 20", "y ~ neg_binomial_2_log(f, 1 + s)"},
	{"(1 + gram([t, h], [w[1], w[2]]))^2 / 5 + gram(x, w)", "y ~ student_t(4, b + f, s)"},
	{"s + diag(tau^2)", "y ~ normal(b + f[unit], 1 + t)"},
}

func TestLowRankIsFoundOnlyWhereItIsSure(t *testing.T) {
	for covariance, rank := range map[string]int{
		"4 + gram(x, w)": 9, "same(g) * same(h)": 21, "same(g) * gram(t, s) + diag(t)": 7,
		"same(unit)": 0, "gram(x, 1)^2": 0, "tau + diag(1)": 0, "2 * gram(x, w) - gram(x, w)": 0,
		"gram(s * t, 1)": 0, "1 + exp_quad(t, 1, 1)": 0, "same(g) + diag(tau)": 0,
	} {
		got := 0
		if form := bindGrouped(t, covariance, "y ~ poisson_log(f)").LowRank; form != nil {
			got = form.Rank()
		}
		if got != rank {
			t.Errorf("%s has a form of rank %d, want %d", covariance, got, rank)
		}
	}
}

// bothSolvers returns the low-rank solver on b, and the dense one on the host.
func bothSolvers(t *testing.T, bound *compile.Bound, b backend.Backend) (fast, dense *Solver) {
	if bound.LowRank == nil {
		t.Fatal("no low-rank form was found")
	}
	settings := problem.Newton{Tolerance: 1e-11}
	return New(bound.Problem, b, settings), New(bound.Dense(), onHost(t), settings)
}

func allNear(t *testing.T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	for i := range want {
		near(t, fmt.Sprintf("%s %d", what, i), got[i], want[i], tolerance)
	}
}

func TestLowRankEqualsDense(t *testing.T) {
	everywhere.Run(t, func(t *testing.T, b backend.Backend) {
		for _, m := range lowRankModels {
			t.Log(m)
			fast, dense := bothSolvers(t, bindGrouped(t, m[0], m[1]), b)
			checkGradients(t, fast, generated(len(lowRankPoint), func(i int) float64 { return max(0.2, lowRankPoint[i]) }))
			got, gradient := gradientAt(t, fast, lowRankPoint)
			want, wantGradient := gradientAt(t, dense, lowRankPoint)
			near(t, "the log marginal", got, want, 1e-11)
			allNear(t, "gradient", gradient, wantGradient, 1e-8)
			allNear(t, "mode", fast.Mode(), dense.Mode(), 1e-9)
			variances, _, _ := fast.Variances()
			wantVariances, _, _ := dense.Variances()
			allNear(t, "variance", variances, wantVariances, 1e-9)
		}
	})
}

// covarianceOf returns the means and covariance of many draws of m values.
func covarianceOf(t *testing.T, m, draws int, draw func(dst []float64) error) ([]float64, *mat.SymDense) {
	sample, covariance := mat.NewDense(draws, m, nil), &mat.SymDense{}
	for k := range draws {
		if err := draw(sample.RawRowView(k)); err != nil {
			t.Fatal(err)
		}
	}
	stat.CovarianceMatrix(covariance, sample, nil)
	return generated(m, func(j int) float64 { return stat.Mean(mat.Col(nil, j, sample), nil) }), covariance
}

// sameDistribution compares the moments of two ways to draw m values.
func sameDistribution(t *testing.T, what string, m int, draw func(s int, dst []float64) error) {
	const draws = 1500
	mean, got := covarianceOf(t, m, draws, func(dst []float64) error { return draw(0, dst) })
	wantMean, want := covarianceOf(t, m, draws, func(dst []float64) error { return draw(1, dst) })
	for i := range m {
		near(t, what+": a mean, in standard errors", (mean[i]-wantMean[i])/math.Sqrt(2*want.At(i, i)/draws), 0, 5)
		for j := range i + 1 {
			se := math.Sqrt(2 * (want.At(i, i)*want.At(j, j) + want.At(i, j)*want.At(i, j)) / draws)
			near(t, what+": a covariance, in standard errors", (got.At(i, j)-want.At(i, j))/se, 0, 5)
		}
	}
}

func TestLowRankDrawsAndPredictsAsDenseDoes(t *testing.T) {
	const m = 9
	for _, model := range lowRankModels {
		t.Log(model)
		bound, rng := bindGrouped(t, model[0], model[1]), seeded(7)
		target := must(bound.Target(grouped(t, m, 2)))(t)
		fast, dense := bothSolvers(t, bound, onHost(t))
		solvers, theta := []*Solver{fast, dense}, make([]float64, lowRankRows)
		predictors := []*Predictor{fast.NewPredictor(target, m), dense.NewPredictor(target, m)}
		compare := func(tolerance float64) {
			var moments [2][2 * m]float64
			for k, p := range predictors {
				p.Follow()
				if err := p.Marginals(moments[k][:m], moments[k][m:], 0); err != nil {
					t.Fatal(err)
				}
			}
			allNear(t, "predicted moment", moments[0][:], moments[1][:], tolerance)
		}
		sameDistribution(t, "the prior", m, func(s int, dst []float64) error {
			defer copy(dst, theta)
			return solvers[s].DrawPrior(theta, lowRankPoint, rng)
		})
		must(fast.Solve(lowRankPoint))(t)
		must(dense.Solve(lowRankPoint))(t)
		compare(1e-8)
		sameDistribution(t, "a joint prediction", m, func(s int, dst []float64) error { return predictors[s].Draw(dst, rng) })
		sameDistribution(t, "the posterior", m, func(s int, dst []float64) error {
			_, err := solvers[s].Draw(theta, rng)
			copy(dst, theta)
			return err
		})
		for _, s := range solvers {
			if err := s.Pin(lowRankPoint, theta, 1e-7); err != nil {
				t.Fatal(err)
			}
		}
		compare(1e-5)
	}
}

func TestLowRankCoefficientsEqualDenseOnes(t *testing.T) {
	fast, dense := bothSolvers(t, bindGrouped(t, "4 + gram(x, w) + s * same(g)", "y ~ poisson_log(f)"), onHost(t))
	x := must(grouped(t, lowRankRows, 1).Lookup("x"))(t).Values
	var moments [2][2 * lowRankColumns]float64
	for k, s := range []*Solver{fast, dense} {
		must(s.Solve(lowRankPoint))(t)
		mean, variance := moments[k][:lowRankColumns], moments[k][lowRankColumns:]
		if err := s.NewRegression(lowRankColumns).Coefficients(mean, variance, lowRankPoint[3:], x); err != nil {
			t.Fatal(err)
		}
	}
	allNear(t, "moment", moments[0][:], moments[1][:], 1e-9)
	if slices.Min(moments[0][lowRankColumns:]) <= 0 {
		t.Errorf("the variances are %v", moments[0][lowRankColumns:])
	}
}
