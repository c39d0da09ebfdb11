package dist

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// Law is a prior with its arguments filled in.
type Law interface {
	LogProb(x float64) float64
	CDF(x float64) float64
	Survival(x float64) float64
	Quantile(p float64) float64
}

// Prior is the distribution of a parameter y.
type Prior struct {
	Name string
	Args []Arg
	// Density is the log density, with all its constants.
	Density string
	// Lower and Upper bound the support, unless BoundedByArgs says that the two
	// arguments do.
	Lower, Upper  float64
	BoundedByArgs bool
	// Centre names the argument about which the density is symmetric, if one is.
	Centre string
	// LogBelow and LogAbove are the logs of the mass on each side of y, where
	// they have a closed form.
	LogBelow, LogAbove string
	Law                func(args []float64) Law
}

// Priors returns the built-in priors.
func Priors() []*Prior {
	inf := math.Inf(1)
	location, shape := []Arg{{"mu", Real}, {"sigma", Positive}}, []Arg{{"alpha", Positive}, {"beta", Positive}}
	return []*Prior{{
		Name: "normal", Args: location, Lower: -inf, Upper: inf, Centre: "mu",
		Density:  normalDensity,
		LogBelow: "log_Phi((y - mu) / sigma)", LogAbove: "log_Phi((mu - y) / sigma)",
		Law: func(a []float64) Law { return normal{distuv.Normal{Mu: a[0], Sigma: a[1]}} },
	}, {
		Name: "lognormal", Args: location, Upper: inf,
		Density:  "-log(sigma) - log(2 * pi()) / 2 - log(y) - ((log(y) - mu) / sigma)^2 / 2",
		LogBelow: "log_Phi((log(y) - mu) / sigma)", LogAbove: "log_Phi((mu - log(y)) / sigma)",
		Law: func(a []float64) Law { return logNormal{distuv.LogNormal{Mu: a[0], Sigma: a[1]}} },
	}, {
		Name: "student_t", Args: append([]Arg{{"nu", Positive}}, location...), Lower: -inf, Upper: inf, Centre: "mu",
		Density: studentTDensity,
		Law:     func(a []float64) Law { return distuv.StudentsT{Nu: a[0], Mu: a[1], Sigma: a[2]} },
	}, {
		Name: "cauchy", Args: location, Lower: -inf, Upper: inf, Centre: "mu",
		Density:  "-log(pi() * sigma) - log1p(((y - mu) / sigma)^2)",
		LogBelow: "log(0.5 + atan((y - mu) / sigma) / pi())", LogAbove: "log(0.5 - atan((y - mu) / sigma) / pi())",
		Law: func(a []float64) Law { return distuv.StudentsT{Nu: 1, Mu: a[0], Sigma: a[1]} },
	}, {
		Name: "gamma", Args: shape, Upper: inf,
		Density: "alpha * log(beta) - lgamma(alpha) + (alpha - 1) * log(y) - beta * y",
		Law:     func(a []float64) Law { return distuv.Gamma{Alpha: a[0], Beta: a[1]} },
	}, {
		Name: "inv_gamma", Args: shape, Upper: inf,
		Density: "alpha * log(beta) - lgamma(alpha) - (alpha + 1) * log(y) - beta / y",
		Law:     func(a []float64) Law { return distuv.InverseGamma{Alpha: a[0], Beta: a[1]} },
	}, {
		Name: "exponential", Args: []Arg{{"beta", Positive}}, Upper: inf,
		Density:  "log(beta) - beta * y",
		LogBelow: "log(-expm1(-beta * y))", LogAbove: "-beta * y",
		Law: func(a []float64) Law { return distuv.Exponential{Rate: a[0]} },
	}, {
		Name: "beta", Args: shape, Upper: 1,
		Density: "log_rising(alpha, beta) - lgamma(beta) + (alpha - 1) * log(y) + (beta - 1) * log1p(-y)",
		Law:     func(a []float64) Law { return distuv.Beta{Alpha: a[0], Beta: a[1]} },
	}, {
		Name: "uniform", Args: []Arg{{"alpha", Real}, {"beta", Real}}, BoundedByArgs: true,
		Density: "-log(beta - alpha)",
		Law:     func(a []float64) Law { return distuv.Uniform{Min: a[0], Max: a[1]} },
	}}
}

// normal and logNormal replace gonum's survival functions, which lose their digits in
// the upper tail.
type (
	normal    struct{ distuv.Normal }
	logNormal struct{ distuv.LogNormal }
)

func (n normal) Survival(x float64) float64 { return math.Erfc((x-n.Mu)/(n.Sigma*math.Sqrt2)) / 2 }

func (l logNormal) Survival(x float64) float64 {
	return normal{distuv.Normal{Mu: l.Mu, Sigma: l.Sigma}}.Survival(math.Log(max(x, 0)))
}
