package compile

import (
	"maps"
	"math"
	"math/rand/v2"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/lgm-gpu/lgm/internal/data"
	"github.com/lgm-gpu/lgm/internal/graph"
)

// FuzzBind binds any text to small data, and runs what comes of it.
func FuzzBind(f *testing.F) {
	for _, c := range faults {
		f.Add(c.text)
	}
	for _, k := range []string{
		"matern32([x1, x2], a, b) + a * same(g)", "a * icar(from, to, 4) + diag(a)", "periodic([x1, x2], a, b, J) * kin",
		"gram(standardize([x1, x2]), b^2)^2", "ar1(k, 1, a) + left(x1 * a) * right(x1 * a)", "rational_quad(x1 * a, 1, max(dist(x1)), a)",
	} {
		f.Add("param a in (0, 1) ~ beta(2, 2)\nparam b[2] > 1 ~ normal(w, a)\nlatent theta ~ gp(" + k + ")\n" +
			"gap ~ neg_binomial_2_log(theta[k] + dot([x1, x2], b), a)\nloglik if_else(g == \"a\", -theta^2, log_Phi(theta * a))")
	}
	set := smallData(f)
	f.Fuzz(func(t *testing.T, text string) { exercise(t, text, set) })
}

// exercise binds text, runs it if it is a small model, and reports whether it was one at all.
func exercise(t *testing.T, text string, set *data.Set) bool {
	b, err := bindText(text, set)
	if err != nil {
		if !strings.HasPrefix(err.Error(), "m:") {
			t.Fatalf("the error has no place in the model: %v", err)
		}
		return false
	}
	n := b.Latent.Size
	if n > 100 || b.Dim > 100 {
		return true
	}
	phi, theta := slices.Repeat([]float64{math.NaN()}, b.Dim), make([]float64, n)
	if b.FillFromPrior(phi, func() float64 { return 0.4 }) != nil {
		return true
	}
	covarianceAt(t, b, phi)
	tape := graph.NewTape(b.Plan)
	tape.Forward(phi)
	l := b.NewLikelihood(tape)
	l.Derivatives(make([]float64, n), make([]float64, n), make([]float64, n), theta)
	l.Pull(theta, theta, theta)
	tape.Reverse(make([]float64, b.Dim))
	_, _ = b.Target(set) // it may refuse, but must not panic
	return true
}

// randomExpr is grammatical, and takes no care of shapes.
func randomExpr(rng *rand.Rand, library map[string]function, depth int) string {
	pick := func(words string) string { list := strings.Fields(words); return list[rng.IntN(len(list))] }
	part := func() string { return randomExpr(rng, library, depth-1-rng.IntN(2)) }
	if depth <= 0 {
		return pick(`1 1 2 0 4 -1 a a b c x1 x1 k k y g h gap zero w J to kin small theta theta [x1,x2] [a*x1,1] dist(x1) diag(1) "a" "x*" [1]`)
	}
	switch rng.IntN(8) {
	case 0, 1:
		return "(" + part() + pick("+ - * / ^ < == !=") + part() + ")"
	case 2:
		return "(" + part() + ")[" + part() + "]"
	case 3:
		return "[" + part() + pick(", ,1, ,k,") + part() + "]"
	}
	names := slices.Sorted(maps.Keys(library))
	name := names[rng.IntN(len(names))]
	args := make([]string, len(library[name].args))
	for k := range args {
		args[k] = part()
	}
	return name + "(" + strings.Join(args, ", ") + ")"
}

// Mutating bytes seldom makes a deep expression that parses, so these are generated.
func TestRandomModelsBindOrFailCleanly(t *testing.T) {
	const start, count = "param a ~ beta(2, 2)\nparam b[2] > 0 ~ normal(0, 1)\nparam c[g] ~ normal(0, 1)\n", 2500
	places := []string{
		withCovariance("@"), withCovariance("diag(@)"), withCovariance("exp_quad(@, 1, a)"), withCovariance("kin * @"),
		iid + "loglik @", iid + "loglik theta * @", iid + "gap ~ normal(theta[k] + @, 1)", iid + "@ ~ binomial_logit(k, theta)",
		"latent theta[@] ~ gp(diag(a))\ny ~ poisson_log(theta[g])", "latent theta ~ gp(kin)\ny ~ student_t(3, theta, @)",
		"param d[@] ~ normal(0, 1)" + rest, "param d[4] in (0.5, 3) ~ gamma(@, 1)" + rest, "param d > @ ~ cauchy(a, 1)" + rest,
	}
	rng, set, library, models := rand.New(rand.NewPCG(7, 8)), smallData(t), newLibrary(), 0
	var text string
	defer func() {
		if r := recover(); r != nil {
			t.Errorf("%s\npanics: %v\n%s", text, r, debug.Stack())
		}
	}()
	for range count {
		text = start + strings.Replace(places[rng.IntN(len(places))], "@", randomExpr(rng, library, 1+rng.IntN(3)), 1)
		if exercise(t, text, set) {
			models++
		}
	}
	if models < count/20 {
		t.Errorf("only %d of %d texts are models", models, count)
	}
}
