package compile

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/lgm-gpu/lgm/internal/formula"
	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/syntax"
)

// function is a function of the language.
type function struct {
	// args names the arguments. "..." stands for any number of them.
	args []string
	call func(s *scope, e *syntax.Expr) *graph.Node
	// builtInOnly hides a function from models.
	builtInOnly bool
}

func newFunction(args string, call func(s *scope, e *syntax.Expr) *graph.Node) function {
	return function{args: strings.Fields(args), call: call}
}

func newLibrary() map[string]function {
	library := mathsFunctions()
	maps.Copy(library, dataFunctions())
	maps.Copy(library, covarianceFunctions())
	return library
}

func (s *scope) call(e *syntax.Expr) *graph.Node {
	// A covariance written in Go hides a function from the model, but not from built-in formulas.
	if code := s.options.Code[e.Text]; code != nil && s.locals == nil {
		return s.goCovariance(e, code)
	}
	f, ok := s.library[e.Text]
	if !ok || f.builtInOnly && s.locals == nil {
		fail(e.Pos, "there is no function %q%s", e.Text, nameAdvice("function", e.Text, s.functionNames()))
	}
	if !slices.Contains(f.args, "...") {
		requireArgs(e, f.args...)
	}
	return f.call(s, e)
}

func (b *binder) functionNames() []string {
	names := slices.DeleteFunc(slices.Collect(maps.Keys(b.library)), func(name string) bool { return b.library[name].builtInOnly })
	return slices.AppendSeq(names, maps.Keys(b.options.Code))
}

func requireArgs(e *syntax.Expr, names ...string) {
	if len(e.Args) != len(names) {
		noun := "arguments"
		if len(names) == 1 {
			noun = "argument"
		}
		fail(e.Pos, "%s(%s) takes %d %s, not %d", e.Text, strings.Join(names, ", "), len(names), noun, len(e.Args))
	}
}

func mathsFunctions() map[string]function {
	primitive := func(args string, op formula.Op) function {
		return newFunction(args, func(s *scope, e *syntax.Expr) *graph.Node { return graph.Map(op, s.operands(e)...) })
	}
	rising := primitive("a b", formula.LogRising)
	rising.builtInOnly = true
	library := map[string]function{
		"pow":        primitive("a b", formula.Pow),
		"log_rising": rising,
		"pi":         newFunction("", func(*scope, *syntax.Expr) *graph.Node { return graph.Number(math.Pi) }),
		"min":        extremum("<", func(t tally) float64 { return t.least }),
		"max":        extremum(">", func(t tally) float64 { return t.most }),
		"if_else": newFunction("condition a b", func(s *scope, e *syntax.Expr) *graph.Node {
			x := s.operands(e)
			return ifElse(x[0], x[1], x[2])
		}),
	}
	for name, op := range map[string]formula.Op{
		"exp": formula.Exp, "expm1": formula.Expm1, "log": formula.Log, "log1p": formula.Log1p,
		"sqrt": formula.Sqrt, "abs": formula.Abs, "sign": formula.Sign, "floor": formula.Floor,
		"sin": formula.Sin, "cos": formula.Cos, "tan": formula.Tan, "atan": formula.Atan, "tanh": formula.Tanh,
		"erf": formula.Erf, "erfc": formula.Erfc, "lgamma": formula.Lgamma, "log_Phi": formula.LogPhi,
		"inv_logit": formula.InvLogit, "log1p_exp": formula.Log1pExp,
	} {
		library[name] = primitive("a", op)
	}
	for name, text := range map[string]string{
		"square": "a^2", "inv": "1 / a", "ceil": "-floor(-a)",
		"log2": "log(a) / log(2)", "log10": "log(a) / log(10)", "log1m": "log1p(-a)",
		"sinh": "(expm1(a) - expm1(-a)) / 2", "cosh": "(exp(a) + exp(-a)) / 2",
		"logit": "log(a) - log1p(-a)", "log_inv_logit": "-log1p_exp(-a)", "log1m_inv_logit": "-log1p_exp(a)",
		"Phi": "erfc(-a / sqrt(2)) / 2", "inv_sqrt": "1 / sqrt(a)",
		"log1m_exp": "if_else(a < -log(2), log1p(-exp(a)), log(-expm1(a)))",
	} {
		library[name] = newFunction("a", func(s *scope, e *syntax.Expr) *graph.Node {
			return s.expand(text, map[string]*graph.Node{"a": s.number(e.Args[0])})
		})
	}
	for name, text := range map[string]string{
		"log_sum_exp": "if_else(a < b, b + log1p_exp(a - b), a + log1p_exp(b - a))",
		"lbeta":       "lgamma(a) + lgamma(b) - lgamma(a + b)",
		"lchoose":     "lgamma(a + 1) - lgamma(b + 1) - lgamma(a - b + 1)",
	} {
		library[name] = newFunction("a b", func(s *scope, e *syntax.Expr) *graph.Node {
			x := s.operands(e)
			return s.expand(text, map[string]*graph.Node{"a": x[0], "b": x[1]})
		})
	}
	return library
}

// extremum is min or max: of all of one argument, or elementwise of two.
func extremum(operator string, ofAll func(tally) float64) function {
	return newFunction("...", func(s *scope, e *syntax.Expr) *graph.Node {
		if len(e.Args) == 2 {
			x := s.operands(e)
			return ifElse(compare(operator, x[0], x[1]), x[0], x[1])
		}
		if len(e.Args) != 1 {
			fail(e.Pos, "%s takes one argument or two, not %d", e.Text, len(e.Args))
		}
		if s.train.number(e.Args[0]).Pairwise {
			return graph.Number(ofAll(s.train.tallyPairs(e.Args[0])))
		}
		x := s.present(e.Args[0])
		if !x.Constant() {
			fail(e.Pos, "%s of one argument works on data only, but %s depends on a parameter", e.Text, e.Args[0])
		}
		return graph.Number(ofAll(tallyOf(x.Values)))
	})
}
