package compile

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

type density interface{ LogProb(float64) float64 }

// priorsIn returns each prior with s among its arguments, and its counterpart in gonum.
func priorsIn(s float64) map[string]density {
	return map[string]density{
		"normal(0, s)": distuv.Normal{Sigma: s}, "normal(s, 0.7)": distuv.Normal{Mu: s, Sigma: 0.7},
		"lognormal(-0.3, s)": distuv.LogNormal{Mu: -0.3, Sigma: s}, "student_t(s, 0, 2)": distuv.StudentsT{Nu: s, Sigma: 2},
		"cauchy(1, s)": distuv.StudentsT{Nu: 1, Mu: 1, Sigma: s}, "gamma(s, 3)": distuv.Gamma{Alpha: s, Beta: 3},
		"inv_gamma(3, s)": distuv.InverseGamma{Alpha: 3, Beta: s}, "exponential(s)": distuv.Exponential{Rate: s},
		"beta(s, 2.5)": distuv.Beta{Alpha: s, Beta: 2.5}, "uniform(-1, 3)": distuv.Uniform{Min: -1, Max: 3},
	}
}

// logMass integrates a density between bounds, by a map that tames infinite ones and
// singular ends.
func logMass(d density, lower, upper float64) float64 {
	return math.Log(quad.Fixed(func(u float64) float64 {
		z, stretch := math.Sinh(u), math.Cosh(u)
		x, slope := math.Sinh(z), math.Cosh(z)
		switch {
		case finite(lower) && finite(upper):
			x, slope = lower+(upper-lower)/(1+math.Exp(-z)), (upper-lower)/(2+2*math.Cosh(z))
		case finite(lower):
			x, slope = lower+math.Exp(z), math.Exp(z)
		case finite(upper):
			x, slope = upper-math.Exp(z), math.Exp(z)
		}
		return math.Exp(d.LogProb(x)) * slope * stretch
	}, -4.2, 4.2, 500, nil, 0))
}

func checkPrior(t *testing.T, prior, bounds string, varying bool, at float64) {
	const s = 1.5
	t.Helper()
	start, phi := fmt.Sprint("s = ", s), []float64{at}
	if varying {
		start, phi = "param s ~ uniform(1, 2)", []float64{s, at}
	}
	b := mustBind(t, fmt.Sprintf("%s\nparam a %s ~ %s", start, bounds, prior)+rest, smallData(t))
	p := b.Parameters[len(b.Parameters)-1]
	want := func(s, a float64) float64 {
		d := priorsIn(s)[prior]
		return d.LogProb(a) - logMass(d, p.Lower, p.Upper)
	}
	slopes := []float64{slope(priorsIn(s)[prior].LogProb, at, 1e-4)}
	if varying {
		slopes = slices.Insert(slopes, 0, slope(func(s float64) float64 { return want(s, at) }, s, 1e-3))
	}
	got, gradient := sweep(b.LogPrior, phi)
	if !slices.EqualFunc(append(gradient, got[0]), append(slopes, want(s, at)), func(a, b float64) bool { return math.Abs(a-b) < 1e-7 }) {
		t.Errorf("%s; a %s ~ %s: got %v with gradient %v, want %v with %v", start, bounds, prior, got, gradient, want(s, at), slopes)
	}
}

func TestPriorsAreNormalisedWithinTheirBounds(t *testing.T) {
	closedTails := []string{"normal(0, s)", "normal(s, 0.7)", "lognormal(-0.3, s)", "cauchy(1, s)", "exponential(s)", "uniform(-1, 3)"}
	for prior := range priorsIn(1) {
		for _, bounds := range []string{"", "> 0", "> 0.2", "< 0.9", "in (0.1, 0.8)"} {
			checkPrior(t, prior, bounds, false, 0.4)
			if bounds == "" || bounds == "> 0" || slices.Contains(closedTails, prior) {
				checkPrior(t, prior, bounds, true, 0.4)
			}
		}
	}
}

func TestTruncationFarInATail(t *testing.T) {
	for _, varying := range []bool{false, true} {
		checkPrior(t, "normal(0, s)", "> 12", varying, 12.1)
		checkPrior(t, "normal(0, s)", "in (15, 16)", varying, 15.1)
		checkPrior(t, "normal(0, s)", "in (-16, -15)", varying, -15.1)
		checkPrior(t, "exponential(s)", "in (30, 31)", varying, 30.5)
		checkPrior(t, "lognormal(-0.3, s)", "in (1e6, 2e6)", varying, 1.5e6)
	}
}

func TestVectorPriorsCountEveryElement(t *testing.T) {
	b := mustBind(t, "param a[2] > 1 ~ normal(w, 2)\nparam u[3] ~ uniform(0, 4)\nparam h[2] > 0 ~ normal(0, 1)"+rest, smallData(t))
	want := -3*math.Log(4) + 2*(distuv.UnitNormal.LogProb(1)+math.Ln2)
	for _, mu := range []float64{0.5, 2} {
		d := distuv.Normal{Mu: mu, Sigma: 2}
		want += d.LogProb(3) - math.Log(1-d.CDF(1))
	}
	if got, _ := sweep(b.LogPrior, []float64{3, 3, 1, 2, 3, 1, 1}); !near(got[0], want, 1e-13) {
		t.Errorf("the log prior is %v, want %v", got, want)
	}
}

func TestBoundsAndJacobians(t *testing.T) {
	inf := math.Inf(1)
	for declaration, want := range map[string][2]float64{
		"~ normal(0, 1)": {-inf, inf}, "> J ~ normal(0, 1)": {3, inf}, "< -1 ~ cauchy(0, 1)": {-inf, -1}, "~ gamma(2, 2)": {0, inf},
		"in (-2, 5) ~ normal(0, 1)": {-2, 5}, "in (-2, 0.5) ~ beta(2, 2)": {0, 0.5}, "> 1 ~ uniform(0, 2)": {1, 2},
	} {
		b := mustBind(t, "param a "+declaration+rest, smallData(t))
		if p := b.Parameters[0]; [2]float64{p.Lower, p.Upper} != want {
			t.Errorf("%s has bounds %v and %v, want %v", declaration, p.Lower, p.Upper, want)
		}
		constrain := func(x float64) (phi, derivative, logJacobian float64) {
			out := make([]float64, 2)
			logJacobian = b.Constrain(out[:1], out[1:], []float64{x})
			return out[0], out[1], logJacobian
		}
		for _, x := range []float64{-3, 0.2, 4} {
			phi, derivative, logJacobian := constrain(x)
			back, pulled := []float64{0}, []float64{2}
			b.Unconstrain(back, []float64{phi})
			b.Pull(pulled, []float64{derivative}, []float64{x}, true)
			stretch := slope(func(x float64) float64 { phi, _, _ := constrain(x); return phi }, x, 1e-3)
			total := slope(func(x float64) float64 { phi, _, j := constrain(x); return 2*phi + j }, x, 1e-3)
			if phi <= want[0] || phi >= want[1] || !near(back[0], x, 1e-12) || !near(math.Exp(logJacobian), math.Abs(stretch), 1e-9) || !near(pulled[0], total, 1e-9) {
				t.Errorf("%s at %v: phi %v, back %v, Jacobian %v (want %v), gradient %v (want %v)",
					declaration, x, phi, back, math.Exp(logJacobian), stretch, pulled, total)
			}
		}
	}
}

func TestPriorDrawsFollowEarlierParameters(t *testing.T) {
	b := mustBind(t, "param s ~ gamma(4, 2)\nparam a > 0 ~ normal(0, s)"+rest, smallData(t))
	rng, ratios := rand.New(rand.NewPCG(3, 4)), make([]float64, 3000)
	for i := range ratios {
		phi := []float64{math.NaN(), math.NaN()}
		if err := b.FillFromPrior(phi, rng.Float64); err != nil {
			t.Fatal(err)
		}
		ratios[i] = phi[1] / phi[0]
	}
	if mean, sd := stat.MeanStdDev(ratios, nil); math.Abs(mean-math.Sqrt(2/math.Pi)) > 4*sd/math.Sqrt(3000) {
		t.Errorf("a / s has mean %v, want that of a half normal", mean)
	}
}
