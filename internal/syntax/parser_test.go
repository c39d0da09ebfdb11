package syntax

import (
	"errors"
	"fmt"
	"strings"
	"testing"
)

// bracketed writes e with every operation in brackets.
func bracketed(e *Expr) string {
	if e == nil {
		return "_"
	}
	args := make([]string, len(e.Args))
	for k, arg := range e.Args {
		args[k] = bracketed(arg)
	}
	switch e.Kind {
	case Number:
		return fmt.Sprint(e.Value)
	case Name:
		return e.Text
	case String:
		return `"` + e.Text + `"`
	case Index:
		return args[0] + "[" + args[1] + "]"
	case List:
		return "[" + strings.Join(args, ",") + "]"
	case Call:
		return e.Text + "(" + strings.Join(args, ",") + ")"
	}
	return "(" + strings.Join(args[:len(args)-1], "") + e.Text + args[len(args)-1] + ")"
}

func TestPrecedence(t *testing.T) {
	for text, want := range map[string]string{
		"a + b * c": "(a+(b*c))", "a - b - c": "((a-b)-c)", "a / b * c": "((a/b)*c)",
		"-a^2": "(-(a^2))", "a^b^c": "(a^(b^c))", "a^-b * c": "((a^(-b))*c)", "2^-3^2": "(2^(-(3^2)))",
		"-a * b": "((-a)*b)", "a - -b": "(a-(-b))", "+a": "a", "(a + b)^2": "((a+b)^2)",
		"a[i]^2": "(a[i]^2)", "-a[i][j]": "(-a[i][j])", "a + 1 <= b * 2": "((a+1)<=(b*2))",
		"[a, f(b, 1), g()]": "[a,f(b,1),g()]", "`a b` / x.1": "(a b/x.1)", `g != "a # b"`: `(g!="a # b")`,
		"1e-3 + .5 + 2. + 1E+2": "(((0.001+0.5)+2)+100)", "ρ * été": "(ρ*été)",
	} {
		if e, err := ParseExpr("e", text); err != nil || bracketed(e) != want {
			t.Errorf("%s is read as %s (%v), want %s", text, bracketed(e), err, want)
		}
	}
}

const everyStatement = "\uFEFF# a comment\r\n\r\ndefault x = [x1,   # goes on\r\n\r\n  x2]\r" + `param a ~ normal(0, 1)
param b[cols(x)] > -1 + 2 ~ normal(0, 1)
param c <= 3 ~ normal(0, 1)
param d in (0, 2) ~
    uniform(0, 2)
default = a +   # keywords are not reserved

    b
latent theta[J] ~ gp(K)
log(y) ~ normal(theta, 1)
loglik -(y - theta)^2
loglik ~ poisson_log(theta)`

func TestStatements(t *testing.T) {
	model, err := Parse("m", everyStatement)
	if err != nil {
		t.Fatal(err)
	}
	want := []struct {
		kind  StatementKind
		line  int
		parts string // name, size, lower, upper, value, law
	}{
		{Default, 3, "x _ _ _ [x1,x2] _"},
		{Param, 6, "a _ _ _ _ normal(0,1)"},
		{Param, 7, "b cols(x) ((-1)+2) _ _ normal(0,1)"},
		{Param, 8, "c _ _ 3 _ normal(0,1)"},
		{Param, 9, "d _ 0 2 _ uniform(0,2)"},
		{Define, 11, "default _ _ _ (a+b) _"},
		{Latent, 14, "theta J _ _ _ gp(K)"},
		{Observe, 15, " _ _ _ log(y) normal(theta,1)"},
		{LogLik, 16, " _ _ _ (-((y-theta)^2)) _"},
		{Observe, 17, " _ _ _ loglik poisson_log(theta)"},
	}
	if len(model.Statements) != len(want) {
		t.Fatalf("%d statements, want %d", len(model.Statements), len(want))
	}
	for k, s := range model.Statements {
		parts := s.Name
		for _, e := range []*Expr{s.Size, s.Lower, s.Upper, s.Value, s.Law} {
			parts += " " + bracketed(e)
		}
		if s.Kind != want[k].kind || s.Pos.Line() != want[k].line || parts != want[k].parts {
			t.Errorf("got {%v %d %s}, want %v", s.Kind, s.Pos.Line(), parts, want[k])
		}
	}
}

func TestErrorShowsTheLine(t *testing.T) {
	_, err := Parse("map.lgm", "a = 1\n\tρ = a * * 2 # why\nb = 2")
	want := "map.lgm:2:10: syntax error: expected a number, a name or a bracket, found \"*\"\n" +
		"     ρ = a * * 2 # why\n" +
		"             ^"
	if err == nil || err.Error() != want {
		t.Errorf("got\n%v\nwant\n%s", err, want)
	}
}

var faults = []struct{ text, place, cause string }{
	{"a = (1 +\n 2", "1:5", `this "(" is never closed`},
	{"a = [1, 2)", "1:10", `expected "," or "]", found ")"`},
	{"a = 1)", "1:6", "expected an operator or the end of the line"},
	{"a = 2x", "1:6", `found "x"`},
	{"a = 1 +", "1:8", "found the end of the line"},
	{"a = `b\n`", "1:5", "this ` is never closed"},
	{`a = "b`, "1:5", `this " is never closed`},
	{"a = 1e999", "1:5", "too large"},
	{"a = 1 < b < 2", "1:11", "comparisons do not chain"},
	{"a = \xff", "1:5", "not UTF-8"},
	{"a = 1 − 2", "1:7", "unexpected character '−'"},
	{"parm a ~ normal(0, 1)", "1:1", `did you mean "param"?`},
	{"default a 1", "1:11", `expected "="`},
	{"y ~ normal", "1:5", "a distribution such as"},
	{"a = " + strings.Repeat("-", MaxDepth+1) + "1", "1:205", "nested more than 200 deep"},
	{"a = 1;", "1:6", "ends with its line"},
	{"a = 1 // one", "1:8", "a comment starts with #"},
	{"parameters {", "1:12", "there are no blocks"},
	{"real<lower=0> sigma;", "1:20", "param sigma > 0"},
	{"param s<lower=0> ~ normal(0, 1)", "1:14", "param sigma > 0"},
	{"param s ~ normal(0, 1) T[0, ]", "1:24", "param sigma > 0"},
	{"param s > 0", "1:12", "needs a prior"},
	{"param p in [0, 1] ~ beta(1, 1)", "1:12", "in (LOWER, UPPER)"},
	{"param p > 0 < 1 ~ beta(1, 1)", "1:13", "in (LOWER, UPPER)"},
	{"target += y * theta", "1:9", "loglik EXPR"},
	{"for (i in 1:n)", "1:12", "no loops"},
	{"a <- 3", "1:7", "name an expression with ="},
	{"a = b ** 2", "1:8", "written with ^"},
	{"a = X %*% b", "1:7", "dot(X, b)"},
	{"a = b .* c", "1:7", "elementwise already"},
	{"a = b && c", "1:7", "multiply them"},
	{"a = b ? 1 : 2", "1:7", "if_else"},
	{"a = g == 'u'", "1:10", "double quotes"},
	{"a = X[1, 2]", "1:8", "column(X, k)"},
	{"a = b\n  + c", "2:6", "end the one before with the operator"},
	{"y ~ normal(mu = 0, 1)", "1:15", "by position"},
	{"y ~ 1 + x", "1:5", "no formulas"},
}

func TestErrors(t *testing.T) {
	for _, c := range faults {
		_, err := Parse("m", c.text)
		if err == nil || !strings.HasPrefix(err.Error(), "m:"+c.place+": ") || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("%q: got %v\nwant %s and %q", c.text, err, c.place, c.cause)
		}
	}
	if _, err := Parse("m", strings.Repeat("#", MaxBytes+1)); err == nil || !strings.Contains(err.Error(), "the limit is 1048576") {
		t.Errorf("a long model gives %v", err)
	}
	if _, err := ParseExpr("e", "1\n2"); err == nil || !strings.Contains(err.Error(), "one expression only") {
		t.Errorf("two expressions give %v", err)
	}
}

func TestSuggest(t *testing.T) {
	for name, want := range map[string]string{"alhpa": "alpha", "RHO": "rho", "exp_qad": "exp_quad", "z": "", "sigma": ""} {
		if want != "" {
			want = fmt.Sprintf("; did you mean %q?", want)
		}
		if got := Suggest(name, []string{"alpha", "rho", "exp_quad", "x"}); got != want {
			t.Errorf("Suggest(%q) = %q, want %q", name, got, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(everyStatement)
	for _, c := range faults {
		f.Add(c.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		model, err := Parse("m", text)
		if err != nil {
			if _, placed := errors.AsType[*Error](err); !placed && len(text) <= MaxBytes || !strings.HasPrefix(err.Error(), "m:") {
				t.Fatalf("the error has no place: %v", err)
			}
			return
		}
		for _, s := range model.Statements {
			for _, e := range []*Expr{s.Size, s.Lower, s.Upper, s.Value, s.Law} {
				if e != nil && e.String() == "" {
					t.Fatalf("an expression on line %d has no text", s.Pos.Line())
				}
			}
		}
	})
}
