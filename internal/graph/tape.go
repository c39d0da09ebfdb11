package graph

import (
	"github.com/lgm-gpu/lgm/internal/formula"
	"github.com/lgm-gpu/lgm/internal/machine"
	"github.com/lgm-gpu/lgm/internal/vec"
)

// Tape holds the values, adjoints and tangents of a plan's nodes at one point.
// It serves one goroutine.
type Tape struct {
	plan  *Plan
	cells []tapeCell
	zeros []float64
}

type tapeCell struct {
	value, adjoint, tangent []float64
	// For linear nodes.
	values, adjoints, tangents [][]float64
	// For elementwise nodes.
	frame            *frame
	forward, pushing *machine.Machine
	pulling          *puller
}

// NewTape returns a tape for a finished plan.
func NewTape(p *Plan) *Tape {
	t := &Tape{plan: p, cells: make([]tapeCell, len(p.steps)), zeros: []float64{0}}
	for k, s := range p.steps {
		c, size := &t.cells[k], s.node.Len()
		c.value, c.adjoint, c.tangent = make([]float64, size), make([]float64, size), make([]float64, size)
		if s.node.Kind == Elementwise {
			c.frame = t.newFrame(s.slots, s.inputs)
			c.frame.rows[s.seedSlot] = c.adjoint
			c.forward, c.pulling = machine.New(s.value), t.newPuller(&s.pullback, c.frame)
			continue
		}
		for _, arg := range s.node.Args {
			c.values = append(c.values, t.Value(arg))
			c.adjoints = append(c.adjoints, t.Adjoint(arg))
			c.tangents = append(c.tangents, t.Tangent(arg))
		}
	}
	return t
}

// Value returns the value of a planned or constant node. The slice stays the
// same for the life of the tape, as do those of Adjoint and Tangent.
func (t *Tape) Value(n *Node) []float64 {
	if n.Constant() {
		return n.Values
	}
	return t.cell(n).value
}

func (t *Tape) cell(n *Node) *tapeCell {
	k, planned := t.plan.position[n]
	if !planned {
		panic("graph: the node is not in the plan")
	}
	return &t.cells[k]
}

// Adjoint returns where derivatives in n are added up, or nil for a constant.
func (t *Tape) Adjoint(n *Node) []float64 {
	if n.Constant() {
		return nil
	}
	return t.cell(n).adjoint
}

// Tangent returns the derivative of n that Push found. For a constant it is one 0.
func (t *Tape) Tangent(n *Node) []float64 {
	if n.Constant() {
		return t.zeros
	}
	return t.cell(n).tangent
}

// Forward evaluates every node at phi.
func (t *Tape) Forward(phi []float64) {
	for k, s := range t.plan.steps {
		switch c := &t.cells[k]; s.node.Kind {
		case Parameter:
			copy(c.value, phi[s.node.Offset:])
		case Elementwise:
			c.frame.load()
			c.frame.store(c.forward, c.value)
		default:
			applyLinear(s.node, c.value, c.values)
		}
	}
}

// Reverse carries the adjoints that callers have added back to the parameters,
// adds the result to gradient, and leaves every adjoint at 0.
func (t *Tape) Reverse(gradient []float64) {
	for k := len(t.cells) - 1; k >= 0; k-- {
		c, n := &t.cells[k], t.plan.steps[k].node
		switch n.Kind {
		case Parameter:
			vec.Axpy(1, c.adjoint, gradient[n.Offset:n.Offset+n.Len()])
		case Elementwise:
			c.pulling.run(n.Len())
		default:
			pullLinear(n, c.adjoint, c.adjoints)
		}
		clear(c.adjoint)
	}
}

// ClearAdjoints drops the adjoints that callers have added.
func (t *Tape) ClearAdjoints() {
	for k := range t.cells {
		clear(t.cells[k].adjoint)
	}
}

// Push is a forward sweep: it finds the derivative of every node along direction,
// and returns the sum of those derivatives weighted by the adjoints now on the tape.
func (t *Tape) Push(direction []float64) float64 {
	total := 0.0
	for k, s := range t.plan.steps {
		c := &t.cells[k]
		switch s.node.Kind {
		case Parameter:
			copy(c.tangent, direction[s.node.Offset:])
		case Elementwise:
			if c.pushing == nil {
				c.pushing = machine.New(s.tangent)
				c.frame.attach(s.carriers, t.Tangent)
			}
			c.frame.load()
			c.frame.store(c.pushing, c.tangent)
		default:
			applyLinear(s.node, c.tangent, c.tangents)
		}
		for i, weight := range c.adjoint {
			if weight != 0 {
				total += weight * c.tangent[i]
			}
		}
	}
	return total
}

// frame holds the inputs of the programs made from one fusion.
type frame struct {
	scalars    []float64
	sources    [][]float64 // where each scalar is read from
	rows, cols [][]float64
	single     [1][]float64
}

func (t *Tape) newFrame(slots [formula.Eye]int, inputs []input) *frame {
	f := &frame{
		scalars: make([]float64, slots[formula.Scalar]),
		sources: make([][]float64, slots[formula.Scalar]),
		rows:    make([][]float64, slots[formula.Row]),
		cols:    make([][]float64, slots[formula.Col]),
	}
	f.attach(inputs, t.Value)
	return f
}

func (f *frame) attach(inputs []input, storage func(*Node) []float64) {
	for _, in := range inputs {
		switch in.op {
		case formula.Scalar:
			f.sources[in.slot] = storage(in.node)
		case formula.Row:
			f.rows[in.slot] = storage(in.node)
		case formula.Col:
			f.cols[in.slot] = storage(in.node)
		}
	}
}

// load reads the scalars' present values.
func (f *frame) load() {
	for slot, source := range f.sources {
		if source != nil {
			f.scalars[slot] = source[0]
		}
	}
}

// store runs a program with one store and no sums.
func (f *frame) store(m *machine.Machine, dst []float64) {
	f.single[0] = dst
	m.Run(len(dst), f.scalars, f.rows, f.single[:], nil)
}

// puller runs a pullback on a tape.
type puller struct {
	machine          *machine.Machine
	frame            *frame
	vectors, scalars [][]float64
	sums             []float64
}

func (t *Tape) newPuller(p *pullback, f *frame) *puller {
	r := &puller{machine: machine.New(p.program), frame: f, sums: make([]float64, len(p.scalars))}
	f.attach(p.vectors, t.Adjoint)
	for _, in := range p.vectors {
		r.vectors = append(r.vectors, t.Adjoint(in.node))
	}
	for _, n := range p.scalars {
		r.scalars = append(r.scalars, t.Adjoint(n))
	}
	return r
}

func (r *puller) run(n int) {
	if len(r.vectors)+len(r.scalars) == 0 {
		return
	}
	r.machine.Run(n, r.frame.scalars, r.frame.rows, r.vectors, r.sums)
	for k, adjoint := range r.scalars {
		adjoint[0] += r.sums[k]
	}
}
