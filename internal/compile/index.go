package compile

import (
	"cmp"
	"math"
	"slices"

	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/syntax"
)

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
	switch labels := s.groupsOf(base); {
	case base.OnLatent && !indexedLatent(base):
		index = s.latentIndex(which, e.Args[1])
		if s.fresh && (s.latent.newRows != nil || len(sources(base, true)) == 0) {
			base = s.eval(e.Args[0])
		}
	case labels != nil && (which.Rank > 0 || which.Levels != nil):
		index = matchLabels(s.factor(e.Args[1]), e.Args[1], labels.Levels, words("the groups of "+e.Args[0].String()))
	case which.Levels != nil && (base.Constant() || len(sources(base, true)) > 0):
		fail(e.Pos, "%s holds labels, and nothing says which element of %s belongs to which; "+
			"give that column a value for each observation, or index it by numbers", e.Args[1], e.Args[0])
	default:
		index = positions(which, e.Args[1], base.Rows)
	}
	// Picking from an expression of the latent vector copies that expression.
	base.Walk(func(n *graph.Node) bool {
		s.spend(len(index)+valuesPerNode, e.Pos)
		return n.OnLatent
	})
	if base.Rows != graph.Open && slices.Max(index) >= base.Rows {
		outOfRange(which, e.Args[1], slices.Index(index, slices.Max(index)), base.Rows)
	}
	if which.Rank == 0 {
		return graph.Element(base, index[0])
	}
	return graph.Gather(base, index)
}

// groupsOf returns the groups by which a parameter in the vector n was declared, or nil.
func (b *binder) groupsOf(n *graph.Node) (labels *graph.Node) {
	n.Walk(func(n *graph.Node) bool {
		labels = cmp.Or(labels, b.grouped[n])
		return n.Kind == graph.Elementwise && n.Rank == 1 && n.Active
	})
	return labels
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
