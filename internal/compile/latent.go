package compile

import (
	"math"
	"slices"

	"github.com/lgm-gpu/lgm/internal/dist"
	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/syntax"
)

// latentState is what is known so far of the latent vector.
type latentState struct {
	statement  *syntax.Statement
	covariance *graph.Node
	// size is graph.Open until the covariance, the declaration or a use fixes it.
	size int
	// labels names its elements, and labelled says that the declaration gave them.
	labels   []string
	labelled bool
	// newRows is set while new data that brings its own latent points is bound.
	newRows *scope
}

// hasRows reports whether the covariance holds something for each latent element,
// so that their order matters.
func (l *latentState) hasRows() bool {
	return l.covariance.Rank == 2 && max(l.covariance.Rows, l.covariance.Cols) != graph.Open
}

func (b *binder) declareLatent(s *syntax.Statement) {
	if first := b.latent.statement; first != nil {
		fail(s.Pos, "a model has one latent vector, and %s is declared on line %d; to combine effects, add their covariances",
			first.Name, first.Pos.Line())
	}
	requireOutputName(s)
	if s.Law.Text != "gp" {
		fail(s.Law.Pos, "the latent vector's distribution must be gp(COVARIANCE), not %s; it has mean 0, so put any mean in the likelihood", s.Law.Text)
	}
	requireArgs(s.Law, "covariance")
	l := latentState{statement: s, covariance: b.train.covariance(s.Law.Args[0]), size: graph.Open}
	if l.hasRows() {
		l.size = max(l.covariance.Rows, l.covariance.Cols)
	}
	if s.Size != nil {
		var declared int
		if listsGroups(b.train.eval(s.Size)) {
			l.labels, l.labelled = b.train.factor(s.Size).Levels, true
			if l.hasRows() {
				l.labels = b.train.rowLabels(s.Size)
			}
			declared = len(l.labels)
		} else {
			declared = b.train.size(s.Size, "the size of "+s.Name, MaxSize)
		}
		if l.hasRows() && declared != l.size {
			fail(s.Size.Pos, "the covariance has the wrong size: it is %d×%[1]d, but %s is declared with %d elements", l.size, s.Name, declared)
		}
		l.size = declared
	}
	b.latent, b.declared[s.Name] = l, graph.NewLatent(l.size)
}

// covariance returns the value of e, checked as far as it can be without phi.
func (s *scope) covariance(e *syntax.Expr) *graph.Node {
	k := s.number(e)
	switch {
	case k.Rank == 1:
		fail(e.Pos, "a covariance must be a square matrix, but %s is %s; for independent values write diag(%[1]s)", e, k.Shape)
	case k.Rank == 0:
		s.note("the covariance %s is a scalar, so all latent values are equal; for independent ones write diag(%[1]s)", e)
	case s.left == s.right && k.Rows != k.Cols && min(k.Rows, k.Cols) != graph.Open:
		fail(e.Pos, "the covariance has the wrong size: it must be square, but %s is %s", e, k.Shape)
	}
	s.requireFinite(k, nil, e.Pos)
	for _, leaf := range graph.Leaves(k) {
		switch {
		case leaf.Constant():
			requireSymmetric(leaf, e)
		case leaf.Kind == graph.Stacked:
			fail(e.Pos, "a covariance cannot be made of columns in brackets that depend on parameters; "+
				"write its elements with left() and right()")
		}
	}
	return k
}

// requireSymmetric allows for the rounding of a matrix saved with 7 digits or more.
func requireSymmetric(k *graph.Node, e *syntax.Expr) {
	n := k.Rows
	for i := range n {
		for j := range i {
			lower, upper := k.Values[i*n+j], k.Values[j*n+i]
			scale := max(math.Abs(lower), math.Sqrt(math.Abs(k.Values[i*n+i]*k.Values[j*n+j])))
			if math.Abs(lower-upper) > 1e-7*scale {
				fail(e.Pos, "the covariance is not symmetric: in row %d, column %d, %s, but in row %d, column %d it is %v",
					i+1, j+1, describe(k, i*n+j, words("a matrix in it")), j+1, i+1, upper)
			}
		}
	}
}

// latentIndex returns the latent elements that which selects, counted from 0. For
// new rows, an index past the end of the latent vector is a new group.
func (s *scope) latentIndex(which *graph.Node, e *syntax.Expr) []int {
	l := &s.latent
	if l.labelled {
		which = s.factor(e)
	}
	switch {
	case which.Levels == nil && s.fresh:
		return positions(which, e, graph.Open)
	case which.Levels == nil:
		return positions(which, e, l.size)
	case l.labelled && l.newRows != nil:
		return matchLabels(which, e, l.newRows.rowLabels(l.statement.Size), l.statement.Size)
	case l.labelled && (!s.fresh || l.hasRows()):
		return matchLabels(which, e, l.labels, l.statement.Size)
	case l.hasRows():
		fail(e.Pos, "%s holds labels, and nothing says which row of the covariance belongs to which; "+
			"declare the column that names those rows, as in: latent %s[names] ~ gp(...)", e, l.statement.Name)
	case s.fresh:
		index, _ := placeLabels(which, l.labels, l.size)
		return index
	}
	index, added := placeLabels(which, l.labels, len(l.labels))
	l.labels = append(l.labels, added...)
	return index
}

// indexedLatent reports whether n reads the latent vector through an index.
func indexedLatent(n *graph.Node) bool {
	return slices.ContainsFunc(latentLeaves(n), func(leaf *graph.Node) bool { return leaf.Index != nil })
}

func latentLeaves(n *graph.Node) []*graph.Node {
	var leaves []*graph.Node
	n.Walk(func(n *graph.Node) bool {
		if n.Kind == graph.Latent {
			leaves = append(leaves, n)
		}
		return n.OnLatent
	})
	return leaves
}

// finishLatent fixes the size of the latent vector and compiles its covariance.
func (b *binder) finishLatent() {
	l := &b.latent
	for _, o := range b.observations {
		if l.size == graph.Open && o.index == nil {
			l.size = o.rows
		}
	}
	if l.size == graph.Open {
		for _, o := range b.observations {
			if o.index != nil {
				l.size = max(l.size, slices.Max(o.index)+1)
			}
		}
	}
	if l.size == graph.Open {
		fail(l.statement.Pos, "nothing fixes the size of %s; declare it, as in: latent %[1]s[10] ~ gp(...)", l.statement.Name)
	}
	for _, o := range b.observations {
		if o.index == nil && o.rows != l.size && o.rows != graph.Open || o.index != nil && slices.Max(o.index) >= l.size {
			fail(o.statement.Pos, "the shapes disagree: %s has %d elements, which does not fit the rows here", l.statement.Name, l.size)
		}
		o.resolve(l.size)
	}

	p := b.problem
	p.Latent.Name, p.Latent.Size, p.Latent.Labels = l.statement.Name, l.size, l.labels
	if p.Coordinates != nil && p.Coordinates.Rows != l.size {
		p.Coordinates = nil
	}
	if !graph.IsDiagonal(l.covariance) {
		p.Covariance = graph.NewMatrix(p.Plan, l.covariance)
		// Below this size, or above this rank, the dense solver is as fast.
		const leastSize, leastRatio = 200, 4
		if l.size >= leastSize {
			p.LowRank = graph.Factorize(l.covariance, nil, l.size/leastRatio)
		}
		if p.LowRank == nil || p.LowRank.Rank() == 0 {
			p.LowRank = nil
			return
		}
		p.LowRank.Need(p.Plan)
	}
	p.Variance = graph.Repeat(graph.Diagonal(l.covariance), l.size)
	requireIn(p.Variance, l.statement.Law.Args[0], "for a positive semi-definite covariance, each variance", dist.NonNegative)
	p.Plan.Need(p.Variance)
}
