package graph

import (
	"github.com/lgm-gpu/lgm/internal/formula"
	"github.com/lgm-gpu/lgm/internal/special"
)

// Number returns a scalar constant.
func Number(v float64) *Node { return &Node{Shape: ScalarShape(), Values: []float64{v}} }

// Vector returns a vector constant.
func Vector(values []float64) *Node { return &Node{Shape: VectorShape(len(values)), Values: values} }

// NewParameter returns the parameter that starts at the given offset in phi.
func NewParameter(offset int, shape Shape) *Node {
	return &Node{Kind: Parameter, Shape: shape, Offset: offset, Active: true}
}

// NewLatent returns the latent vector, whose size may be Open.
func NewLatent(size int) *Node { return &Node{Kind: Latent, Shape: VectorShape(size), OnLatent: true} }

// derive returns a node that inherits what its arguments depend on, and whether
// they are all constant.
func derive(kind Kind, shape Shape, args ...*Node) (n *Node, constant bool) {
	n, constant = &Node{Kind: kind, Shape: shape, Args: args}, true
	for _, arg := range args {
		n.Active = n.Active || arg.Active
		n.OnLatent = n.OnLatent || arg.OnLatent
		n.Pairwise = n.Pairwise || arg.Pairwise
		constant = constant && arg.Constant()
	}
	return n, constant
}

// Map applies op to each element of one or two nodes.
func Map(op formula.Op, args ...*Node) *Node {
	x, y := args[0], args[len(args)-1]
	if op == formula.Pow && y.Is(2) {
		return Map(formula.Mul, x, x)
	}
	shape, _ := Broadcast(x.Shape, y.Shape)
	n, constant := derive(Elementwise, shape, args...)
	n.Op, n.ColumnNames = op, x.ColumnNames
	if n.ColumnNames == nil {
		n.ColumnNames = y.ColumnNames
	}
	if constant {
		n.Values = make([]float64, shape.Len())
		for i := range n.Values {
			n.Values[i] = special.Apply(op, 0, x.At(i), y.At(i))
		}
	}
	return n
}

// newLinear returns a node of a kind that applyLinear evaluates.
func newLinear(kind Kind, shape Shape, index []int, args ...*Node) *Node {
	n, constant := derive(kind, shape, args...)
	n.Index = index
	if constant {
		inputs := make([][]float64, len(args))
		for k, arg := range args {
			inputs[k] = arg.Values
		}
		n.Values = make([]float64, shape.Len())
		applyLinear(n, n.Values, inputs)
	}
	return n
}

// Sum adds up all the elements of x.
func Sum(x *Node) *Node {
	switch {
	case x.Rank == 0:
		return x
	case x.Rank == 2 && !x.Constant():
		return sumOver(x.Cols, func(k int) *Node { return Sum(Column(x, k)) })
	}
	return newLinear(Total, ScalarShape(), nil, x)
}

func sumOver(count int, term func(k int) *Node) *Node {
	sum := term(0)
	for k := 1; k < count; k++ {
		sum = Map(formula.Add, sum, term(k))
	}
	return sum
}

// Gather returns the elements of the vector x at the 0-based index.
func Gather(x *Node, index []int) *Node { return gather(x, index, VectorShape(len(index))) }

// Element returns element k of a vector, counted from 0, or a scalar itself.
func Element(x *Node, k int) *Node { return gather(x, []int{k}, ScalarShape()) }

func gather(x *Node, index []int, shape Shape) *Node {
	return memoised(func(n *Node, recur func(*Node) *Node) *Node {
		switch {
		case n.Rank == 0:
			return n
		case n.Kind == Latent:
			picked := &Node{Kind: Latent, Shape: shape, Index: index, OnLatent: true}
			if n.Index != nil {
				picked.Index = make([]int, len(index))
				for i, k := range index {
					picked.Index[i] = n.Index[k]
				}
			}
			return picked
		case n.OnLatent:
			return remap(n, recur)
		}
		picked := newLinear(Gathered, shape, index, n)
		picked.Levels = n.Levels
		return picked
	})(x)
}

// remap applies the operation of an elementwise node to changed arguments.
func remap(n *Node, change func(*Node) *Node) *Node {
	args := make([]*Node, len(n.Args))
	for k, arg := range n.Args {
		args[k] = change(arg)
	}
	return Map(n.Op, args...)
}

// Dot returns the matrix x times the vector b.
func Dot(x, b *Node) *Node {
	if !x.Constant() {
		return sumOver(x.Cols, func(k int) *Node { return Map(formula.Mul, Column(x, k), Element(b, k)) })
	}
	return newLinear(Product, VectorShape(x.Rows), nil, x, b)
}

// Join makes a vector of scalars.
func Join(scalars ...*Node) *Node {
	return newLinear(Joined, VectorShape(len(scalars)), nil, scalars...)
}

// Stack makes a matrix of columns.
func Stack(columns ...*Node) *Node {
	n, constant := derive(Stacked, Shape{2, columns[0].Rows, len(columns)}, columns...)
	if constant {
		n.Values = make([]float64, n.Len())
		for k, column := range columns {
			for i, v := range column.Values {
				n.Values[i*n.Cols+k] = v
			}
		}
	}
	return n
}

// Column returns column k of a matrix, counted from 0, or a vector or scalar
// itself. It is the only way in which a matrix that depends on parameters is
// ever evaluated on the host.
func Column(x *Node, k int) *Node {
	switch {
	case x.Rank < 2:
		return x
	case x.Kind == Stacked:
		return x.Args[k]
	case x.columns[k] != nil:
		return x.columns[k]
	}
	var column *Node
	if x.Constant() {
		index := make([]int, x.Rows)
		for i := range index {
			index[i] = i*x.Cols + k
		}
		column = newLinear(Gathered, VectorShape(x.Rows), index, x)
	} else {
		column = remap(x, func(arg *Node) *Node { return Column(arg, k) })
	}
	if x.columns == nil {
		x.columns = map[int]*Node{}
	}
	x.columns[k] = column
	return column
}

// Repeat returns a scalar as a vector of n, and a vector itself.
func Repeat(x *Node, n int) *Node {
	if x.Rank > 0 {
		return x
	}
	return Map(formula.Add, x, Vector(make([]float64, n)))
}
