package compile

import (
	"math"
	"slices"

	"github.com/lgm-gpu/lgm/internal/formula"
	"github.com/lgm-gpu/lgm/internal/graph"
)

// predictors returns the sums through which the latent vector enters l.
func predictors(l *graph.Node) []*graph.Node {
	var found []*graph.Node
	var isSum func(n *graph.Node) bool
	isSum = func(n *graph.Node) bool {
		if n.Kind != graph.Elementwise || n.Op != formula.Add || n.Args[0].OnLatent == n.Args[1].OnLatent {
			return n.Kind == graph.Latent
		}
		return isSum(n.Args[0]) || isSum(n.Args[1])
	}
	l.Walk(func(n *graph.Node) bool {
		sum := n.OnLatent && isSum(n)
		if sum {
			found = append(found, n)
		}
		return n.OnLatent && !sum
	})
	return found
}

// responses returns the columns in which a missing value drops a row. In a
// hand-written likelihood they are all that do not enter every linear predictor.
func (o *observation) responses() (columns []*graph.Node, names []string) {
	if o.family != nil {
		return []*graph.Node{o.response}, []string{o.name()}
	}
	uses, sums := map[*graph.Node]int{}, predictors(o.args[0])
	for _, sum := range sums {
		sum.Walk(func(n *graph.Node) bool { uses[n]++; return true })
	}
	o.args[0].Walk(func(n *graph.Node) bool {
		if n.Source != nil && n.Rank == 1 && uses[n] < len(sums) && slices.ContainsFunc(n.Values, math.IsNaN) {
			columns, names = append(columns, n), append(names, n.Source.Name)
		}
		return n.Rank == 1 && n.Kind == graph.Elementwise
	})
	return columns, names
}

// unchosen tells the elements of the vector root's parts that cannot reach it, because
// if_else takes the other side there by a condition on the data. They may be missing.
func unchosen(root *graph.Node) func(element) bool {
	var order []*graph.Node // each after its arguments
	reached, chooses := map[*graph.Node][]bool{}, false
	var visit func(n *graph.Node)
	visit = func(n *graph.Node) {
		if _, seen := reached[n]; seen || n.Rank != 1 {
			return
		}
		if reached[n] = nil; n.Kind == graph.Elementwise {
			for _, arg := range n.Args {
				visit(arg)
			}
			order, chooses = append(order, n), chooses || isChoice(n)
		}
	}
	if visit(root); !chooses || root.Rows == graph.Open {
		return func(element) bool { return false }
	}
	for n := range reached {
		reached[n] = slices.Repeat([]bool{n == root}, root.Rows)
	}
	for _, n := range slices.Backward(order) {
		for k, arg := range n.Args {
			from, to, gated := reached[n], reached[arg], k == 1 && isChoice(n)
			for i := range to {
				to[i] = to[i] || from[i] && (!gated || n.Args[0].At(i) != 0)
			}
		}
	}
	return func(e element) bool { return reached[e.node] != nil && !reached[e.node][e.i] }
}

// isChoice reports whether n is one side of an if_else whose condition is constant.
func isChoice(n *graph.Node) bool { return n.Op == formula.Chain && n.Args[0].Constant() }
