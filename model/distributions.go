package model

// Prior is the distribution of a parameter. Priors take Stan's arguments.
type Prior struct{ law Expr }

// Normal has mean mu and standard deviation sigma.
func Normal(mu, sigma Expr) Prior { return Prior{Call("normal", mu, sigma)} }

// LogNormal is the prior whose logarithm is [Normal].
func LogNormal(mu, sigma Expr) Prior { return Prior{Call("lognormal", mu, sigma)} }

// StudentT has nu degrees of freedom, location mu and scale sigma.
func StudentT(nu, mu, sigma Expr) Prior { return Prior{Call("student_t", nu, mu, sigma)} }

// Cauchy has location mu and scale sigma.
func Cauchy(mu, sigma Expr) Prior { return Prior{Call("cauchy", mu, sigma)} }

// Gamma has mean shape / rate.
func Gamma(shape, rate Expr) Prior { return Prior{Call("gamma", shape, rate)} }

// InvGamma is the prior whose reciprocal is Gamma(shape, scale).
func InvGamma(shape, scale Expr) Prior { return Prior{Call("inv_gamma", shape, scale)} }

// Exponential has mean 1 / rate.
func Exponential(rate Expr) Prior { return Prior{Call("exponential", rate)} }

// Beta has mean alpha / (alpha + beta).
func Beta(alpha, beta Expr) Prior { return Prior{Call("beta", alpha, beta)} }

// Uniform is flat between two constants.
func Uniform(lower, upper Expr) Prior { return Prior{Call("uniform", lower, upper)} }

// Likelihood is the distribution of observations, each of which depends on one latent
// value. For any other distribution, see [Builder.LogLik].
type Likelihood struct{ law Expr }

// PoissonLog is for counts with mean exp(eta).
func PoissonLog(eta Expr) Likelihood { return Likelihood{Call("poisson_log", eta)} }

// BernoulliLogit is for labels of 0 or 1 with log odds eta.
func BernoulliLogit(eta Expr) Likelihood { return Likelihood{Call("bernoulli_logit", eta)} }

// BernoulliProbit is for labels that are 1 with probability Φ(eta).
func BernoulliProbit(eta Expr) Likelihood { return Likelihood{Call("bernoulli_probit", eta)} }

// BinomialLogit is for successes among trials, with log odds eta.
func BinomialLogit(trials, eta Expr) Likelihood {
	return Likelihood{Call("binomial_logit", trials, eta)}
}

// NegBinomial2Log is for counts with mean mu = exp(eta) and variance mu + mu²/phi.
func NegBinomial2Log(eta, phi Expr) Likelihood {
	return Likelihood{Call("neg_binomial_2_log", eta, phi)}
}

// GammaLog is for positive values with mean exp(eta).
func GammaLog(shape, eta Expr) Likelihood { return Likelihood{Call("gamma_log", shape, eta)} }

// NormalNoise is the normal likelihood.
func NormalNoise(mu, sigma Expr) Likelihood { return Likelihood{Call("normal", mu, sigma)} }

// StudentTNoise is the Student-t likelihood.
func StudentTNoise(nu, mu, sigma Expr) Likelihood {
	return Likelihood{Call("student_t", nu, mu, sigma)}
}
