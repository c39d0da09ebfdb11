package compile

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/lgm-gpu/lgm/internal/graph"
)

// oneObservation binds y ~ law, in which s is a parameter.
func oneObservation(t *testing.T, law string, y float64) *Bound {
	t.Helper()
	return mustBind(t, "param s > 0 ~ exponential(1)\nlatent eta ~ gp(diag(1))\ny ~ "+law, dataOf(t, fmt.Sprintf(`{"y": [%v]}`, y)))
}

// derivativesAt returns l and its first three derivatives in eta, then the derivative in
// s of l + 2l′ + 3l″.
func derivativesAt(b *Bound, eta, s float64) [5]float64 {
	tape := graph.NewTape(b.Plan)
	tape.Forward([]float64{s})
	l := b.NewLikelihood(tape)
	var d [5]float64
	d[0] = l.Derivatives(d[1:2], d[2:3], d[3:4], []float64{eta})
	d[2] = -d[2]
	l.Pull([]float64{eta}, []float64{2}, []float64{3})
	tape.Reverse(d[4:])
	return d
}

func logistic(x float64) float64 { return 1 / (1 + math.Exp(-x)) }

var families = []struct {
	law       string
	responses []float64
	density   func(y, eta, s float64) float64
}{
	{"poisson_log(eta)", []float64{0, 1, 40}, func(y, eta, _ float64) float64 { return distuv.Poisson{Lambda: math.Exp(eta)}.LogProb(y) }},
	{"bernoulli_logit(eta)", []float64{0, 1}, func(y, eta, _ float64) float64 { return distuv.Bernoulli{P: logistic(eta)}.LogProb(y) }},
	{"bernoulli_probit(eta)", []float64{0, 1}, func(y, eta, _ float64) float64 {
		return distuv.Bernoulli{P: distuv.UnitNormal.CDF(eta)}.LogProb(y)
	}},
	{"binomial_logit(40, eta)", []float64{0, 7, 40}, func(y, eta, _ float64) float64 { return distuv.Binomial{N: 40, P: logistic(eta)}.LogProb(y) }},
	{"neg_binomial_2_log(eta, s)", []float64{0, 3, 90}, func(y, eta, s float64) float64 {
		mu := math.Exp(eta)
		return lgamma(y+s) - lgamma(s) - lgamma(y+1) + y*math.Log(mu/(mu+s)) + s*math.Log(s/(mu+s))
	}},
	{"normal(eta, s)", []float64{-2, 0.3}, func(y, eta, s float64) float64 { return distuv.Normal{Mu: eta, Sigma: s}.LogProb(y) }},
	{"student_t(2 * s, eta, s)", []float64{-20, 0.3}, func(y, eta, s float64) float64 {
		return distuv.StudentsT{Nu: 2 * s, Mu: eta, Sigma: s}.LogProb(y)
	}},
	{"gamma_log(s, eta)", []float64{0.01, 6}, func(y, eta, s float64) float64 { return distuv.Gamma{Alpha: s, Beta: s * math.Exp(-eta)}.LogProb(y) }},
}

func TestLikelihoodsAndTheirDerivatives(t *testing.T) {
	const s = 3.5
	for _, f := range families {
		for _, y := range f.responses {
			b := oneObservation(t, f.law, y)
			for _, eta := range []float64{-3, 0, 0.3, 2.5} {
				want := [5]float64{f.density(y, eta, s)}
				for k := range 3 {
					want[k+1] = slope(func(eta float64) float64 { return derivativesAt(b, eta, s)[k] }, eta, 1e-3)
				}
				want[4] = slope(func(s float64) float64 { d := derivativesAt(b, eta, s); return d[0] + 2*d[1] + 3*d[2] }, s, 1e-3)
				got := derivativesAt(b, eta, s)
				if !slices.EqualFunc(got[:], want[:], func(a, b float64) bool { return math.Abs(a-b) < 1e-9*(1+math.Abs(b)) }) {
					t.Errorf("%v ~ %s at %v: got %v, want %v", y, f.law, eta, got, want)
				}
			}
		}
	}
}

// The expected values are the leading terms of each expansion, exact to rounding there.
func TestLikelihoodsFarInTheirTails(t *testing.T) {
	tiny, huge, rootTwoPi := math.Exp(-300), math.Exp(300), math.Sqrt(2*math.Pi)
	const z = 1e6
	mills := distuv.UnitNormal.Prob(20)
	for _, c := range []struct {
		law       string
		y, eta, s float64
		want      [4]float64
	}{
		{"poisson_log(eta)", 0, -300, 1, [4]float64{-tiny, -tiny, -tiny, -tiny}},
		{"poisson_log(eta)", 2, -800, 1, [4]float64{-1600 - math.Ln2, 2, 0, 0}},
		{"poisson_log(eta)", 2, 300, 1, [4]float64{-huge, -huge, -huge, -huge}},
		{"bernoulli_logit(eta)", 1, 300, 1, [4]float64{-tiny, tiny, -tiny, tiny}},
		{"bernoulli_logit(eta)", 0, 300, 1, [4]float64{-300, -1, -tiny, tiny}},
		{"bernoulli_logit(eta)", 1, -1e5, 1, [4]float64{-1e5, 1, 0, 0}},
		{"binomial_logit(5, eta)", 5, 300, 1, [4]float64{-5 * tiny, 5 * tiny, -5 * tiny, 5 * tiny}},
		{"binomial_logit(5, eta)", 0, -300, 1, [4]float64{-5 * tiny, -5 * tiny, -5 * tiny, -5 * tiny}},
		{"binomial_logit(5, eta)", 2, -300, 1, [4]float64{math.Log(10) - 600, 2, -5 * tiny, -5 * tiny}},
		{"binomial_logit(0, eta)", 0, 3, 1, [4]float64{}},
		{"bernoulli_probit(eta)", 1, -z, 1, [4]float64{-z*z/2 - math.Log(z*rootTwoPi), z, -1, 2 / (z * z * z)}},
		{"bernoulli_probit(eta)", 0, -20, 1, [4]float64{-math.Erfc(20/math.Sqrt2) / 2, -mills, -20 * mills, -399 * mills}},
		{"neg_binomial_2_log(eta, s)", 0, -300, 2, [4]float64{-tiny, -tiny, -tiny, -tiny}},
		{"neg_binomial_2_log(eta, s)", 1, 300, 2, [4]float64{3*math.Ln2 - 600, -2, -6 * tiny, 6 * tiny}},
		{"neg_binomial_2_log(eta, s)", 3, 0, 1e15, [4]float64{-1 - math.Log(6), 2, -1, -1}},
		{"student_t(s, eta, 1)", 1, 3, 1e15, [4]float64{-2 - math.Log(rootTwoPi), -2, -1, 12e-15}},
		{"student_t(1, eta, s)", 0, 1e30, 1, [4]float64{-math.Log(math.Pi * 1e60), -2e-30, 2e-60, -4e-90}},
		{"normal(eta, s)", 0, 1, 1e-100, [4]float64{-0.5e200, -1e200, -1e200, 0}},
		{"gamma_log(s, eta)", 1, 300, 2, [4]float64{2*math.Ln2 - 600, -2, -2 * tiny, 2 * tiny}},
		{"gamma_log(s, eta)", 1, -300, 2, [4]float64{-2 * huge, 2 * huge, -2 * huge, 2 * huge}},
	} {
		got := derivativesAt(oneObservation(t, c.law, c.y), c.eta, c.s)
		if !slices.EqualFunc(got[:4], c.want[:], func(a, b float64) bool { return near(a, b, 1e-10) }) || !finite(got[4]) {
			t.Errorf("%v ~ %s at %v: got %v, want %v", c.y, c.law, c.eta, got, c.want)
		}
	}
}

// Mean and Variance are checked against the draws, and the draws of a discrete family
// against its density.
func TestDrawsHaveTheStatedMoments(t *testing.T) {
	const count, s = 20_000, 5.0
	rng := rand.New(rand.NewPCG(5, 6))
	for _, f := range families {
		for _, eta := range []float64{-4.5, -1, 2.5} {
			if f.law == "bernoulli_probit(eta)" {
				eta /= 2
			}
			b := mustBind(t, fmt.Sprintf("latent f ~ gp(diag(1))\ns = %v\neta = f\ny ~ %s", s, f.law), dataOf(t, `{"y": [1]}`))
			o, plan := b.binder.observations[0], &graph.Plan{}
			roots := append([]*graph.Node{b.binder.train.expand(o.family.Mean, o.locals), b.binder.train.expand(o.family.Variance, o.locals)}, o.args...)
			pointwise, values := graph.NewPointwise(plan, roots...), make([]float64, len(roots))
			pointwise.On(graph.NewTape(plan)).Values(slices.Collect(slices.Chunk(values, 1)), 0, []float64{eta})

			draws, squares, zeros := make([]float64, count), make([]float64, count), make([]float64, count)
			for i := range draws {
				draws[i] = o.family.Draw(rng, values[2:])
				squares[i], zeros[i] = (draws[i]-values[0])*(draws[i]-values[0]), indicator(draws[i] == 0)
			}
			for k, sample := range [][]float64{draws, squares} {
				if mean, sd := stat.MeanStdDev(sample, nil); !(math.Abs(mean-values[k]) < 4.5*sd/math.Sqrt(count)) {
					t.Errorf("%s at %v: moment %d of the draws is %v, want %v", f.law, eta, k+1, mean, values[k])
				}
			}
			if p := math.Exp(f.density(0, eta, s)); o.family.Discrete() && !(math.Abs(stat.Mean(zeros, nil)-p) < 4.5*math.Sqrt(p/count)) {
				t.Errorf("%s at %v: %v of the draws are 0, want %v", f.law, eta, stat.Mean(zeros, nil), p)
			}
		}
	}
}
