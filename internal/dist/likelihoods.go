package dist

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"
)

// Likelihood is the distribution of an observation y.
type Likelihood struct {
	Name     string
	Args     []Arg
	Response Domain
	// AtMost names the argument that y may not exceed, if one does.
	AtMost string
	// Density is the log density, with all its constants, in a form whose first
	// three derivatives stay accurate far into the tails.
	Density string
	// Predictor is the linear predictor. Mean and Variance are the moments of y;
	// they are NaN or infinite where y has none.
	Predictor, Mean, Variance string
	Draw                      func(rng *rand.Rand, args []float64) float64
}

// Discrete reports whether y takes whole values only.
func (l *Likelihood) Discrete() bool { return !l.Response.Holds(0.5) }

// Likelihoods returns the built-in likelihoods.
func Likelihoods() []*Likelihood {
	eta := Arg{"eta", Real}
	return []*Likelihood{{
		Name: "poisson_log", Args: []Arg{eta}, Response: Count,
		Density:   "y * eta - exp(eta) - lgamma(y + 1)",
		Predictor: "eta", Mean: "exp(eta)", Variance: "exp(eta)",
		Draw: func(rng *rand.Rand, a []float64) float64 { return poisson(rng, math.Exp(a[0])) },
	}, {
		Name: "bernoulli_logit", Args: []Arg{eta}, Response: Binary,
		Density:   "-log1p_exp((1 - 2 * y) * eta)",
		Predictor: "eta", Mean: "inv_logit(eta)", Variance: "inv_logit(eta) * inv_logit(-eta)",
		Draw: func(rng *rand.Rand, a []float64) float64 { return binomial(rng, 1, a[0]) },
	}, {
		Name: "bernoulli_probit", Args: []Arg{eta}, Response: Binary,
		Density:   "log_Phi((2 * y - 1) * eta)",
		Predictor: "eta", Mean: "Phi(eta)", Variance: "Phi(eta) * Phi(-eta)",
		Draw: func(rng *rand.Rand, a []float64) float64 {
			if rng.NormFloat64() < a[0] {
				return 1
			}
			return 0
		},
	}, {
		Name: "binomial_logit", Args: []Arg{{"N", Count}, eta}, Response: Count, AtMost: "N",
		Density:   "log_rising(N - y + 1, y) - lgamma(y + 1) - y * log1p_exp(-eta) - (N - y) * log1p_exp(eta)",
		Predictor: "eta", Mean: "N * inv_logit(eta)", Variance: "N * inv_logit(eta) * inv_logit(-eta)",
		Draw: func(rng *rand.Rand, a []float64) float64 { return binomial(rng, a[0], a[1]) },
	}, {
		Name: "neg_binomial_2_log", Args: []Arg{eta, {"phi", Positive}}, Response: Count,
		Density: "log_rising(phi, y) - lgamma(y + 1)" +
			" - y * log1p_exp(log(phi) - eta) - phi * log1p_exp(eta - log(phi))",
		Predictor: "eta", Mean: "exp(eta)", Variance: "exp(eta) + exp(2 * eta) / phi",
		Draw: func(rng *rand.Rand, a []float64) float64 { return poisson(rng, math.Exp(a[0])*unitGamma(rng, a[1])) },
	}, {
		Name: "normal", Args: []Arg{{"mu", Real}, {"sigma", Positive}}, Response: Real,
		Density:   normalDensity,
		Predictor: "mu", Mean: "mu", Variance: "sigma^2",
		Draw: func(rng *rand.Rand, a []float64) float64 { return a[0] + a[1]*rng.NormFloat64() },
	}, {
		Name: "student_t", Args: []Arg{{"nu", Positive}, {"mu", Real}, {"sigma", Positive}}, Response: Real,
		Density:   studentTDensity,
		Predictor: "mu", Mean: "mu * ((nu > 1) / (nu > 1))", Variance: "sigma^2 * nu / max(nu - 2, 0)",
		Draw: func(rng *rand.Rand, a []float64) float64 {
			return a[1] + a[2]*rng.NormFloat64()/math.Sqrt(unitGamma(rng, a[0]/2))
		},
	}, {
		Name: "gamma_log", Args: []Arg{{"shape", Positive}, eta}, Response: Positive,
		Density:   "shape * log(shape) - lgamma(shape) - log(y) + shape * (log(y) - eta - exp(log(y) - eta))",
		Predictor: "eta", Mean: "exp(eta)", Variance: "exp(2 * eta) / shape",
		Draw: func(rng *rand.Rand, a []float64) float64 { return math.Exp(a[1]) * unitGamma(rng, a[0]) },
	}}
}

// unitGamma draws from the gamma distribution with mean 1.
func unitGamma(rng *rand.Rand, shape float64) float64 {
	if !(shape > 0) || math.IsInf(shape, 0) {
		return math.NaN()
	}
	return distuv.Gamma{Alpha: shape, Beta: shape, Src: rng}.Rand()
}

func poisson(rng *rand.Rand, mean float64) float64 {
	switch {
	case mean == 0 || math.IsNaN(mean) || math.IsInf(mean, 0):
		return mean
	case mean > 1e12:
		// Rejection sampling has no precision left, and the skewness is under 1e-6.
		return math.Round(mean + math.Sqrt(mean)*rng.NormFloat64())
	}
	return distuv.Poisson{Lambda: mean, Src: rng}.Rand()
}

func binomial(rng *rand.Rand, trials, logit float64) float64 {
	if math.IsNaN(logit) {
		return logit
	}
	return distuv.Binomial{N: trials, P: 1 / (1 + math.Exp(-logit)), Src: rng}.Rand()
}
