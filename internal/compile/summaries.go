package compile

import (
	"math"

	"github.com/lgm-gpu/lgm/internal/formula"
	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/syntax"
)

func dataFunctions() map[string]function {
	reduction := func(f func(*graph.Node) *graph.Node, ofPairs func(tally) float64) function {
		return newFunction("x", func(s *scope, e *syntax.Expr) *graph.Node {
			if s.train.number(e.Args[0]).Pairwise {
				return graph.Number(ofPairs(s.train.tallyPairs(e.Args[0])))
			}
			return f(s.present(e.Args[0]))
		})
	}
	dimension := func(of func(graph.Shape) int) function {
		return newFunction("x", func(s *scope, e *syntax.Expr) *graph.Node {
			size := of(s.train.eval(e.Args[0]).Shape)
			if size == graph.Open {
				fail(e.Pos, "the size of %s is not fixed", e.Args[0])
			}
			return graph.Number(float64(size))
		})
	}
	return map[string]function{
		"rows":           dimension(func(s graph.Shape) int { return s.Rows }),
		"cols":           dimension(func(s graph.Shape) int { return s.Cols }),
		"sum":            reduction(graph.Sum, func(t tally) float64 { return t.sum }),
		"mean":           reduction(mean, tally.mean),
		"sd":             reduction(standardDeviation, func(t tally) float64 { return math.Sqrt(t.squares / (t.count - 1)) }),
		"spread":         newFunction("x", (*scope).spread),
		"standardize":    newFunction("x", (*scope).standardize),
		"dot":            newFunction("X b", (*scope).dot),
		"factor":         newFunction("g", func(s *scope, e *syntax.Expr) *graph.Node { return s.factor(e.Args[0]) }),
		"levels":         newFunction("g", (*scope).levels),
		"column":         newFunction("X k", (*scope).column),
		"columns":        newFunction("...", (*scope).columnsMatching),
		"columns_except": newFunction("...", (*scope).columnsExcept),
	}
}

// present returns the training value of e without its missing elements, so that a
// prior can be scaled by a response that has some.
func (s *scope) present(e *syntax.Expr) *graph.Node { return s.dropMissing(s.train.plain(e), e) }

func (s *scope) dropMissing(x *graph.Node, e *syntax.Expr) *graph.Node {
	var kept []int
	for i := range x.Values {
		if !(element{x, i}).missing() {
			kept = append(kept, i)
		}
	}
	if len(kept) > 0 && len(kept) < len(x.Values) {
		s.note("summaries of %s leave out its missing values", e)
		x = graph.Gather(x, kept)
	}
	s.requireFinite(x, nil, e.Pos)
	return x
}

func mean(x *graph.Node) *graph.Node {
	return graph.Map(formula.Div, graph.Sum(x), graph.Number(float64(x.Len())))
}

func variance(x *graph.Node) *graph.Node {
	centred := graph.Map(formula.Sub, x, mean(x))
	return graph.Map(formula.Div, graph.Sum(graph.Map(formula.Mul, centred, centred)), graph.Number(float64(x.Len()-1)))
}

func standardDeviation(x *graph.Node) *graph.Node { return graph.Map(formula.Sqrt, variance(x)) }

// spread is the root of the sum of the columns' variances: the typical distance
// of a row from the centre, in the units of x.
func (s *scope) spread(e *syntax.Expr) *graph.Node {
	x, total := s.train.plain(e.Args[0]), graph.Number(0)
	s.requireFinite(x, nil, e.Pos)
	for k := range x.Cols {
		total = graph.Map(formula.Add, total, variance(graph.Column(x, k)))
	}
	return graph.Map(formula.Sqrt, total)
}

// standardize centres and scales each column by its training mean and sd.
func (s *scope) standardize(e *syntax.Expr) *graph.Node {
	arg := e.Args[0]
	x, trained := s.plain(arg), s.train.plain(arg)
	requireSameColumns(arg, trained, x)
	columns := make([]*graph.Node, x.Cols)
	for k := range columns {
		sample := s.dropMissing(graph.Column(trained, k), arg)
		centre, scale := mean(sample), standardDeviation(sample)
		if scale.Constant() && !(scale.Values[0] > 1e-14*math.Abs(centre.Values[0])) {
			fail(e.Pos, "%s does not vary, so it cannot be standardized", columnName(trained, arg, k))
		}
		columns[k] = graph.Map(formula.Div, graph.Map(formula.Sub, graph.Column(x, k), centre), scale)
	}
	if x.Rank < 2 {
		return columns[0]
	}
	matrix := graph.Stack(columns...)
	matrix.ColumnNames = x.ColumnNames
	return matrix
}

func requireSameColumns(e *syntax.Expr, trained, x *graph.Node) {
	if x.Cols != trained.Cols {
		fail(e.Pos, "%s has %d columns in the training data, and %d in the new data", e, trained.Cols, x.Cols)
	}
}

func (s *scope) dot(e *syntax.Expr) *graph.Node {
	trained, b := s.train.plain(e.Args[0]), s.train.plain(e.Args[1])
	if trained.Rank == 1 && b.Shape == trained.Shape && b.Rows > 1 {
		return graph.Sum(graph.Map(formula.Mul, trained, b))
	}
	x := s.plain(e.Args[0])
	requireSameColumns(e.Args[0], trained, x)
	if b.Rank == 2 || b.Rows != x.Cols {
		fail(e.Pos, "the shapes disagree: %s is %s, so %s must be a vector of %d, but it is %s",
			e.Args[0], x.Shape, e.Args[1], x.Cols, b.Shape)
	}
	if x.Cols == 1 {
		return graph.Map(formula.Mul, graph.Column(x, 0), graph.Element(b, 0))
	}
	s.labelParameters(b, trained, false)
	return graph.Dot(x, b)
}
