package compile

import (
	"strings"
	"testing"
)

const iid = "latent theta ~ gp(diag(1))\n"

func withCovariance(k string) string { return "latent theta ~ gp(" + k + ")\ny ~ poisson_log(theta)" }

// faults lists models that fail on smallData, each with its place and cause.
var faults = []struct{ text, place, cause string }{
	// Names.
	{"param alpha > 0 ~ normal(0, 1)\nv = alhpa" + rest, "2:5", `did you mean "alpha"?`},
	{"v = deaths" + rest, "1:5", `"deaths" is neither defined in the model nor a column`},
	{"v = 1\ndefault v = 2" + rest, "2:9", "already defined on line 1"},
	{"a = b\nb = a" + rest, "2:5", "a is defined in terms of itself"},
	{"param a ~ normal(b, 1)\nparam b ~ normal(0, 1)" + rest, "1:18", "b is needed before its declaration on line 2"},
	{"param a.b ~ normal(0, 1)" + rest, "1:7", "cannot head a column"},
	{"v = lgama(2)" + rest, "1:5", `did you mean "lgamma"?`},
	{"v = log_rising(1, 2)" + rest, "1:5", `there is no function "log_rising"`},
	{"v = exp(1, 2)" + rest, "1:5", "exp(a) takes 1 argument, not 2"},
	{"v = max(1, 2, 3)" + rest, "1:5", "one argument or two"},
	{withCovariance("gp_exp_quad_cov(x1, 1, 1)"), "1:19", "write exp_quad(x, alpha, rho)"},
	// Shapes and indices.
	{"v = x1 + w" + rest, "1:8", "x1 is a vector of 4, and w is a vector of 2"},
	{"v = [x1, x2] * w" + rest, "1:14", "dot(X, b)"},
	{"v = [x1, w]" + rest, "1:10", "x1 has 4 rows, and w has 2"},
	{"v = []" + rest, "1:5", "empty"},
	{"v = dot([x1, x2], x1)" + rest, "1:5", "must be a vector of 2"},
	{"v = column(kin, 5)" + rest, "1:17", "from 1 to 4"},
	{"v = kin[1]" + rest, "1:5", "only a vector takes an index"},
	{"v = w[k]" + rest, "1:7", "from 1 to 2, but k is 4 at d:5:7"},
	{"v = x1[zero]" + rest, "1:8", "zero is 0 at d:4:12"},
	{"v = x1[g]" + rest, "1:5", "nothing says which element of x1"},
	{"param b[h] ~ normal(0, 1)\nv = b[g]" + rest, "2:7", `g is "a" at d:3:5, which is not among the groups of b`},
	{"param b ~ normal(0, 1)\nv = x1[b]" + rest, "2:8", "an index must be"},
	// Text.
	{"v = g + 1" + rest, "1:5", "d:2:5"},
	{"v = factor(k) + 1" + rest, "1:5", "holds group labels"},
	{`v = "x1"` + rest, "1:5", "write `x1` for a column"},
	{`v = g == "A"` + rest, "1:10", `g is never "A"; did you mean "a"?`},
	{`v = k == "2"` + rest, "1:10", "holds numbers"},
	{`v = columns("gene*")` + rest, "1:13", `no column of the data matches "gene*"`},
	{"v = columns(x1)" + rest, "1:13", "a pattern in double quotes"},
	{"v = columns_except(y)" + rest, "1:5", `would take the column "g" as a covariate`},
	{`v = columns_except("*")` + rest, "1:5", "selects no columns"},
	// Summaries.
	{"v = standardize(0 * x1)" + rest, "1:5", "does not vary"},
	{"param b[2] ~ normal(0, 1)\nv = max(b)" + rest, "2:5", "works on data only"},
	{"param b ~ normal(0, 1)\nv = mean(b * dist(x1))" + rest, "2:12", "only if it depends on data alone"},
	{"v = sum(diag(1))" + rest, "1:9", "of known size"},
	{"v = max(1 / dist(x1))" + rest, "1:11", "not a finite number"},
	{"v = max(dist(gap))" + rest, "1:9", "gap has no value at d:3:9"},
	// Priors.
	{"param a ~ normel(0, 1)" + rest, "1:11", `did you mean "normal"?`},
	{"param a ~ half_cauchy(1)" + rest, "1:11", "a bound truncates"},
	{"param a ~ normal(0)" + rest, "1:11", "normal(mu, sigma) takes 2 arguments, not 1"},
	{"param a ~ normal(0, -1)" + rest, "1:21", "sigma of normal must be positive"},
	{"param a ~ normal(w, 1)" + rest, "1:18", "a is a scalar, and w is a vector of 2"},
	{"param a[2.5] ~ normal(0, 1)" + rest, "1:9", "a whole number from 1"},
	{"param a[1e9] ~ normal(0, 1)" + rest, "1:9", "from 1 to 10000000"},
	{"param a < 0 ~ gamma(1, 1)" + rest, "1:7", "can take no value"},
	{"param a ~ uniform(2, 1)" + rest, "1:7", "can take no value"},
	{"param a > 50 ~ normal(0, 1)" + rest, "1:7", "next to no mass"},
	{"param a ~ normal(0, 1)\nparam b > a ~ normal(0, 1)" + rest, "2:11", "a bound may depend on data only"},
	{"param a ~ gamma(1, 1)\nparam b > 1 ~ gamma(a, 1)" + rest, "2:7", "cannot be differentiated"},
	{"sigma ~ normal(0, 1)" + rest, "1:1", "param NAME ~ PRIOR"},
	{"sigma ~ cauchy(0, 1)" + rest, "1:1", "param sigma ~ cauchy(0, 1)"},
	// Covariances.
	{withCovariance("skew"), "1:19", "not symmetric: in row 2, column 1, skew is 0.5"},
	{withCovariance("[x1, x2]"), "1:19", "wrong size: it must be square"},
	{withCovariance("small"), "2:1", "y is a vector of 4, and theta is a vector of 2"},
	{withCovariance("kin + small"), "1:23", "a 4×4 matrix, and small is a 2×2 matrix"},
	{withCovariance("ye"), "1:19", "write diag(ye)"},
	{withCovariance("dist(x1) + ye"), "1:28", "diag(v), left(v) and right(v)"},
	{withCovariance("diag(minus)"), "1:19", "minus is -2 at d:3:10"},
	{withCovariance("exp_quad(gap, 1, 1)"), "1:19", "gap has no value at d:3:9; only a response may be missing"},
	{withCovariance("exp_quad(x1, 1, w)"), "1:35", "must be a scalar or a vector of 1"},
	{withCovariance("exp_quad(x1, w, 1)"), "1:32", "alpha must be a scalar"},
	{withCovariance("exp_quad(x1, 1, 0)"), "1:35", "a length scale must be positive"},
	{withCovariance("exp_quad(dist(x1), 1, 1)"), "1:28", "a matrix over pairs of rows"},
	{withCovariance("ar1(k, 1, 2)"), "1:29", "between -1 and 1"},
	{withCovariance("icar(from, to, 2)"), "1:30", "from 1 to 2"},
	{withCovariance("icar(to, to, 4)"), "1:19", "edge 1 joins area 2 to itself"},
	{withCovariance("icar(from, k, 4)"), "1:19", "from has 2 rows, and k has 4"},
	{withCovariance("icar(h, g, g)"), "1:30", "must name each row once"},
	{withCovariance("icar(from, to, 1e6)"), "1:34", "from 1 to 20000"},
	{"latent theta[3] ~ gp(kin)\ny ~ poisson_log(theta)", "1:14", "wrong size: it is 4×4, but theta is declared with 3"},
	{"latent theta ~ multi_normal(0, kin)\ny ~ poisson_log(theta)", "1:16", "must be gp(COVARIANCE)"},
	{iid + "latent u ~ gp(kin)", "2:8", "add their covariances"},
	{iid + "loglik -theta^2", "1:8", "nothing fixes the size"},
	// Observations.
	{iid + "minus ~ poisson_log(theta)", "2:1", "a whole number, 0 or more, but minus is -2 at d:3:10"},
	{iid + "half ~ poisson_log(theta)", "2:1", "half is 2.5 at d:3:11"},
	{iid + "y ~ bernoulli_logit(theta)", "2:1", "must be 0 or 1, but y is 3 at d:2:1"},
	{iid + "y ~ gamma_log(2, theta)", "2:1", "must be positive, but y is 0 at d:3:1"},
	{iid + "y ~ binomial_logit(5, theta)", "2:1", "cannot exceed N, which is 5, but y is 7 at d:4:1"},
	{iid + "y ~ poisson_log(theta + log(zero))", "2:25", "log(zero) is -Inf where zero is 0 at d:4:12"},
	{iid + "y ~ poisson_log(theta + log(minus))", "2:25", "minus is -2 at d:3:10"},
	{iid + "y ~ poisson_log(theta + gap)", "2:1", "gap has no value at d:3:9"},
	{iid + "y ~ poisson_log(theta + (gap > 0))", "2:1", "gap has no value at d:3:9"},
	{iid + "y ~ poisson_log(theta + (log(minus) > 0))", "2:26", "minus is -2"},
	{iid + "y ~ poisson_log(if_else(y < 1, theta + gap, theta))", "2:1", "gap has no value at d:3:9"},
	{iid + "y ~ poisson_log(theta[gap])", "2:23", "gap has no value"},
	{iid + "eta = theta + gap\nloglik y * eta - exp(eta)", "3:1", "gap has no value"},
	{iid + "y ~ normal(theta, zero)", "2:19", "sigma of normal must be positive"},
	{iid + "y ~ poisson(exp(theta))", "2:5", "write poisson_log(eta)"},
	{iid + "y ~ weibull(1, theta)", "2:5", "written out with loglik"},
	{iid + "y ~ poisson_log(x1)", "2:1", "do not depend on the latent vector"},
	{iid + "gap[[2, 2]] ~ poisson_log(theta)", "2:1", "is missing"},
	{iid + "y ~ poisson_log(theta + theta[k])", "2:1", "ties observation 1 to two latent values, numbers 1 and 2"},
	{iid + "loglik -(theta - theta[1])^2", "2:1", "two latent values"},
	{iid + "y ~ poisson_log(theta - mean(theta))", "2:30", "each observation may depend on one latent value"},
	{iid + "y ~ poisson_log(theta[g] + theta[h])", "2:1", "two latent values"},
	{"latent theta ~ gp(kin)\ny ~ poisson_log(theta[g])", "2:23", "declare the column that names those rows"},
	{"latent theta[2] ~ gp(diag(1))\ny ~ poisson_log(theta[g])", "2:23", "3 different labels, too many"},
	{"latent theta[J] ~ gp(diag(1))\ny ~ poisson_log(theta[code])", "2:23", "write factor(code)"},
	{"param a ~ normal(0, 1)\n" + iid + "y - a ~ normal(theta, 1)", "3:1", "the left of ~ must be data"},
}

func TestErrorsGivePlaceAndCause(t *testing.T) {
	set := smallData(t)
	for _, c := range faults {
		_, err := bindText(c.text, set)
		if err == nil || !strings.HasPrefix(err.Error(), "m:"+c.place+": ") || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("%q: got %v\nwant %s and %q", c.text, err, c.place, c.cause)
		}
	}
}

func TestErrorsOfBindingsAndWholeModels(t *testing.T) {
	const start = "default scale = 1\nparam a ~ normal(0, scale)"
	for _, c := range []struct {
		text     string
		bindings []Binding
		want     string
	}{
		{"", nil, "m: the model has no latent vector"},
		{iid, nil, "m: the model has no observations"},
		{start + rest, []Binding{{"scael", "2"}}, `--set scael: the model does not use that name; did you mean "scale"?`},
		{start + rest, []Binding{{"a", "2"}}, "m:2:7: --set cannot change a"},
		{start + rest, []Binding{{"scale", "2"}, {"scale", "3"}}, "--set gives scale twice"},
		{start + rest, []Binding{{"scale", "2 +"}}, "--set scale:1:4: syntax error"},
		{start + rest, []Binding{{"scale", ""}}, "--set scale:1:1: syntax error"},
		{start + rest, []Binding{{"scale", "sd(z9)"}}, `--set scale:1:4: "z9" is neither`},
		{start + rest, []Binding{{"scale", "-2"}}, "m:2:21: sigma of normal must be positive, but scale is -2"},
	} {
		if _, err := bindText(c.text, smallData(t), c.bindings...); err == nil || !strings.HasPrefix(err.Error(), c.want) {
			t.Errorf("%v: got %v, want %q", c.bindings, err, c.want)
		}
	}
}

func TestColumnsExceptRefusesAnIndexColumn(t *testing.T) {
	set := dataOf(t, "id,y,a,b\n1,3,0.5,7\n2,0,0.1,2\n3,1,0.9,4\n4,1,0.3,1\n")
	if _, err := bindText(withCovariance("gram(columns_except(y), 1)"), set); err == nil || !strings.Contains(err.Error(), `"id" as a covariate, but it looks like a row number`) {
		t.Errorf("got %v", err)
	}
	b := mustBind(t, "param w[2] > 0 ~ normal(0, 1)\n"+withCovariance("gram(columns_except(y, id), w^2)"), set)
	if p := b.Parameters[0]; strings.Join(p.Labels, " ") != "a b" || !p.Ranked {
		t.Errorf("the weights have labels %q, and Ranked is %v", p.Labels, p.Ranked)
	}
}
