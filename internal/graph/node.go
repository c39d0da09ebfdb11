// Package graph is the expression graph of a model, with its forward and
// reverse sweeps.
//
// A node is a whole scalar, vector or matrix. Constants are folded as nodes are
// made. Elementwise nodes are never evaluated one by one: a [Plan] fuses those
// on scalars and vectors for the host, a [Matrix] fuses those of a covariance for
// a backend, and a [Pointwise] fuses those that depend on the latent vector.
//
// Constructors do not check shapes. Their caller does, as it knows the source text.
package graph

import (
	"fmt"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/data"
	"github.com/lgm-gpu/lgm/internal/formula"
)

// Kind says how a node is computed from its Args.
type Kind uint8

// The kinds of node.
const (
	Given       Kind = iota // Values
	Parameter               // phi[Offset:]
	Latent                  // theta[Index], or theta if Index is nil
	Elementwise             // Op
	Total                   // the sum of a vector
	Gathered                // Args[0][Index]
	Product                 // a constant matrix times a vector
	Joined                  // scalars made into a vector
	Stacked                 // vectors and matrices side by side
	LeftOf                  // the matrix whose element (i, j) is Args[0][i]
	RightOf                 // the matrix whose element (i, j) is Args[0][j]
	Identity                // 1 where i == j
	GramOf                  // Σₖ Args[2][k] pair(Args[0][i,k], Args[1][j,k])
	External                // a matrix computed by Go code from Args
)

// Open is the size of a dimension that nothing has fixed yet.
const Open = -1

// Shape is the size of a value. Dimensions beyond its rank are 1.
type Shape struct {
	Rank, Rows, Cols int
}

// ScalarShape is the shape of a number.
func ScalarShape() Shape { return Shape{0, 1, 1} }

// VectorShape is the shape of n numbers.
func VectorShape(n int) Shape { return Shape{1, n, 1} }

// Len returns the number of elements.
func (s Shape) Len() int { return s.Rows * s.Cols }

func (s Shape) String() string {
	switch {
	case s.Rank == 0:
		return "a scalar"
	case s.Rank == 1 && s.Rows == Open:
		return "a vector"
	case s.Rank == 1:
		return fmt.Sprintf("a vector of %d", s.Rows)
	case s.Rows == Open || s.Cols == Open:
		return "a square matrix"
	}
	return fmt.Sprintf("a %d×%d matrix", s.Rows, s.Cols)
}

// Broadcast returns the shape of an elementwise operation on a and b.
func Broadcast(a, b Shape) (Shape, bool) {
	switch {
	case a.Rank == 0:
		return b, true
	case b.Rank == 0:
		return a, true
	}
	agree := func(x, y int) bool { return x == y || x == Open || y == Open }
	return Shape{a.Rank, max(a.Rows, b.Rows), max(a.Cols, b.Cols)},
		a.Rank == b.Rank && agree(a.Rows, b.Rows) && agree(a.Cols, b.Cols)
}

// Node is one value of a model. It does not change once others use it.
type Node struct {
	Kind Kind
	Shape
	Args []*Node
	// Values, in row-major order, is set where the node depends on data alone.
	Values []float64

	Op      formula.Op
	Offset  int
	Index   []int
	Pairing backend.Pairing
	Code    *Code

	// Active, OnLatent and Pairwise say whether the node depends on a parameter,
	// on the latent vector, and on a matrix that only a backend may hold.
	Active, OnLatent, Pairwise bool

	// NonNegative marks a Parameter whose bounds keep it from being negative.
	NonNegative bool

	// Source is the variable that a Given node was read from, if any.
	Source *data.Variable
	// Levels is set for groups given as labels. Values then counts from 1 into it.
	Levels []string
	// ColumnNames names the columns of a matrix, where they have names.
	ColumnNames []string

	columns map[int]*Node
}

// Code is a covariance computed by a user's Go functions. Matrices are n×n and
// row-major.
type Code struct {
	// Value returns the matrix at the given arguments.
	Value func(args [][]float64, n int) ([]float64, error)
	// Adjoint sets gradients to the derivatives of Σ cotangent∘K in the arguments.
	Adjoint func(args [][]float64, n int, cotangent []float64, gradients [][]float64) error
}

// Constant reports whether the node depends on data alone.
func (n *Node) Constant() bool { return n.Values != nil }

// Is reports whether the node is the scalar constant v.
func (n *Node) Is(v float64) bool { return n.Rank == 0 && n.Constant() && n.Values[0] == v }

// At returns element i of a constant. A scalar has its value everywhere.
func (n *Node) At(i int) float64 {
	if n.Rank == 0 {
		return n.Values[0]
	}
	return n.Values[i]
}

// Walk visits n and all that it depends on, once each. It does not descend
// below a node for which visit returns false.
func (n *Node) Walk(visit func(*Node) bool) {
	seen := map[*Node]bool{}
	var walk func(*Node)
	walk = func(n *Node) {
		if seen[n] {
			return
		}
		seen[n] = true
		if visit(n) {
			for _, arg := range n.Args {
				walk(arg)
			}
		}
	}
	walk(n)
}

// memoised returns a function that calls f once for each node, so that a
// recursion over a graph with shared nodes takes linear time.
func memoised[T any](f func(n *Node, recur func(*Node) T) T) func(*Node) T {
	memo := map[*Node]T{}
	var recur func(*Node) T
	recur = func(n *Node) T {
		result, ok := memo[n]
		if !ok {
			result = f(n, recur)
			memo[n] = result
		}
		return result
	}
	return recur
}
