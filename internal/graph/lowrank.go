package graph

import (
	"slices"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/formula"
)

// LowRank is a covariance in the form diag(d) + ZΛZᵀ, where Z is constant and Λ is
// diagonal and never negative: the form of regressions and of grouped effects.
type LowRank struct {
	// Diagonal is d, as a vector or as one scalar for all.
	Diagonal *Node
	Terms    []Term
}

// Term is some adjacent columns of Z.
type Term struct {
	Columns int
	// Weight is their part of Λ, as a vector or as one scalar for all.
	Weight *Node
	// Left returns element (i, k) of those columns. Right is the same in a covariance. In
	// a cross-covariance it describes the other set of points.
	Left, Right func(i, k int) float64
}

// Rank returns the number of columns of Z.
func (l *LowRank) Rank() int {
	rank := 0
	for _, term := range l.Terms {
		rank += term.Columns
	}
	return rank
}

// Need adds the form's weights to the plan.
func (l *LowRank) Need(plan *Plan) {
	plan.Need(l.Diagonal)
	for _, term := range l.Terms {
		plan.Need(term.Weight)
	}
}

// Rows returns count rows of Z from first on, in row-major order. With right they are
// those of a cross-covariance's other points.
func (l *LowRank) Rows(first, count int, right bool) []float64 {
	z := make([]float64, 0, count*l.Rank())
	for i := first; i < first+count; i++ {
		for _, term := range l.Terms {
			element := term.Left
			if right {
				element = term.Right
			}
			for k := range term.Columns {
				z = append(z, element(i, k))
			}
		}
	}
	return z
}

// Factorize returns the low-rank form of k, or nil if its structure shows none with at
// most mostRank columns. It takes the node identity, unless that is nil, for Eye.
func Factorize(k, identity *Node, mostRank int) *LowRank {
	nonNegative := signAnalysis()
	one := func(int, int) float64 { return 1 }
	return memoised(func(n *Node, recur func(*Node) *LowRank) *LowRank {
		var form *LowRank
		switch {
		case n.Is(0):
			return &LowRank{Diagonal: n}
		case n.Rank == 0:
			form = single(Term{1, n, one, one})
		case n == identity || n.Kind == Identity:
			return &LowRank{Diagonal: Number(1)}
		case n.Kind == GramOf && n.Pairing == backend.Product:
			form = single(Term{n.Args[0].Cols, n.Args[2], elementsOf(n.Args[0]), elementsOf(n.Args[1])})
		case n.Kind == Elementwise && !n.Constant() && len(n.Args) == 2:
			form = factorizeOperation(n, recur)
		}
		if form == nil || form.Rank() > mostRank || !nonNegative(form.Diagonal) ||
			slices.ContainsFunc(form.Terms, func(t Term) bool { return !nonNegative(t.Weight) }) {
			return nil
		}
		return form
	})(k)
}

func single(term Term) *LowRank { return &LowRank{Diagonal: Number(0), Terms: []Term{term}} }

func elementsOf(x *Node) func(i, k int) float64 {
	return func(i, k int) float64 { return x.Values[i*x.Cols+k] }
}

func factorizeOperation(n *Node, recur func(*Node) *LowRank) *LowRank {
	x, y := n.Args[0], n.Args[1]
	if x.Kind == LeftOf && y.Kind == RightOf && x.Args[0].Constant() && y.Args[0].Constant() {
		return factorizePair(n.Op, x.Args[0], y.Args[0])
	}
	a := recur(x)
	switch {
	case a == nil:
		return nil
	case n.Op == formula.Div && y.Rank == 0:
		return a.scaled(Map(formula.Div, Number(1), y))
	case n.Op == formula.Mul && y.Rank == 0:
		return a.scaled(y)
	case n.Op == formula.Mul && y.Kind == LeftOf && len(a.Terms) == 0:
		return &LowRank{Diagonal: Map(formula.Mul, a.Diagonal, y.Args[0])}
	}
	switch b := recur(y); {
	case b == nil:
	case n.Op == formula.Add:
		return &LowRank{Diagonal: sumOf(a.Diagonal, b.Diagonal), Terms: slices.Concat(a.Terms, b.Terms)}
	case n.Op == formula.Mul && x.Rank == 0:
		return b.scaled(x)
	case n.Op == formula.Mul:
		return product(a, b)
	}
	return nil
}

func sumOf(a, b *Node) *Node {
	switch {
	case a.Is(0):
		return b
	case b.Is(0):
		return a
	}
	return Map(formula.Add, a, b)
}

// factorizePair handles u[i]·v[j], and u[i] == v[j] with one column for each value of u.
func factorizePair(op formula.Op, u, v *Node) *LowRank {
	switch op {
	case formula.Mul:
		return single(Term{1, Number(1), elementsOf(u), elementsOf(v)})
	case formula.Equal:
		levels := slices.Compact(slices.Sorted(slices.Values(u.Values)))
		indicator := func(g *Node) func(i, k int) float64 {
			return func(i, k int) float64 {
				if g.Values[i] == levels[k] {
					return 1
				}
				return 0
			}
		}
		return single(Term{len(levels), Number(1), indicator(u), indicator(v)})
	}
	return nil
}

func (l *LowRank) scaled(by *Node) *LowRank {
	result := &LowRank{Diagonal: l.Diagonal, Terms: slices.Clone(l.Terms)}
	if !l.Diagonal.Is(0) {
		result.Diagonal = Map(formula.Mul, by, l.Diagonal)
	}
	for k := range result.Terms {
		result.Terms[k].Weight = Map(formula.Mul, by, l.Terms[k].Weight)
	}
	return result
}

// product multiplies two forms elementwise, as a slope that varies by group does. Each
// pair of their columns gives one.
func product(a, b *LowRank) *LowRank {
	const mostTerms = 256
	if !a.Diagonal.Is(0) || !b.Diagonal.Is(0) || len(a.Terms)*len(b.Terms) > mostTerms {
		return nil
	}
	result := &LowRank{Diagonal: a.Diagonal}
	for _, s := range a.Terms {
		for _, t := range b.Terms {
			if s.Columns > 1 && t.Columns > 1 && s.Weight.Rank+t.Weight.Rank > 0 {
				return nil
			}
			both := func(f, g func(i, k int) float64) func(i, k int) float64 {
				return func(i, k int) float64 { return f(i, k/t.Columns) * g(i, k%t.Columns) }
			}
			result.Terms = append(result.Terms,
				Term{s.Columns * t.Columns, Map(formula.Mul, s.Weight, t.Weight), both(s.Left, t.Left), both(s.Right, t.Right)})
		}
	}
	return result
}

// signAnalysis returns a test of whether a node's form keeps it from being negative.
func signAnalysis() func(*Node) bool {
	return memoised(func(n *Node, nonNegative func(*Node) bool) bool {
		all := func() bool { return !slices.ContainsFunc(n.Args, func(arg *Node) bool { return !nonNegative(arg) }) }
		switch {
		case n.Constant():
			return slices.Min(n.Values) >= 0
		case n.Kind == Parameter:
			return n.NonNegative
		case n.Kind != Elementwise:
			return all()
		}
		switch n.Op {
		case formula.Exp, formula.Sqrt, formula.Abs, formula.InvLogit, formula.Log1pExp, formula.Equal, formula.Less:
			return true
		case formula.Mul:
			return n.Args[0] == n.Args[1] || all()
		case formula.Add, formula.Div, formula.Log1p:
			return all()
		case formula.Pow:
			return nonNegative(n.Args[0])
		}
		return false
	})
}
