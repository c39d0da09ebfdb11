package compile

import (
	"fmt"
	"strings"
	"testing"
)

// chain defines a0 as first, each later name by step with @ for the one before, and z as the last.
func chain(first, step string, count int) string {
	var text strings.Builder
	fmt.Fprintf(&text, "a0 = %s\nz = a%d\n", first, count)
	for k := range count {
		fmt.Fprintf(&text, "a%d = %s\n", k+1, strings.ReplaceAll(step, "@", fmt.Sprint("a", k)))
	}
	return text.String()
}

func nested(step, inner string, count int) string {
	before, after, _ := strings.Cut(step, "@")
	return strings.Repeat(before, count) + inner + strings.Repeat(after, count)
}

// Each of these takes 2⁶⁰ steps if anything visits a shared part once for each use.
func TestSharedPartsTakeLinearTime(t *testing.T) {
	const param = "param p > 0 ~ normal(0, 1)\n"
	for _, text := range []string{
		chain("x1", "(@ + @) / 2", 60) + iid + "y ~ poisson_log(theta + z)",
		chain("p * x1", "@ * sin(@) + mean(@)", 60) + iid + "y ~ poisson_log(theta + z)",
		chain("theta", "@ * sin(@) + p", 60) + iid + "loglik (y * z)[k]",
		chain("p * dist(x1)", "@ * @ + @", 60) + withCovariance("z"),
		chain("diag(p)", "@ * @ + @", 60) + withCovariance("z"),
		chain("p * [x1, x2]", "@ * sin(@)", 60) + withCovariance("exp_quad(z, 1, 1)"),
		chain("dist(x1)", "(@ + @) / 2", 60) + withCovariance("diag(max(z))"),
		withCovariance("diag(" + nested("standardize(@)", "x1", 60) + "^2)"),
		withCovariance("diag(" + nested("max(dist(x1 * @)) / 3.5", "1", 60) + ")"),
		withCovariance("diag(" + nested("dot([@, x1], w)", "x2", 60) + "^2)"),
	} {
		mustBind(t, param+text, smallData(t))
	}
}

func TestModelsThatGrowWithoutBoundAreRefused(t *testing.T) {
	for _, c := range []struct{ text, want string }{
		{chain("x1", "[@, @]", 60) + rest, "the model grows too large"},
		{chain("theta[k]", "@[k] * @[k]", 60) + iid + "loglik z", "the model grows too large"},
		{chain("1", "@ + 1", maxEvalDepth) + rest, "more than 10000 operations deep"},
		{"v = 1" + strings.Repeat("+1", 100_000) + rest, "more than 10000 operations deep"},
	} {
		if _, err := bindText(c.text, smallData(t)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %.200v, want %q", err, c.want)
		}
	}
}
