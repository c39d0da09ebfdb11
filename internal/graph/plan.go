package graph

import "github.com/lgm-gpu/lgm/internal/formula"

// Plan orders the scalar and vector nodes that the host must evaluate. Once
// built it is read-only, and any number of tapes may share it. The zero value is
// an empty plan.
type Plan struct {
	steps    []*step
	position map[*Node]int
}

type step struct {
	node *Node
	// The rest is set for Elementwise nodes only.
	inputs   []input
	slots    [formula.Eye]int
	value    *formula.Program
	tangent  *formula.Program
	carriers []input
	pullback pullback
	seedSlot int
}

// Need makes the values of the given scalar or vector nodes available on tapes.
func (p *Plan) Need(nodes ...*Node) {
	for _, n := range nodes {
		if _, planned := p.position[n]; planned || n.Constant() {
			continue
		}
		s := &step{node: n}
		if n.Kind == Elementwise {
			s.fuse()
			p.needInputs(s.inputs)
		} else {
			p.Need(n.Args...)
		}
		if p.position == nil {
			p.position = map[*Node]int{}
		}
		p.position[n] = len(p.steps)
		p.steps = append(p.steps, s)
	}
}

func (p *Plan) needInputs(inputs []input) {
	for _, in := range inputs {
		if in.op != formula.Cell {
			p.Need(in.node)
		}
	}
}

// fuse compiles the elementwise nodes below s that have its rank. Scalars below
// a vector are steps of their own, so that they are computed once.
func (s *step) fuse() {
	var f fusion
	root := f.lowering(
		func(n *Node) bool { return n.Rank == s.node.Rank },
		func(n *Node) formula.Expr { return f.read(formula.Row, n) },
	)(s.node)
	s.value = f.Program([]formula.Expr{root}, nil)

	var seed, tangent formula.Expr
	seed, s.seedSlot = f.spare(formula.Row)
	s.pullback = f.pullback(root, seed)
	tangent, s.carriers = f.tangent(root)
	s.tangent = f.Program([]formula.Expr{tangent}, nil)
	s.inputs, s.slots = f.inputs, f.slots
}
