package graph

import "github.com/lgm-gpu/lgm/internal/formula"

// input is a node that a fused expression reads.
type input struct {
	node *Node
	op   formula.Op // Scalar, Row, Col or Cell
	slot int
	expr formula.Expr
}

// fusion turns a tree of elementwise nodes into one formula.
type fusion struct {
	formula.Builder
	inputs []input
	slots  [formula.Eye]int // in use, by kind of input
}

// spare returns an input that no node occupies.
func (f *fusion) spare(op formula.Op) (formula.Expr, int) {
	slot := f.slots[op]
	f.slots[op]++
	return f.Input(op, slot), slot
}

// read returns the input through which the formula sees n.
func (f *fusion) read(op formula.Op, n *Node) formula.Expr {
	if n.Rank == 0 {
		if n.Constant() {
			return f.Const(n.Values[0])
		}
		op = formula.Scalar
	}
	for _, in := range f.inputs {
		if in.node == n && in.op == op {
			return in.expr
		}
	}
	expr, slot := f.spare(op)
	f.inputs = append(f.inputs, input{node: n, op: op, slot: slot, expr: expr})
	return expr
}

// lowering returns a function that fuses the elementwise nodes for which inside
// holds, and hands the others to leaf.
func (f *fusion) lowering(inside func(*Node) bool, leaf func(*Node) formula.Expr) func(*Node) formula.Expr {
	return memoised(func(n *Node, recur func(*Node) formula.Expr) formula.Expr {
		if n.Kind != Elementwise || n.Constant() || !inside(n) {
			return leaf(n)
		}
		return f.Apply(n.Op, 0, recur(n.Args[0]), recur(n.Args[len(n.Args)-1]))
	})
}

// adjoint is seed times the derivative of a formula in one of its inputs.
type adjoint struct {
	input
	value formula.Expr
}

// adjoints differentiates root in every input that depends on a parameter.
func (f *fusion) adjoints(root, seed formula.Expr) []adjoint {
	var result []adjoint
	var exprs []formula.Expr
	for _, in := range f.inputs {
		if in.node.Active {
			result, exprs = append(result, adjoint{input: in}), append(exprs, in.expr)
		}
	}
	for k, value := range f.Adjoints(root, seed, exprs) {
		result[k].value = value
	}
	return result
}

// tangent differentiates root along a direction. It returns, for each input
// that depends on a parameter, the spare input that must carry its tangent.
func (f *fusion) tangent(root formula.Expr) (formula.Expr, []input) {
	direction := map[formula.Expr]formula.Expr{}
	var carriers []input
	for _, in := range f.inputs {
		if in.node.Active {
			carrier := in
			carrier.expr, carrier.slot = f.spare(in.op)
			direction[in.expr] = carrier.expr
			carriers = append(carriers, carrier)
		}
	}
	return f.Tangent(root, direction), carriers
}

// pullback is a vector program that adds to the adjoints of its inputs.
type pullback struct {
	program *formula.Program
	// vectors are read and written back, in the order of the program's stores.
	vectors []input
	// scalars receive the program's sums.
	scalars []*Node
}

func (f *fusion) pullback(root, seed formula.Expr) pullback {
	var p pullback
	var stores, sums []formula.Expr
	for _, a := range f.adjoints(root, seed) {
		if a.op == formula.Scalar {
			p.scalars, sums = append(p.scalars, a.node), append(sums, a.value)
			continue
		}
		held := a.input
		held.expr, held.slot = f.spare(formula.Row)
		p.vectors, stores = append(p.vectors, held), append(stores, f.Add(held.expr, a.value))
	}
	p.program = f.Program(stores, sums)
	return p
}
