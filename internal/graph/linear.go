package graph

import "github.com/lgm-gpu/lgm/internal/vec"

// applyLinear evaluates a Total, Gathered, Product or Joined node. These are
// linear, so the same code carries tangents forward. A Product's matrix is read
// from the node, and inputs[0] is then ignored.
func applyLinear(n *Node, dst []float64, inputs [][]float64) {
	switch n.Kind {
	case Total:
		dst[0] = vec.Sum(inputs[0])
	case Gathered:
		for i, k := range n.Index {
			dst[i] = inputs[0][k]
		}
	case Product:
		x := n.Args[0]
		for i := range dst {
			dst[i] = vec.Dot(x.Values[i*x.Cols:(i+1)*x.Cols], inputs[1])
		}
	case Joined:
		for i, input := range inputs {
			dst[i] = input[0]
		}
	}
}

// pullLinear adds the transpose of the node's map, applied to adjoint, to inputs.
// An input is nil where it is constant.
func pullLinear(n *Node, adjoint []float64, inputs [][]float64) {
	switch n.Kind {
	case Total:
		for i := range inputs[0] {
			inputs[0][i] += adjoint[0]
		}
	case Gathered:
		for i, k := range n.Index {
			inputs[0][k] += adjoint[i]
		}
	case Product:
		x := n.Args[0]
		for i, weight := range adjoint {
			// A row that was left out has weight 0, and may hold NaN.
			if weight != 0 {
				vec.Axpy(weight, x.Values[i*x.Cols:(i+1)*x.Cols], inputs[1])
			}
		}
	case Joined:
		for i, input := range inputs {
			if input != nil {
				input[0] += adjoint[i]
			}
		}
	}
}
