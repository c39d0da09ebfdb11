package compile

import (
	"slices"

	"github.com/lgm-gpu/lgm/internal/dist"
	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/syntax"
)

// nameAdvice says what to write for a function, prior or likelihood that Stan, R or INLA
// has and this language does not, or else names the nearest one.
func nameAdvice(kind, name string, known []string) string {
	const half = "a bound truncates a prior, as in: param sigma > 0 ~ normal(0, 1)"
	advice, ok := map[string]map[string]string{
		"function": {
			"gp_exp_quad_cov": "write exp_quad(x, alpha, rho)", "cov_exp_quad": "write exp_quad(x, alpha, rho)",
			"gp_exponential_cov": "write matern12(x, alpha, rho)", "gp_matern32_cov": "write matern32(x, alpha, rho)",
			"gp_matern52_cov": "write matern52(x, alpha, rho)", "gp_periodic_cov": "write periodic(x, alpha, rho, period)",
			"gp_dot_prod_cov": "write sigma^2 + gram(x, 1)", "tcrossprod": "write gram(x, 1)",
			"matern": "write matern12, matern32 or matern52", "besag": "write icar(from, to, areas)",
			"bym2": "see the preset bym2", "iid": "write diag(sigma^2), or sigma^2 * same(group)",
			"rw1":         "a random walk has the covariance sigma^2 * min(left(t), right(t))",
			"diag_matrix": "write diag(v)", "add_diag": "write K + diag(v)", "dot_product": "write dot(a, b)",
			"cbind": "write [a, b]", "append_col": "write [a, b]", "c": "write [a, b]", "rep_vector": "scalars broadcast",
			"length": "write rows(x)", "size": "write rows(x)", "num_elements": "write rows(x)", "nrow": "write rows(x)",
			"ncol": "write cols(x)", "scale": "write standardize(x)", "var": "write sd(x)^2", "variance": "write sd(x)^2",
			"fmin": "write min(a, b)", "fmax": "write max(a, b)", "pmin": "write min(a, b)", "pmax": "write max(a, b)",
			"plogis": "write inv_logit(x)", "pnorm": "write Phi(x)", "offset": "add the offset to the predictor",
		},
		"prior": {
			"half_normal": half, "half_cauchy": half, "half_student_t": half, "std_normal": "write normal(0, 1)",
			"chi_square": "write gamma(nu / 2, 0.5)", "gp": "the latent vector is declared: latent theta ~ gp(...)",
		},
		"likelihood": {
			"poisson": "write poisson_log(eta), with the log of the mean", "gaussian": "write normal(mu, sigma)",
			"bernoulli": "write bernoulli_logit(eta), with the log odds", "binomial": "write binomial_logit(N, eta), with the log odds",
			"neg_binomial_2": "write neg_binomial_2_log(eta, phi), with the log of the mean",
			"gamma":          "write gamma_log(shape, eta), with the log of the mean", "lognormal": "write log(y) ~ normal(mu, sigma)",
			"gp": "the latent vector is declared: latent theta ~ gp(...)", "multi_normal": "the latent vector is declared: latent theta ~ gp(...)",
		},
	}[kind][name]
	if ok {
		return "; " + advice
	}
	if near := syntax.Suggest(name, known); near != "" || kind != "likelihood" {
		return near
	}
	return "; any other can be written out with loglik"
}

// shapeAdvice guesses what was meant by an elementwise operation on a matrix and a vector.
func shapeAdvice(a, b *graph.Node) string {
	if a.Rank < b.Rank {
		a, b = b, a
	}
	switch {
	case a.Rank != 2 || b.Rank != 1:
		return ""
	case a.Pairwise:
		return "; diag(v), left(v) and right(v) make a matrix of a vector"
	case a.Cols == b.Rows:
		return "; a matrix times a vector is dot(X, b)"
	}
	return ""
}

// isPriorOnly reports whether name is that of a prior and not of a likelihood.
func isPriorOnly(name string) bool {
	return slices.ContainsFunc(dist.Priors(), func(p *dist.Prior) bool { return p.Name == name }) &&
		!slices.ContainsFunc(dist.Likelihoods(), func(l *dist.Likelihood) bool { return l.Name == name })
}
