package machine

import (
	"github.com/lgm-gpu/lgm/internal/dense"
	"github.com/lgm-gpu/lgm/internal/formula"
	"github.com/lgm-gpu/lgm/internal/isa"
	"github.com/lgm-gpu/lgm/internal/team"
	"github.com/lgm-gpu/lgm/internal/vec/tile"
)

// Shape is a domain in column-major matrices: element (i, j) is at j*Stride + i.
type Shape struct {
	Height, Width, Stride int
	// Triangle leaves out the elements with j > i.
	Triangle bool
}

// Operands are the inputs and outputs of a matrix program. A store may be one of
// the cells. Elements outside the domain are neither read nor written.
type Operands struct {
	Scalars                   []float64
	Rows, Cols, Cells, Stores [][]float64
	Sums                      []float64
}

// Matrix runs one matrix program. It serves one goroutine.
type Matrix struct {
	engine
	workers *team.Team
	body    func(worker, task int)
	planned Shape
	// padded holds copies of the row and column inputs that fill whole tiles.
	padded [][]float64
}

// NewMatrix compiles a matrix program, to be shared out among the workers.
func NewMatrix(p *formula.Program, level isa.Level, workers *team.Team) *Matrix {
	m := &Matrix{engine: newEngine(p, level, tile.Row, workers.Size()), workers: workers}
	m.body = m.runTask
	m.padded = make([][]float64, len(m.inputs))
	return m
}

// Run evaluates the program over a domain. The sums do not depend on the number
// of workers. Run allocates only for a shape that is larger than any before.
func (m *Matrix) Run(shape Shape, operands *Operands) {
	if shape.Height == 0 || shape.Width == 0 {
		clear(operands.Sums[:len(m.program.Sums)])
		return
	}
	if shape != m.planned {
		m.coverMatrix(shape)
		m.resize(shape.Stride, m.lanes)
		m.planned = shape
	}
	length := (shape.Width-1)*shape.Stride + shape.Height
	m.setScalars(operands.Scalars)
	m.setStores(operands.Stores, length)
	inputs := m.arrays[len(m.program.Stores):]
	for k, n := range m.inputs {
		switch n.op {
		case formula.Row:
			inputs[k] = m.pad(k, prefix(operands.Rows[n.slot], shape.Height))
		case formula.Col:
			inputs[k] = m.pad(k, prefix(operands.Cols[n.slot], shape.Width))
		default:
			inputs[k] = prefix(operands.Cells[n.slot], length)
		}
	}
	m.workers.Run(m.tasks(), m.body)
	m.finish(operands.Sums)
}

func (m *Matrix) pad(k int, values []float64) []float64 {
	if length := len(values) + tile.Columns; len(m.padded[k]) < length {
		m.padded[k] = dense.Aligned(length)
	}
	copy(m.padded[k], values)
	return m.padded[k]
}
