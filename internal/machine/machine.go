// Package machine runs a [formula.Program] on the host, over vectors or matrices.
//
// It compiles the program for the virtual processor of package tile. Values that
// are the same for every element are computed once. Arithmetic, exp, log, pow and
// the functions made from them use vector instructions; the rest go element by
// element through package special. No two operations are fused into one rounding,
// so a difference of equal products is exactly 0.
package machine

import (
	"github.com/lgm-gpu/lgm/internal/formula"
	"github.com/lgm-gpu/lgm/internal/isa"
	"github.com/lgm-gpu/lgm/internal/special"
	"github.com/lgm-gpu/lgm/internal/vec/tile"
)

// Machine runs one vector program. It serves one goroutine.
type Machine struct {
	engine
	planned int       // the length that the plan covers
	values  []float64 // of each instruction, for a single element
}

// New compiles a vector program.
func New(p *formula.Program) *Machine { return newMachine(p, isa.Best()) }

func newMachine(p *formula.Program, level isa.Level) *Machine {
	return &Machine{engine: newEngine(p, level, tile.Cell, 1), values: make([]float64, len(p.Code))}
}

// Run evaluates the program for n elements. Each store is nil, to skip it, or
// has room for n values; it may be one of the rows, but must not otherwise overlap
// them. sums receives the program's sums. Run allocates only at a new largest n.
func (m *Machine) Run(n int, scalars []float64, rows, stores [][]float64, sums []float64) {
	switch n {
	case 0:
		clear(sums[:len(m.program.Sums)])
		return
	case 1:
		m.runOne(scalars, rows, stores, sums)
		return
	}
	if n != m.planned {
		m.coverVector(n)
		m.resize(m.lanes, m.lanes*tile.Columns)
		m.planned = n
	}
	m.setScalars(scalars)
	m.setStores(stores, n)
	inputs := m.arrays[len(m.program.Stores):]
	for k := range m.inputs {
		inputs[k] = prefix(rows[m.inputs[k].slot], n)
	}
	for task := range m.tasks() {
		m.runTask(0, task)
	}
	m.finish(sums)
}

// runOne spares scalar programs the cost of a whole tile.
func (m *Machine) runOne(scalars []float64, rows, stores [][]float64, sums []float64) {
	code, values := m.program.Code, m.values
	for k := range code {
		switch in := &code[k]; in.Op {
		case formula.Const:
			values[k] = in.Value
		case formula.Scalar:
			values[k] = scalars[in.Slot]
		case formula.Row:
			values[k] = rows[in.Slot][0]
		case formula.Add:
			values[k] = values[in.A] + values[in.B]
		case formula.Sub:
			values[k] = values[in.A] - values[in.B]
		case formula.Mul:
			values[k] = values[in.A] * values[in.B]
		case formula.Div:
			values[k] = values[in.A] / values[in.B]
		default:
			var b float64
			if in.Op.Operands() == 2 {
				b = values[in.B]
			}
			values[k] = special.Apply(in.Op, in.Slot, values[in.A], b)
		}
	}
	for k, source := range m.program.Stores {
		if stores[k] != nil {
			stores[k][0] = values[source]
		}
	}
	for k, source := range m.program.Sums {
		sums[k] = values[source]
	}
}
