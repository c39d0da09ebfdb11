package compile

import (
	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/dist"
	"github.com/lgm-gpu/lgm/internal/formula"
	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/syntax"
)

func covarianceFunctions() map[string]function {
	return map[string]function{
		"exp_quad": stationary("", "exp(-0.5 * r2)"),
		"matern12": stationary("", "exp(-sqrt(r2))"),
		"matern32": stationary("", "(1 + sqrt(3 * r2)) * exp(-sqrt(3 * r2))"),
		"matern52": stationary("", "(1 + sqrt(5 * r2) + 5 / 3 * r2) * exp(-sqrt(5 * r2))"),
		// Written with log1p, this keeps its digits where shape is huge.
		"rational_quad": stationary("shape", "exp(-shape * log1p(r2 * (0.5 / shape)))"),
		"periodic":      newFunction("x alpha rho period", (*scope).periodic),
		"ar1":           newFunction("t sigma phi", (*scope).ar1),
		"gram":          newFunction("x w", (*scope).gram),
		"diag":          newFunction("v", (*scope).diag),
		"same":          newFunction("g", (*scope).same),
		"icar":          newFunction("from to areas", (*scope).icar),
		"dist": newFunction("x", func(s *scope, e *syntax.Expr) *graph.Node {
			return graph.Map(formula.Sqrt, s.inputs(e.Args[0]).squaredDistance(s, graph.Number(1)))
		}),
		"left": newFunction("v", func(s *scope, e *syntax.Expr) *graph.Node {
			s.problem.MaybeAsymmetric = true
			return graph.Left(s.left.vector(e.Args[0]))
		}),
		"right": newFunction("v", func(s *scope, e *syntax.Expr) *graph.Node {
			s.problem.MaybeAsymmetric = true
			return graph.Right(s.right.vector(e.Args[0]))
		}),
	}
}

// inputs holds the points of the rows and of the columns of a covariance.
type inputs struct {
	left, right *graph.Node
}

func (s *scope) inputs(e *syntax.Expr) inputs {
	x := inputs{left: graph.Repeat(s.left.plain(e), 1)}
	if x.right = x.left; s.right != s.left {
		x.right = graph.Repeat(s.right.plain(e), 1)
	}
	requireSameColumns(e, x.left, x.right)
	return x
}

// squaredDistance returns Σₖ w[k] (x[i,k] - x[j,k])².
func (x inputs) squaredDistance(s *scope, w *graph.Node) *graph.Node {
	if s == s.train && s.problem.Coordinates == nil && x.left.Constant() {
		s.problem.Coordinates = x.left
	}
	return graph.Gram(x.left, x.right, w, backend.SquaredDifference)
}

// vector returns the value of e, which must be a scalar or a vector.
func (s *scope) vector(e *syntax.Expr) *graph.Node {
	v := s.plain(e)
	if v.Rank == 2 && v.Cols == 1 {
		return graph.Column(v, 0)
	}
	if v.Rank == 2 {
		fail(e.Pos, "expected a scalar or a vector, but %s is %s", e, v.Shape)
	}
	return v
}

// scalar returns the training value of e, which must be one number.
func (s *scope) scalar(e *syntax.Expr, role string, domain dist.Domain) *graph.Node {
	v := s.train.plain(e)
	if v.Rank == 2 || v.Rows != 1 {
		fail(e.Pos, "%s must be a scalar, but %s is %s", role, e, v.Shape)
	}
	requireIn(v, e, role, domain)
	return graph.Element(v, 0)
}

// perColumn returns the training value of e, a scalar or one value for each
// column of the call's first argument x.
func (s *scope) perColumn(call, e *syntax.Expr, x *graph.Node, ranked bool) *graph.Node {
	v := s.train.vector(e)
	if v.Rank == 1 && v.Rows != x.Cols {
		fail(e.Pos, "the shapes disagree: %s is %s, so %s must be a scalar or a vector of %d, but it is %s",
			call.Args[0], x.Shape, e, x.Cols, v.Shape)
	}
	s.labelParameters(v, x, ranked)
	return v
}

// inverseSquares returns 1/rho² for the length scales in a call's third argument.
func (s *scope) inverseSquares(call *syntax.Expr, x inputs) *graph.Node {
	rho := s.perColumn(call, call.Args[2], x.left, false)
	requireIn(rho, call.Args[2], "a length scale", dist.Positive)
	return graph.Map(formula.Div, graph.Number(1), graph.Map(formula.Mul, rho, rho))
}

// stationary is alpha² times a correlation in r2, the squared distance in length
// scales. extra names one more positive argument, if there is one.
func stationary(extra, correlation string) function {
	return newFunction("x alpha rho "+extra, func(s *scope, e *syntax.Expr) *graph.Node {
		x := s.inputs(e.Args[0])
		locals := map[string]*graph.Node{
			"alpha": s.scalar(e.Args[1], "alpha", dist.Real),
			"r2":    x.squaredDistance(s, s.inverseSquares(e, x)),
		}
		if extra != "" {
			locals[extra] = s.scalar(e.Args[3], extra, dist.Positive)
		}
		return s.expand("alpha^2 * ("+correlation+")", locals)
	})
}

// periodic is alpha² exp(-2 sin²(π d / period) / rho²). With one length scale for
// each column it is the product of that form over the columns.
func (s *scope) periodic(e *syntax.Expr) *graph.Node {
	x := s.inputs(e.Args[0])
	w, period := s.inverseSquares(e, x), s.scalar(e.Args[3], "the period", dist.Positive)
	term := func(x inputs, w *graph.Node) *graph.Node {
		locals := map[string]*graph.Node{"d2": x.squaredDistance(s, graph.Number(1)), "w": w, "period": period}
		return s.expand("-2 * w * sin(pi() / period * sqrt(d2))^2", locals)
	}
	exponent := graph.Number(0)
	switch {
	case w.Rank == 0:
		exponent = term(x, w)
	case w.Rows > maxFusedColumns:
		fail(e.Pos, "periodic takes at most %d length scales, not %d", maxFusedColumns, w.Rows)
	default:
		for k := range w.Rows {
			column := inputs{graph.Column(x.left, k), graph.Column(x.right, k)}
			exponent = graph.Map(formula.Add, exponent, term(column, graph.Element(w, k)))
		}
	}
	return s.expand("alpha^2 * exp(z)", map[string]*graph.Node{"alpha": s.scalar(e.Args[1], "alpha", dist.Real), "z": exponent})
}

// ar1 is sigma² phi^|t - t'|: sigma is the marginal sd, and phi the correlation
// at a lag of 1.
func (s *scope) ar1(e *syntax.Expr) *graph.Node {
	t := inputs{graph.Repeat(s.left.vector(e.Args[0]), 1), graph.Repeat(s.right.vector(e.Args[0]), 1)}
	correlation := dist.Domain{Words: "between -1 and 1", Holds: func(v float64) bool { return -1 <= v && v <= 1 }}
	return s.expand("sigma^2 * phi^sqrt(d2)", map[string]*graph.Node{
		"d2":    t.squaredDistance(s, graph.Number(1)),
		"sigma": s.scalar(e.Args[1], "sigma", dist.Real),
		"phi":   s.scalar(e.Args[2], "phi", correlation),
	})
}

func (s *scope) gram(e *syntax.Expr) *graph.Node {
	x := s.inputs(e.Args[0])
	return graph.Gram(x.left, x.right, s.perColumn(e, e.Args[1], x.left, true), backend.Product)
}

func (s *scope) diag(e *syntax.Expr) *graph.Node {
	return graph.Map(formula.Mul, s.identity, graph.Left(s.left.vector(e.Args[0])))
}

func (s *scope) same(e *syntax.Expr) *graph.Node {
	return graph.Map(formula.Equal, graph.Left(s.left.factor(e.Args[0])), graph.Right(s.right.factor(e.Args[0])))
}

func (s *scope) goCovariance(e *syntax.Expr, code *graph.Code) *graph.Node {
	args := make([]*graph.Node, len(e.Args))
	for k, arg := range e.Args {
		if args[k] = s.train.plain(arg); args[k].Rank == 2 && args[k].Active {
			fail(arg.Pos, "a matrix passed to Go code may depend on data only, but %s depends on a parameter", arg)
		}
	}
	return graph.NewExternal(code, args...)
}
