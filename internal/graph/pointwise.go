package graph

import (
	"github.com/lgm-gpu/lgm/internal/formula"
	"github.com/lgm-gpu/lgm/internal/machine"
)

// The Row slots that a pointwise program keeps for its caller.
const (
	thetaSlot = iota
	slopeWeightSlot
	curvatureWeightSlot
	callerSlots
)

// Pointwise is a list of expressions in which element i depends on one latent
// value only. Whatever does not depend on it is left to the plan, and so is
// computed once for each phi and not once for each Newton step.
type Pointwise struct {
	inputs []input
	slots  [formula.Eye]int
	values *formula.Program

	// For a log likelihood only.
	total, derivatives *formula.Program
	pullback           pullback
	// Quadratic reports that the third derivative vanishes identically.
	Quadratic bool
}

// lowerPointwise fuses roots. Unless keep is nil, only those elements are evaluated.
func lowerPointwise(f *fusion, roots []*Node, keep []int) []formula.Expr {
	f.slots[formula.Row] = callerSlots
	lower := f.lowering(
		func(n *Node) bool { return n.OnLatent },
		func(n *Node) formula.Expr {
			if n.Kind == Latent {
				return f.Input(formula.Row, thetaSlot)
			}
			if keep != nil {
				n = Gather(n, keep)
			}
			return f.read(formula.Row, n)
		})
	exprs := make([]formula.Expr, len(roots))
	for k, root := range roots {
		exprs[k] = lower(root)
	}
	return exprs
}

// NewPointwise compiles roots, and adds what they read to the plan.
func NewPointwise(plan *Plan, roots ...*Node) *Pointwise {
	var f fusion
	values := f.Program(lowerPointwise(&f, roots, nil), nil)
	plan.needInputs(f.inputs)
	return &Pointwise{inputs: f.inputs, slots: f.slots, values: values}
}

// NewLogLikelihood compiles l with its derivatives, on the elements in keep, or on
// all if keep is nil. It adds what they read to the plan.
func NewLogLikelihood(plan *Plan, l *Node, keep []int) *Pointwise {
	var f fusion
	value := lowerPointwise(&f, []*Node{l}, keep)
	along := map[formula.Expr]formula.Expr{f.Input(formula.Row, thetaSlot): f.Const(1)}
	first := f.Tangent(value[0], along)
	second := f.Tangent(first, along)
	third := f.Tangent(second, along)
	weighted := f.Add(value[0], f.Add(
		f.Chain(f.Input(formula.Row, slopeWeightSlot), first),
		f.Chain(f.Input(formula.Row, curvatureWeightSlot), second)))
	p := &Pointwise{
		values:      f.Program(value, nil),
		total:       f.Program(nil, value),
		derivatives: f.Program([]formula.Expr{first, f.Unary(formula.Neg, second), third}, value),
		pullback:    f.pullback(weighted, f.Const(1)),
		Quadratic:   f.Is(third, 0),
	}
	p.inputs, p.slots = f.inputs, f.slots
	plan.needInputs(f.inputs)
	return p
}

// PointwiseRun evaluates a Pointwise at the point on a tape. In its methods,
// theta holds the latent value of each element.
type PointwiseRun struct {
	frame                      *frame
	window                     [][]float64
	values, total, derivatives *machine.Machine
	pulling                    *puller
	stores                     [3][]float64
	sum                        [1]float64
}

// On prepares p for use with a tape of the plan that it was compiled into.
func (p *Pointwise) On(t *Tape) *PointwiseRun {
	r := &PointwiseRun{frame: t.newFrame(p.slots, p.inputs), values: machine.New(p.values)}
	r.window = make([][]float64, len(r.frame.rows))
	if p.total != nil {
		r.total, r.derivatives = machine.New(p.total), machine.New(p.derivatives)
		r.pulling = t.newPuller(&p.pullback, r.frame)
	}
	return r
}

func (r *PointwiseRun) at(theta []float64) *frame {
	r.frame.load()
	r.frame.rows[thetaSlot] = theta
	return r.frame
}

// Values evaluates each expression for len(theta) elements, from element first on.
func (r *PointwiseRun) Values(dst [][]float64, first int, theta []float64) {
	f := r.at(theta)
	windowOf(r.window, f.rows, first, len(theta), callerSlots)
	r.values.Run(len(theta), f.scalars, r.window, dst, nil)
}

// windowOf narrows the vectors to count elements from first on, leaving alone
// those before the given slot.
func windowOf(dst, vectors [][]float64, first, count, slot int) {
	copy(dst, vectors)
	for ; slot < len(vectors); slot++ {
		if vectors[slot] != nil {
			dst[slot] = vectors[slot][first : first+count]
		}
	}
}

// Total returns Σ l.
func (r *PointwiseRun) Total(theta []float64) float64 {
	f := r.at(theta)
	r.total.Run(len(theta), f.scalars, f.rows, nil, r.sum[:])
	return r.sum[0]
}

// Derivatives returns Σ l, and sets l′, -l″ and l‴ for each element.
func (r *PointwiseRun) Derivatives(slope, curvature, third, theta []float64) float64 {
	f := r.at(theta)
	r.stores = [3][]float64{slope, curvature, third}
	r.derivatives.Run(len(theta), f.scalars, f.rows, r.stores[:], r.sum[:])
	return r.sum[0]
}

// Pull adds to the tape the adjoints of Σ l + slopeWeight∘l′ + curvatureWeight∘l″,
// with theta and the weights held fixed.
func (r *PointwiseRun) Pull(theta, slopeWeight, curvatureWeight []float64) {
	f := r.at(theta)
	f.rows[slopeWeightSlot], f.rows[curvatureWeightSlot] = slopeWeight, curvatureWeight
	r.pulling.run(len(theta))
}
