package dense

import (
	"math"
	"slices"
)

// pivotDepth is the number of pivots between updates of the trailing matrix.
const pivotDepth = 48

// pivoting is the job of finding one panel of a Cholesky factor with diagonal
// pivoting. Rows are exchanged so that those not yet chosen stay together.
type pivoting struct {
	a         Matrix
	z         []float64
	tolerance float64

	columns  Matrix              // the panel, which is all that is kept of the factor
	diagonal []float64           // of what remains of a
	weights  [pivotDepth]float64 // the pivot's row of the panel
	f        []float64
	order    []int // the original place of each row
	rank     int   // pivots so far
	finished bool
}

// Correlate sets f = Cz, where CCᵀ = a by Cholesky's method with diagonal
// pivoting, and overwrites a. It stops once no remaining diagonal element
// exceeds tolerance, and returns the lowest of them and 0: NaN if any is NaN.
func (e *Engine) Correlate(f []float64, a Matrix, z []float64, tolerance float64) (lowest float64) {
	n := a.Rows
	a.require(n, n)
	stride := Stride(e.pad(n))
	e.order = slices.Grow(e.order[:0], n)[:n]
	p := &e.jobs.pivoting
	defer func() { *p = pivoting{} }()
	*p = pivoting{
		a: a, z: z, tolerance: max(tolerance, 0), order: e.order,
		columns:  Matrix{n, pivotDepth, stride, e.partial.zeros(stride * pivotDepth)},
		diagonal: e.in.take(n), f: e.out.zeros(n),
	}
	for i := range n {
		p.order[i], p.diagonal[i] = i, a.Data[i*a.Stride+i]
	}
	for e.run(p, 1, 0); !p.finished && p.rank < n; e.run(p, 1, 0) {
		rest := n - p.rank
		packed := e.packed(&e.left, Operand{Matrix: p.columns.slice(p.rank, 0, rest, pivotDepth)})
		e.tiled(product{c: a.slice(p.rank, p.rank, rest, rest), lower: true, a: packed, b: packed, depth: pivotDepth, alpha: -1, beta: 1})
	}
	for i, place := range p.order {
		f[place] = p.f[i]
	}
	for _, d := range p.diagonal[p.rank:] {
		lowest = min(lowest, d)
	}
	return lowest
}

func (p *pivoting) run(e *Engine, _, _ int) {
	for col := range pivotDepth {
		pivot := p.largest()
		if pivot < 0 {
			p.finished = true
			return
		}
		p.exchange(col, pivot)
		p.subtractPanel(e, col)
		p.accept(col)
		p.rank++
	}
}

// largest returns the next pivot's row, or -1 if none exceeds the tolerance.
func (p *pivoting) largest() int {
	pivot, best := -1, p.tolerance
	for i, d := range p.diagonal[p.rank:] {
		if d > best {
			pivot, best = p.rank+i, d
		}
	}
	return pivot
}

// exchange moves the pivot's column of a into the panel, and the first
// remaining row and column into its place.
func (p *pivoting) exchange(col, pivot int) {
	j := p.rank
	column, first, chosen := p.columns.Column(col), p.a.Column(j), p.a.Column(pivot)
	copy(column[pivot+1:], chosen[pivot+1:])
	if pivot == j {
		return
	}
	copy(chosen[pivot+1:], first[pivot+1:])
	column[pivot] = first[pivot]
	data, stride := p.a.Data, p.a.Stride
	for i := j + 1; i < pivot; i++ {
		across := &data[i*stride+pivot]
		column[i], *across = *across, first[i]
	}
	for k := range col {
		swap(p.columns.Column(k), j, pivot)
	}
	swap(p.diagonal, j, pivot)
	swap(p.f, j, pivot)
	swap(p.order, j, pivot)
}

func swap[T int | float64](x []T, i, j int) { x[i], x[j] = x[j], x[i] }

// subtractPanel applies the panel's earlier columns to the new one. It works on
// whole slivers: the extra columns have no weight, and the extra rows no reader.
func (p *pivoting) subtractPanel(e *Engine, col int) {
	weights := p.weights[:]
	clear(weights)
	data, stride := p.columns.Data, p.columns.Stride
	for k := range col {
		weights[k] = data[k*stride+p.rank]
	}
	top := p.rank / e.lanes * e.lanes
	t := sweep{stride: stride, rows: p.a.Rows - top, alpha: -1, y: data[col*stride+top:]}
	for k := 0; k < col; k += e.lanes {
		t.a, t.weights = data[k*stride+top:], weights[k:]
		e.scatter(&t)
	}
}

// accept scales the new column, and updates f and the diagonal with it.
func (p *pivoting) accept(col int) {
	j := p.rank
	root, z := math.Sqrt(p.diagonal[j]), p.z[j]
	p.f[j] += z * root
	column := p.columns.Column(col)[j+1:]
	f, diagonal, reciprocal := p.f[j+1:][:len(column)], p.diagonal[j+1:][:len(column)], 1/root
	for i, value := range column {
		value *= reciprocal
		column[i] = value
		f[i] += z * value
		diagonal[i] -= value * value
	}
}
