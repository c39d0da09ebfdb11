package machine

import (
	"math"
	"math/bits"

	"github.com/lgm-gpu/lgm/internal/dense"
	"github.com/lgm-gpu/lgm/internal/formula"
	"github.com/lgm-gpu/lgm/internal/isa"
	"github.com/lgm-gpu/lgm/internal/special"
	"github.com/lgm-gpu/lgm/internal/vec/tile"
)

// engine is what running over vectors and over matrices have in common.
type engine struct {
	*executable
	plan
	// varying lists the uniform nodes that are not constants.
	varying  []int
	uniforms []float64
	arrays   [][]float64
	cores    []core
	// partials holds each sum's part from each task.
	partials []float64
}

// core is padded, so that no two threads write to one cache line.
type core struct {
	tile.Core
	_ [64]byte
}

func newEngine(p *formula.Program, level isa.Level, rowKind tile.Kind, workers int) engine {
	x := compile(p, level, rowKind)
	e := engine{
		executable: x,
		plan:       plan{lanes: tile.Lanes(level), interiorEntry: x.interior, edgeEntry: x.edge},
		uniforms:   make([]float64, len(x.nodes)),
		arrays:     make([][]float64, len(p.Stores)+len(x.inputs)),
		cores:      make([]core, workers),
	}
	for v, n := range x.nodes {
		if n.op == formula.Const {
			e.uniforms[v] = math.Float64frombits(n.bits)
		} else if x.uniform[v] {
			e.varying = append(e.varying, v)
		}
	}
	for i := range e.cores {
		e.cores[i].Core = tile.Core{
			Level: level, Code: x.code, Scalars: e.uniforms, Arrays: e.arrays,
			Scratch: dense.Aligned(max(x.scratch, 1)),
		}
	}
	return e
}

// resize follows a change of plan.
func (e *engine) resize(stride, advance int) {
	e.partials = append(e.partials[:0], make([]float64, len(e.program.Sums)*e.tasks())...)
	for i := range e.cores {
		e.cores[i].Stride, e.cores[i].Advance = stride, advance
	}
}

func (e *engine) setScalars(scalars []float64) {
	for _, v := range e.varying {
		if n := &e.nodes[v]; n.op == formula.Scalar {
			e.uniforms[v] = scalars[n.slot]
		} else {
			e.uniforms[v] = special.Apply(n.op, n.slot, e.uniforms[n.a], e.uniforms[n.b])
		}
	}
}

// setStores takes arrays of at least the given length, or nil.
func (e *engine) setStores(stores [][]float64, length int) {
	for k := range e.program.Stores {
		if stores[k] != nil {
			e.arrays[k] = prefix(stores[k], length)
		}
	}
}

// prefix panics on a short array, which the assembly would overrun.
func prefix(array []float64, length int) []float64 { return array[:length:len(array)] }

func (e *engine) runTask(worker, task int) {
	c := &e.cores[worker].Core
	sums := len(e.program.Sums)
	clear(c.Scratch[:totalSize*sums])
	c.Start(e.task(task))
	for {
		index, active, ok := c.Resume()
		if !ok {
			break
		}
		e.calls[index].run(c.Scratch, active, e.lanes)
	}
	for k := range sums {
		t := (*[totalSize]float64)(c.Scratch[totalSize*k:])
		e.partials[k*e.tasks()+task] = ((t[0] + t[1]) + (t[2] + t[3])) + ((t[4] + t[5]) + (t[6] + t[7]))
	}
}

func (c *call) run(scratch []float64, active tile.Mask, lanes int) {
	a, b, result := scratch[c.a:], scratch[c.b:], scratch[c.result:]
	for rest := uint64(active); rest != 0; rest &= rest - 1 {
		bit := bits.TrailingZeros64(rest)
		i := bit>>3*lanes + bit&7
		if c.repair && result[i] > 0 && result[i] <= math.MaxFloat64 {
			continue
		}
		result[i] = special.Apply(c.op, c.slot, a[i], b[i])
	}
}

// finish adds up the tasks' sums, and lets go of the caller's slices.
func (e *engine) finish(sums []float64) {
	tasks := e.tasks()
	for k := range e.program.Sums {
		sums[k] = pairwiseSum(e.partials[k*tasks : (k+1)*tasks])
	}
	clear(e.arrays)
}

func pairwiseSum(x []float64) float64 {
	switch len(x) {
	case 0:
		return 0
	case 1:
		return x[0]
	}
	return pairwiseSum(x[:len(x)/2]) + pairwiseSum(x[len(x)/2:])
}
