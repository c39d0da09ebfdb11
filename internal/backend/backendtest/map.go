package backendtest

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/formula"
	"github.com/lgm-gpu/lgm/internal/special"
)

// operations compares every operation with package special, in the tails too.
func (c *trial) operations() {
	inf, nan := math.Inf(1), math.NaN()
	pairs := [][2]float64{
		{0.3, 1.7}, {2.5, 2.5}, {-0.6, 3}, {-2.25, 2}, {-1.5, 0.5}, {7.5, -1.25}, {1, nan}, {13, 0},
		{1e-9, 0.5}, {-1e-9, -1}, {1e-200, 1e200}, {25, -2}, {-8.5, -3}, {-30.5, 1}, {-45.5, 4},
		{700.5, 0.1}, {-700.5, 1}, {800, 200}, {-800.5, 201}, {-1000.25, 0},
		{0, 0}, {0, 2}, {0, -1}, {0, inf}, {0, nan}, {inf, 0}, {-inf, 1}, {nan, 0}, {nan, 1}, {0.5, inf},
	}
	list := matrixOperations()
	a, b, choice := make([]float64, len(pairs)), make([]float64, len(pairs)), make([]float64, len(list))
	for i, pair := range pairs {
		a[i], b[i] = pair[0], pair[1]
	}
	for j := range choice {
		choice[j] = float64(j)
	}
	table := c.blank(len(a), len(list))
	c.device.Map(c.kernel(operationsProgram, backend.Rectangle), &backend.Args{
		Height: len(a), Width: len(list),
		Rows: [][]float64{a, b}, Cols: [][]float64{choice}, Stores: []backend.Matrix{table},
	})
	got := c.download(table)
	c.alive()

	for j, in := range list {
		for i := range pairs {
			pole := in.Op == formula.Lgamma && (a[i] == -inf || in.Slot > 0 && a[i] == 0)
			if pole || in.Op == formula.Sign && math.IsNaN(a[i]) {
				continue // the contract leaves these open
			}
			want := special.Apply(in.Op, in.Slot, a[i], b[i])
			allowed := roundoff*math.Abs(want) + 0x1p-1022
			if in.Op == formula.Lgamma {
				allowed += roundoff / 100 // it has roots
			}
			if !near(got.At(i, j), want, allowed) {
				c.Errorf("op %d, slot %d, of %v and %v: got %v, want %v", in.Op, in.Slot, a[i], b[i], got.At(i, j), want)
			}
		}
	}
}

func (c *trial) mapping() {
	c.checkMap("scaling", scalingProgram, backend.Triangle, c.mapArgs(c.n, c.n))

	inPlace := c.mapArgs(c.n, c.n)
	inPlace.targets = []int{0}
	c.checkMap("scaling in place", scalingProgram, backend.Triangle, inPlace)

	coincident := c.mapArgs(c.n, c.n)
	coincident.rows[0][c.n-1] = coincident.rows[0][0]
	coincident.cols[0] = coincident.rows[0]
	c.checkMap("contraction", contractionProgram, backend.Triangle, coincident)

	for _, shape := range []struct {
		domain        backend.Domain
		height, width int
	}{
		{backend.Triangle, c.n, c.n},
		{backend.Rectangle, c.n, c.n},
		{backend.Rectangle, c.n, c.other()},
		{backend.Rectangle, 1, c.n},
		{backend.Rectangle, c.n, 1},
	} {
		in := c.mapArgs(shape.height, shape.width)
		in.rows[0], in.cols[0], in.cols[1], in.cells[1] = nil, nil, nil, nil
		in.targets = []int{0, 2} // the second store is what the first overwrites
		c.checkMap(fmt.Sprint("exchange over ", shape), exchangeProgram, shape.domain, in)
	}
}

// mapArgs are the inputs of a Map, on the host.
type mapArgs struct {
	height, width int
	scalars       []float64
	rows, cols    [][]float64
	cells         []*mat.Dense
	targets       []int // the cells that the first stores overwrite
}

func (c *trial) mapArgs(height, width int) mapArgs {
	in := mapArgs{height: height, width: width, scalars: c.vector(2)}
	for range 3 {
		in.rows = append(in.rows, c.vector(height))
		in.cols = append(in.cols, c.vector(width))
		in.cells = append(in.cells, c.general(height, width))
	}
	return in
}

// runMap returns the stores, with zeros outside the domain, and the sums.
func (c *trial) runMap(kernel backend.Kernel, domain backend.Domain, in mapArgs) ([]*mat.Dense, []float64) {
	p := kernel.Program()
	args := &backend.Args{
		Height: in.height, Width: in.width, Scalars: in.scalars, Rows: in.rows, Cols: in.cols,
		Cells: make([]backend.Matrix, len(in.cells)), Sums: unset(len(p.Sums)),
	}
	for slot, cell := range in.cells {
		switch {
		case cell == nil:
		case domain == backend.Triangle:
			args.Cells[slot] = c.upload(poisoned(cell))
		default:
			args.Cells[slot] = c.upload(cell)
		}
	}
	for _, slot := range in.targets {
		args.Stores = append(args.Stores, args.Cells[slot])
	}
	for len(args.Stores) < len(p.Stores) {
		args.Stores = append(args.Stores, c.blank(in.height, in.width))
	}
	c.device.Map(kernel, args)

	stores := make([]*mat.Dense, len(args.Stores))
	for k, m := range args.Stores {
		stores[k] = c.download(m)
		if domain == backend.Triangle {
			stores[k] = lower(stores[k], 0)
		}
	}
	return stores, args.Sums
}

func (c *trial) checkMap(what string, name programName, domain backend.Domain, in mapArgs) {
	c.Helper()
	kernel := c.kernel(name, domain)
	stores, sums := c.runMap(kernel, domain, in)

	p := kernel.Program()
	wantStores := make([]*mat.Dense, len(p.Stores))
	for k := range wantStores {
		wantStores[k] = mat.NewDense(in.height, in.width, nil)
	}
	wantSums, sizes := make([]float64, len(p.Sums)), make([]float64, len(p.Sums))
	values := make([]float64, len(p.Code))
	for i := range in.height {
		for j := 0; j < in.width && (j <= i || domain == backend.Rectangle); j++ {
			for k, instr := range p.Code {
				values[k] = in.evaluate(instr, values, i, j)
			}
			for k, source := range p.Stores {
				wantStores[k].Set(i, j, values[source])
			}
			for k, source := range p.Sums {
				wantSums[k] += values[source]
				sizes[k] += math.Abs(values[source])
			}
		}
	}
	for k := range stores {
		c.checkMatrix(fmt.Sprintf("%s, store %d", what, k), stores[k], wantStores[k], roundoff)
	}
	for k := range sums {
		c.checkVector(fmt.Sprintf("%s, sum %d", what, k), sums[k:k+1], wantSums[k:k+1], roundoff*max(1, sizes[k]))
	}
}

func (in *mapArgs) evaluate(instr formula.Instr, values []float64, i, j int) float64 {
	switch instr.Op {
	case formula.Const:
		return instr.Value
	case formula.Scalar:
		return in.scalars[instr.Slot]
	case formula.Row:
		return in.rows[instr.Slot][i]
	case formula.Col:
		return in.cols[instr.Slot][j]
	case formula.Cell:
		return in.cells[instr.Slot].At(i, j)
	case formula.Eye:
		return special.Apply(formula.Equal, 0, float64(i), float64(j))
	}
	return special.Apply(instr.Op, instr.Slot, values[instr.A], values[instr.B])
}
