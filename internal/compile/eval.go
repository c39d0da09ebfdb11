package compile

import (
	"math"

	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/syntax"
)

// eval returns the value of e, which may be group labels.
//
// Each scope evaluates an expression once. That keeps nested calls linear in time, and
// lets new rows see the training value of the inner x in "x = standardize(x)".
func (s *scope) eval(e *syntax.Expr) *graph.Node {
	if s.locals != nil {
		return s.compute(e)
	}
	if s.evaluated[e] == nil {
		s.evaluated[e] = s.compute(e)
	}
	return s.evaluated[e]
}

func (s *scope) compute(e *syntax.Expr) *graph.Node {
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
		fail(e.Pos, "text in double quotes serves in columns(), in columns_except() and beside == or != only; "+
			"write `%s` for a column", e.Text)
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
		s.spend(len(n.Values), e.Pos)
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
	width := 0
	for _, item := range items {
		width += item.Cols
	}
	s.spend(width*(rows+valuesPerNode), e.Pos)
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
