package compile

import (
	"math"
	"slices"

	"github.com/lgm-gpu/lgm/internal/formula"
	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/syntax"
)

// agree returns the shape of an elementwise operation on the values of exprs.
func agree(at syntax.Pos, exprs []*syntax.Expr, nodes []*graph.Node) graph.Shape {
	shape := graph.ScalarShape()
	for k, n := range nodes {
		for j, earlier := range nodes[:k] {
			if _, ok := graph.Broadcast(earlier.Shape, n.Shape); !ok {
				fail(at, "the shapes disagree: %s is %s, and %s is %s%s", exprs[j], earlier.Shape, exprs[k], n.Shape,
					shapeAdvice(earlier, n))
			}
		}
		shape, _ = graph.Broadcast(shape, n.Shape)
	}
	return shape
}

// operands returns the arguments of an elementwise operation.
func (s *scope) operands(e *syntax.Expr) []*graph.Node {
	nodes := make([]*graph.Node, len(e.Args))
	for k, arg := range e.Args {
		nodes[k] = s.number(arg)
	}
	agree(e.Pos, e.Args, nodes)
	return nodes
}

func (s *scope) operator(e *syntax.Expr) *graph.Node {
	text := slices.IndexFunc(e.Args, func(arg *syntax.Expr) bool { return arg.Kind == syntax.String })
	if text >= 0 && (e.Text == "==" || e.Text == "!=") {
		return compare(e.Text, s.eval(e.Args[1-text]), s.labelCode(e.Args[1-text], e.Args[text]))
	}
	x := s.operands(e)
	if len(x) == 1 {
		return graph.Map(formula.Neg, x[0])
	}
	ops := map[string]formula.Op{"+": formula.Add, "-": formula.Sub, "*": formula.Mul, "/": formula.Div, "^": formula.Pow}
	if op, ok := ops[e.Text]; ok {
		return graph.Map(op, x...)
	}
	return compare(e.Text, x[0], x[1])
}

// compare gives 1 where a comparison holds, 0 where it does not, and NaN where a side is NaN.
func compare(operator string, a, b *graph.Node) *graph.Node {
	if operator == ">" || operator == "<=" {
		a, b = b, a
	}
	op := formula.Less
	if operator == "==" || operator == "!=" {
		op = formula.Equal
	}
	result := graph.Map(op, a, b)
	if operator == "!=" || operator == "<=" || operator == ">=" {
		result = graph.Map(formula.Sub, graph.Number(1), result)
	}
	return keepingNaN(keepingNaN(result, a), b)
}

// keepingNaN returns n, made NaN wherever side is. It adds sign(side) - sign(side), which
// is 0 even at an infinity, has no derivative, and is not simplified away.
func keepingNaN(n, side *graph.Node) *graph.Node {
	if side.Constant() && !slices.ContainsFunc(side.Values, math.IsNaN) {
		return n
	}
	sign := graph.Map(formula.Sign, side)
	return graph.Map(formula.Add, n, graph.Map(formula.Sub, sign, sign))
}

// ifElse is a where the condition is not 0, and otherwise b. Neither the value nor a
// derivative of the side that is not chosen reaches the result, even if it is not finite.
func ifElse(condition, a, b *graph.Node) *graph.Node {
	no := graph.Map(formula.Equal, condition, graph.Number(0))
	yes := graph.Map(formula.Sub, graph.Number(1), no)
	return keepingNaN(graph.Map(formula.Add, graph.Map(formula.Chain, yes, a), graph.Map(formula.Chain, no, b)), condition)
}
