package model

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lgm-gpu/lgm/internal/syntax"
)

func mustBuild(t *testing.T, b *Builder) string {
	t.Helper()
	m, err := b.Build("m")
	if err != nil {
		t.Fatal(err)
	}
	return m.String()
}

func TestTextOfEachStatement(t *testing.T) {
	var b Builder
	one, unit := Number(1), Normal(Number(0), Number(1))
	x := b.Default("x", Call("columns", Text("gene *")))
	a := b.Param("a", unit, Above(Number(-1).Less(one)))
	b.Param("c", Beta(one, one), Below(one), Size(Call("cols", x)), Above(Number(0)))
	b.Param("d", unit, Below(a.Add(one)))
	k := b.Let("the kernel", Same(Data("area code")).Mul(Call("pi")))
	theta := b.Latent("theta", k, Size(Data("J")))
	b.Observe(Data("loglik").Neg(), NormalNoise(theta.At(Data("g")), Number(1e-300)))
	b.LogLik(Data("g").Equal(Text("u")).LessOrEqual(theta).Mul(theta.Neg().At(List(one, one))))
	want := `default x = columns("gene *")
param a > (-1 < 1) ~ normal(0, 1)
param c[cols(x)] in (0, 1) ~ beta(1, 1)
param d < a + 1 ~ normal(0, 1)
'the kernel' = same('area code') * pi()
latent theta[J] ~ gp('the kernel')
-'loglik' ~ normal(theta[g], 1e-300)
loglik ((g == "u") <= theta) * (-theta)[[1, 1]]
`
	if got := mustBuild(t, &b); got != strings.ReplaceAll(want, "'", "`") {
		t.Errorf("got\n%s", got)
	}
}

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

var operators = []struct {
	text  string
	build func(a, b Expr) Expr
	value func(a, b float64) float64
}{
	{"+", Expr.Add, func(a, b float64) float64 { return a + b }},
	{"-", Expr.Sub, func(a, b float64) float64 { return a - b }},
	{"*", Expr.Mul, func(a, b float64) float64 { return a * b }},
	{"/", Expr.Div, func(a, b float64) float64 { return a / b }},
	{"^", Expr.Pow, math.Pow},
	{"<", Expr.Less, func(a, b float64) float64 { return indicator(a < b) }},
	{"<=", Expr.LessOrEqual, func(a, b float64) float64 { return indicator(a <= b) }},
	{"==", Expr.Equal, func(a, b float64) float64 { return indicator(a == b) }},
	{"", func(a, _ Expr) Expr { return a.Neg() }, func(a, _ float64) float64 { return -a }},
}

// readBack parses a model of definitions, and returns the value of its last.
func readBack(t *testing.T, text string) (last float64) {
	tree, err := syntax.Parse("m", text)
	if err != nil {
		t.Fatal(err)
	}
	defined := map[string]float64{}
	var value func(e *syntax.Expr) float64
	value = func(e *syntax.Expr) float64 {
		switch {
		case e.Kind == syntax.Number:
			return e.Value
		case e.Kind == syntax.Name:
			return defined[e.Text]
		case len(e.Args) == 1:
			return -value(e.Args[0])
		}
		for _, o := range operators {
			if o.text == e.Text {
				return o.value(value(e.Args[0]), value(e.Args[1]))
			}
		}
		t.Fatalf("unknown operator %s", e.Text)
		return 0
	}
	for _, s := range tree.Statements {
		last = value(s.Value)
		defined[s.Name] = last
	}
	return last
}

func TestTextKeepsEveryBit(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 2000 {
		values := []float64{rng.NormFloat64(), -rng.Float64(), rng.ExpFloat64(), -2, math.Copysign(0, -1), 5e-324, math.MaxFloat64}
		var exprs []Expr
		for _, v := range values {
			exprs = append(exprs, Number(v))
		}
		for range 10 {
			o, i, j := operators[rng.IntN(len(operators))], len(exprs)-1-rng.IntN(4), rng.IntN(len(exprs))
			if rng.IntN(2) == 0 {
				i, j = j, i
			}
			if v := o.value(values[i], values[j]); !math.IsNaN(v) {
				exprs, values = append(exprs, o.build(exprs[i], exprs[j])), append(values, v)
			}
		}
		var b Builder
		b.Let("v", exprs[len(exprs)-1])
		text, want := mustBuild(t, &b), values[len(values)-1]
		if got := readBack(t, text); math.Float64bits(got) != math.Float64bits(want) {
			t.Fatalf("%s is %v, want %v", text, got, want)
		}
	}
}

func TestSharedAndDeepExpressionsStaySmall(t *testing.T) {
	doubled, deep := Number(1), Number(0)
	for range 100 {
		doubled = doubled.Add(doubled)
	}
	for range 3000 {
		deep = Number(1).Add(deep)
	}
	var b Builder
	b.Let("_part.1", deep)
	b.Let("v", doubled.Div(Number(0x1p100)).Add(deep))
	if text := mustBuild(t, &b); len(text) > 25_000 || readBack(t, text) != 3001 {
		t.Errorf("the text has %d bytes, and the value %v", len(text), readBack(t, text))
	}
}

func TestPartsOfDefaultsAreDefaults(t *testing.T) {
	long := Data("a_column_that_the_data_need_not_have").Add(Data("nor_this_one"))
	var b Builder
	b.Default("x", List(long, long))
	if got := mustBuild(t, &b); !strings.HasPrefix(got, "default _part.1 = ") || !strings.HasSuffix(got, "default x = [_part.1, _part.1]\n") {
		t.Errorf("got\n%s", got)
	}
}

func TestBuildReportsFaults(t *testing.T) {
	one := Number(1)
	for want, build := range map[string]func(b *Builder){
		`in "v": the number NaN is not finite`:  func(b *Builder) { b.Let("v", one.Add(Number(math.NaN()))) },
		"the number +Inf is not finite":         func(b *Builder) { b.Param("a", Exponential(one), Below(Number(math.Inf(1)))) },
		"in statement 1: an Expr":               func(b *Builder) { b.LogLik(Exp(Expr{}.Neg())) },
		`in "a": an Expr, Prior`:                func(b *Builder) { b.Param("a", Prior{}) },
		"Likelihood or":                         func(b *Builder) { b.Observe(one, Likelihood{}) },
		"Option is the zero value":              func(b *Builder) { b.Param("a", Exponential(one), Option{}) },
		`the name "" is empty`:                  func(b *Builder) { b.Let("", one) },
		"back-quote":                            func(b *Builder) { b.Let("v", Data("a` + `b")) },
		"line break":                            func(b *Builder) { b.Let("v", Data("a\rb")) },
		"double quote":                          func(b *Builder) { b.Let("v", Text(`a"`)) },
		"cannot be the name of a function":      func(b *Builder) { b.Let("v", Call("1 + exp", one)) },
		"v is declared twice":                   func(b *Builder) { b.Let("v", one); b.Default("v", one) },
		"same option twice":                     func(b *Builder) { b.Param("a", Exponential(one), Above(one), Above(one)) },
		"takes no bound":                        func(b *Builder) { b.Latent("f", Diag(one), Above(one)) },
		"a was declared by another Builder":     func(b *Builder) { b.Let("v", new(Builder).Let("a", one)) },
		`hides Data("x")`:                       func(b *Builder) { b.Let("x", Log(Data("x"))) },
		"the function given to Pairwise is nil": func(b *Builder) { b.Latent("f", Pairwise(nil, nil)) },
		"both a Value and an Adjoint":           func(b *Builder) { b.Covariance("k", Covariance{}) },
	} {
		var b Builder
		build(&b)
		if _, err := b.Build("m"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestLoad(t *testing.T) {
	path := filepath.Join(t.TempDir(), "m.lgm")
	if _, err := Load(path); err == nil || !strings.Contains(err.Error(), path) {
		t.Errorf("a missing file gives %v", err)
	}
	if err := os.WriteFile(path, []byte("a = 1\nb = *"), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := Load(path); err == nil || !strings.HasPrefix(err.Error(), path+":2:5: ") {
		t.Errorf("a syntax error gives %v", err)
	}
}
