package fallback

import (
	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/formula"
	"github.com/lgm-gpu/lgm/internal/machine"
)

// mapper keeps the lists of arrays that Map fills, so that it need not allocate.
type mapper struct {
	cells, stores [][]float64
}

type mapKernel struct {
	program *formula.Program
	domain  backend.Domain
	machine *machine.Matrix
}

func (k *mapKernel) Program() *formula.Program { return k.program }

func (h *host) Compile(p *formula.Program, domain backend.Domain) backend.Kernel {
	return &mapKernel{program: p, domain: domain, machine: machine.NewMatrix(p, h.level, h.team)}
}

func (h *host) Map(k backend.Kernel, args *backend.Args) {
	kernel, m := k.(*mapKernel), &h.mapper
	shape := machine.Shape{Height: args.Height, Width: args.Width, Triangle: kernel.domain == backend.Triangle}
	m.cells = appendArrays(m.cells[:0], args.Cells, &shape)
	m.stores = appendArrays(m.stores[:0], args.Stores, &shape)
	kernel.machine.Run(shape, &machine.Operands{
		Scalars: args.Scalars, Rows: args.Rows, Cols: args.Cols,
		Cells: m.cells, Stores: m.stores, Sums: args.Sums,
	})
	clear(m.cells)
	clear(m.stores)
}

// appendArrays lists the matrices' elements and sets the stride, which matrices
// of one height share. It lists nothing for any of another shape, so that using one
// panics where it would give wrong numbers.
func appendArrays(arrays [][]float64, matrices []backend.Matrix, shape *machine.Shape) [][]float64 {
	for _, a := range matrices {
		data := []float64{}
		if m, ok := a.(*matrix); ok && m.rows == shape.Height && m.cols == shape.Width && m.data != nil {
			data, shape.Stride = m.data, m.stride
		}
		arrays = append(arrays, data)
	}
	return arrays
}
