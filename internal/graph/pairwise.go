package graph

import (
	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/formula"
)

// A Gram sum over at most this many columns is written out inside the fused
// kernel, which saves a matrix and a pass over it.
const fusedColumns = 6

func newPairwise(kind Kind, rows, cols int, args ...*Node) *Node {
	n, _ := derive(kind, Shape{2, rows, cols}, args...)
	n.Pairwise = true
	return n
}

// Left returns the matrix whose element (i, j) is v[i], or a scalar itself.
func Left(v *Node) *Node {
	if v.Rank == 0 {
		return v
	}
	return newPairwise(LeftOf, v.Rows, Open, v)
}

// Right returns the matrix whose element (i, j) is v[j], or a scalar itself.
func Right(v *Node) *Node {
	if v.Rank == 0 {
		return v
	}
	return newPairwise(RightOf, Open, v.Rows, v)
}

// Eye returns the identity matrix of any size.
func Eye() *Node { return newPairwise(Identity, Open, Open) }

// NewExternal returns the square matrix that code computes from args.
func NewExternal(code *Code, args ...*Node) *Node {
	n := newPairwise(External, Open, Open, args...)
	n.Code = code
	return n
}

// Gram returns Σₖ w[k] pair(x[i,k], y[j,k]). x and y are vectors or matrices,
// and w is a scalar or has one value for each column.
func Gram(x, y, w *Node, pairing backend.Pairing) *Node {
	if w.Rank == 0 && !w.Is(1) {
		return Map(formula.Mul, w, Gram(x, y, Number(1), pairing))
	}
	if x.Cols > fusedColumns && x.Constant() && y.Constant() {
		n := newPairwise(GramOf, x.Rows, y.Rows, x, y, Repeat(w, x.Cols))
		n.Pairing = pairing
		return n
	}
	return sumOver(x.Cols, func(k int) *Node {
		left, right := Left(Column(x, k)), Right(Column(y, k))
		if pairing == backend.SquaredDifference {
			left = Map(formula.Sub, left, right)
			right = left
		}
		return Map(formula.Mul, Element(w, k), Map(formula.Mul, left, right))
	})
}

// Diagonal returns the diagonal of a covariance that has no External part, as a
// vector, or as a scalar where all its elements are the same.
func Diagonal(k *Node) *Node {
	return memoised(func(n *Node, recur func(*Node) *Node) *Node {
		switch {
		case n.Rank == 0:
			return n
		case n.Constant():
			index := make([]int, n.Rows)
			for i := range index {
				index[i] = i * (n.Cols + 1)
			}
			return Gather(n, index)
		case n.Kind == LeftOf || n.Kind == RightOf:
			return n.Args[0]
		case n.Kind == Identity:
			return Number(1)
		case n.Kind == GramOf && n.Pairing == backend.Product:
			return Dot(Map(formula.Mul, n.Args[0], n.Args[1]), n.Args[2])
		case n.Kind == GramOf:
			return Number(0)
		}
		return remap(n, recur)
	})(k)
}

// IsDiagonal reports whether the form of a covariance makes it 0 off the
// diagonal, whatever the parameters are.
func IsDiagonal(k *Node) bool {
	return !HasKind(k, External) && memoised(func(n *Node, zero func(*Node) bool) bool {
		switch {
		case n.Rank == 2 && n.Constant():
			for i, v := range n.Values {
				if v != 0 && i%(n.Cols+1) != 0 {
					return false
				}
			}
			return true
		case n.Rank == 0 || n.Kind != Elementwise:
			return n.Kind == Identity || n.Is(0)
		}
		switch x, y := n.Args[0], n.Args[len(n.Args)-1]; n.Op {
		case formula.Mul:
			return zero(x) || zero(y)
		case formula.Add, formula.Sub:
			return zero(x) && zero(y)
		case formula.Neg, formula.Sqrt, formula.Abs:
			return zero(x)
		case formula.Div:
			return zero(x) && y.Rank == 0
		case formula.Pow:
			return zero(x) && y.Rank == 0 && y.Constant() && y.Values[0] > 0
		}
		return false
	})(k)
}

// HasKind reports whether n depends on a node of the given kind.
func HasKind(n *Node, kind Kind) bool {
	found := false
	n.Walk(func(n *Node) bool {
		found = found || n.Kind == kind
		return !found && !n.Constant()
	})
	return found
}

// Leaves returns the nodes from which an elementwise covariance is made,
// scalars aside.
func Leaves(k *Node) []*Node {
	var leaves []*Node
	k.Walk(func(n *Node) bool {
		inner := n.Kind == Elementwise && !n.Constant()
		if n.Rank == 2 && !inner {
			leaves = append(leaves, n)
		}
		return n.Rank == 2 && inner
	})
	return leaves
}
