package compile

import (
	"math"
	"slices"

	"github.com/lgm-gpu/lgm/internal/formula"
	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/syntax"
)

// maxFusedColumns bounds a matrix whose columns are handled one at a time.
const maxFusedColumns = 64

// eval returns the value of e, which may be group labels.
func (s *scope) eval(e *syntax.Expr) *graph.Node {
	s.depth++
	defer func() { s.depth-- }()
	if s.depth > maxEvalDepth {
		fail(e.Pos, "this is more than %d operations deep", maxEvalDepth)
	}
	var n *graph.Node
	switch e.Kind {
	case syntax.Number:
		return graph.Number(e.Value)
	case syntax.Name:
		return s.lookup(e.Text, e.Pos)
	case syntax.String:
		fail(e.Pos, "text in double quotes names columns in columns() and columns_except() only; write `%s` for a column", e.Text)
	case syntax.Operator:
		n = s.operator(e)
	case syntax.Call:
		n = s.call(e)
	case syntax.Index:
		n = s.index(e)
	case syntax.List:
		n = s.list(e)
	}
	if s.locals == nil && s.origin[n] == nil {
		s.origin[n] = e
	}
	return n
}

// number returns the value of e, which must be numbers.
func (s *scope) number(e *syntax.Expr) *graph.Node { return numeric(s.eval(e), e) }

func numeric(n *graph.Node, e *syntax.Expr) *graph.Node {
	if n.Levels == nil {
		return n
	}
	if n.Source != nil {
		if _, err := n.Source.Numbers(); err != nil {
			fail(e.Pos, "%w", err)
		}
	}
	fail(e.Pos, "%s holds group labels, which serve as an index or in same(), and not as numbers", e)
	return nil
}

// plain returns the value of e, which must be numbers that the host can hold whole.
func (s *scope) plain(e *syntax.Expr) *graph.Node {
	n := s.number(e)
	switch {
	case n.OnLatent:
		fail(e.Pos, "%s depends on the latent vector, which can only be used element by element: "+
			"each observation may depend on one latent value", e)
	case n.Pairwise:
		fail(e.Pos, "%s is a matrix over pairs of rows, which can only be used element by element in a covariance", e)
	case n.Rank == 2 && n.Active && n.Cols > maxFusedColumns:
		fail(e.Pos, "%s has %d columns and depends on parameters; the limit for such a matrix is %d. "+
			"Keep the matrix constant, and put the parameters in the weights or length scales", e, n.Cols, maxFusedColumns)
	}
	return n
}

// constant returns the value of e, which must depend on data alone, and be finite.
func (s *scope) constant(e *syntax.Expr, role string) *graph.Node {
	n := s.plain(e)
	if !n.Constant() {
		fail(e.Pos, "%s may depend on data only, but %s depends on a parameter", role, e)
	}
	s.requireFinite(n, nil, e.Pos)
	return n
}

// size returns the value of e, which must be a whole number from 1 to most.
func (s *scope) size(e *syntax.Expr, role string, most int) int {
	n := s.train.constant(e, role)
	if n.Rank > 0 {
		fail(e.Pos, "%s must be one number, but %s is %s", role, e, n.Shape)
	}
	v := n.Values[0]
	if v < 1 || v > float64(most) || v != math.Floor(v) {
		fail(e.Pos, "%s must be a whole number from 1 to %d, but %s is %v", role, most, e, v)
	}
	return int(v)
}

// agree returns the shape of an elementwise operation on the values of exprs.
func agree(at syntax.Pos, exprs []*syntax.Expr, nodes []*graph.Node) graph.Shape {
	shape := graph.ScalarShape()
	for k, n := range nodes {
		for j, earlier := range nodes[:k] {
			if _, ok := graph.Broadcast(earlier.Shape, n.Shape); !ok {
				fail(at, "the shapes disagree: %s is %s, and %s is %s", exprs[j], earlier.Shape, exprs[k], n.Shape)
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
	x := s.operands(e)
	if len(x) == 1 {
		return graph.Map(formula.Neg, x[0])
	}
	ops := map[string]formula.Op{"+": formula.Add, "-": formula.Sub, "*": formula.Mul, "/": formula.Div, "^": formula.Pow}
	if op, ok := ops[e.Text]; ok {
		return graph.Map(op, x...)
	}
	a, b := x[0], x[1]
	if e.Text == ">" || e.Text == "<=" {
		a, b = b, a
	}
	result := graph.Map(formula.Less, a, b)
	if e.Text == "==" || e.Text == "!=" {
		result = graph.Map(formula.Equal, a, b)
	}
	if e.Text == "!=" || e.Text == "<=" || e.Text == ">=" {
		result = graph.Map(formula.Sub, graph.Number(1), result)
	}
	// A comparison would turn a missing value into 0 or 1. Adding 0·NaN keeps it missing.
	for _, side := range x {
		if side.Constant() && slices.ContainsFunc(side.Values, math.IsNaN) {
			result = graph.Map(formula.Add, result, graph.Map(formula.Mul, graph.Number(0), side))
		}
	}
	return result
}

// list makes a vector of scalars, or a matrix of columns.
func (s *scope) list(e *syntax.Expr) *graph.Node {
	if len(e.Args) == 0 {
		fail(e.Pos, "the brackets are empty")
	}
	items := make([]*graph.Node, len(e.Args))
	rows, tallest := 0, e.Args[0]
	for k, arg := range e.Args {
		items[k] = s.plain(arg)
		switch n := items[k]; {
		case n.Rank == 0:
		case rows != 0 && n.Rows != rows:
			fail(arg.Pos, "the shapes disagree: %s has %d rows, and %s has %d", tallest, rows, arg, n.Rows)
		default:
			rows, tallest = n.Rows, arg
		}
	}
	if rows == 0 {
		return graph.Join(items...)
	}
	var columns []*graph.Node
	var names []string
	for k, item := range items {
		for j := range item.Cols {
			columns = append(columns, graph.Repeat(graph.Column(item, j), rows))
			names = append(names, columnName(item, e.Args[k], j))
		}
	}
	matrix := graph.Stack(columns...)
	matrix.ColumnNames = names
	return matrix
}

func (s *scope) index(e *syntax.Expr) *graph.Node {
	which := s.eval(e.Args[1])
	if !which.Constant() || which.Rank == 2 {
		fail(e.Args[1].Pos, "an index must be a scalar or a vector of data, which %s is not", e.Args[1])
	}
	s.requireFinite(which, nil, e.Args[1].Pos)
	base := s.train.eval(e.Args[0])
	if base.Rank != 1 {
		fail(e.Pos, "only a vector takes an index, but %s is %s", e.Args[0], base.Shape)
	}
	var index []int
	if base.OnLatent && !indexedLatent(base) {
		index = s.latentIndex(which, e.Args[1])
		if s.fresh && (s.latent.newRows != nil || len(sources(base, true)) == 0) {
			base = s.eval(e.Args[0])
		}
	} else {
		index = positions(which, e.Args[1], base.Rows)
	}
	if base.Rows != graph.Open && slices.Max(index) >= base.Rows {
		outOfRange(which, e.Args[1], slices.Index(index, slices.Max(index)), base.Rows)
	}
	if which.Rank == 0 {
		return graph.Element(base, index[0])
	}
	return graph.Gather(base, index)
}

// positions turns indices that count from 1 into ones that count from 0.
func positions(which *graph.Node, e *syntax.Expr, size int) []int {
	if size == graph.Open {
		size = MaxSize
	}
	index := make([]int, len(which.Values))
	for i, v := range which.Values {
		if v < 1 || v > float64(size) || v != math.Floor(v) {
			outOfRange(which, e, i, size)
		}
		index[i] = int(v) - 1
	}
	return index
}

func outOfRange(which *graph.Node, e *syntax.Expr, i, size int) {
	if which.Levels != nil {
		fail(e.Pos, "%s has %d different labels, too many for a vector of %d: %s", e, len(which.Levels), size, describe(which, i, e))
	}
	fail(e.Pos, "an index must be a whole number from 1 to %d, but %s; to use its values as labels, write factor(%s)",
		size, describe(which, i, e), e)
}

// expand evaluates a built-in formula, written in the model language.
func (s *scope) expand(text string, locals map[string]*graph.Node) *graph.Node {
	e, err := syntax.ParseExpr("built-in", text)
	if err != nil {
		panic(err)
	}
	inner := *s
	inner.locals = locals
	return inner.eval(e)
}
