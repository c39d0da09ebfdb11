package gpu

import (
	"math"

	"github.com/lgm-gpu/lgm/internal/backend"
)

func (e *engine) Cholesky(a backend.Matrix) (halfLogDet float64, ok bool) {
	m := a.(*matrix)
	if !e.require(m.square(), "Cholesky") {
		return math.NaN(), false
	}
	if e.forGPU() {
		e.factorRightLooking(m)
	} else {
		e.factorLeftLooking(m)
	}
	// A pivot that is not positive, and any element that is not finite, leaves 0, ∞
	// or NaN on the diagonal.
	for _, root := range e.diagonal(m) {
		halfLogDet += math.Log(root)
	}
	return halfLogDet, e.err == nil && !math.IsNaN(halfLogDet) && !math.IsInf(halfLogDet, 0)
}

func (e *engine) factorLeftLooking(m *matrix) {
	n := m.rows
	for j := -e.block; j+e.block < n; j += e.block {
		rows := n - j - e.block
		e.runOn(factorKernel, e.oneTaskEach(rows, 2*rows*e.block*(j+e.block)), m, whole(j))
	}
}

// oneTaskEach is the job of a CPU-shaped kernel that deals out its rows itself.
func (e *engine) oneTaskEach(rows, work int) job {
	panels := max(1, blocks(rows, e.panel()))
	hands := e.hands(job{panels, work / panels})
	return job{hands, e.threadWork}
}

// factorRightLooking updates the rest of a block of columns after every step, and
// the rest of the matrix after every block, which makes most products deep ones.
func (e *engine) factorRightLooking(m *matrix) {
	n := m.rows
	for j := 0; j < n; j += factorStep {
		e.runOn(factorKernel, job{tasks: blocks(n-j, factorStep)}, m, whole(j))
		next := min(n, j+factorStep)
		update := product{dst: m, a: m, b: m, alpha: -1, beta: 1, lower: true, corner: next, rows: n, to: next}
		if next%e.block == 0 {
			update.from, update.cols = next-e.block, n
		} else {
			update.from, update.cols = j, min(n, blocks(next, e.block)*e.block)
		}
		e.multiplyTiles(update)
	}
	e.runOn(restoreKernel, job{tasks: blocks(n, factorStep)}, m, truth(false))
}

func (e *engine) Inverse(l backend.Matrix) {
	m := l.(*matrix)
	if !e.require(m.square(), "Inverse") {
		return
	}
	e.invert(m)
	if n := m.rows; e.forGPU() {
		e.runOn(squareKernel, e.tiled(n, n, n), m)
		e.runOn(settleKernel, e.byPanel(n, n), m, truth(false))
	} else {
		e.runOn(squareKernel, e.oneTaskEach(n, n*n*n/3), m)
	}
	e.flush()
}

func (e *engine) InvertFactor(l backend.Matrix) {
	m := l.(*matrix)
	if !e.require(m.square(), "InvertFactor") {
		return
	}
	e.invert(m)
	if n := m.rows; e.forGPU() {
		e.runOn(settleKernel, e.byPanel(n, n), m, truth(true))
	} else {
		e.runOn(lowerInverseKernel, e.byPanel(n, n), m)
	}
	e.flush()
}

// invert leaves L⁻¹ in the GPU shape, and its transpose in the CPU shape.
func (e *engine) invert(m *matrix) {
	n := m.rows
	if !e.forGPU() {
		e.runOn(invertKernel, e.oneTaskEach(n, n*n*n/3), m)
		return
	}
	e.runOn(restoreKernel, job{tasks: blocks(n, factorStep)}, m, truth(true))
	for size := factorStep; size < n; size *= 2 {
		j := e.tiled(size, size, size)
		j.tasks *= blocks(n-size, 2*size)
		e.runOn(invertKernel, j, m, whole(size), truth(false))
		e.runOn(invertKernel, j, m, whole(size), truth(true))
	}
}

// runOn runs a kernel whose arguments start with a matrix, its pitch and its rows.
func (e *engine) runOn(name kernelName, j job, m *matrix, rest ...argument) {
	arguments := append(make([]argument, 0, 8), values(m.buffer), whole(m.pitch), whole(m.rows))
	e.run(name, j, append(arguments, rest...)...)
}

// elementWork is the cost of bringing one element from memory, in operations.
const elementWork = 8

// byPanel returns the job with a task for each panel of rows that passes once over cols.
func (e *engine) byPanel(rows, cols int) job {
	return job{blocks(rows, e.panel()), elementWork * e.panel() * cols}
}

func (e *engine) Correlate(f []float64, a backend.Matrix, z []float64, tolerance float64) (lowest float64) {
	m := a.(*matrix)
	n, pitch := m.rows, m.pitch
	// The vectors, in the order of kernels/pivots.cl.
	const live, draw, remaining, columns = 2, 3, 4, 5
	if !e.require(m.square() && len(z) >= n, "Correlate") || n == 0 || !e.reserve(remaining*pitch, (columns+pivotBatch)*pitch) {
		return 0
	}
	e.pack(z[:n])
	for _, start := range [...]float64{0, 1, 0} {
		vector := e.claim(n)
		for i := range vector {
			vector[i] = start
		}
	}
	e.send()
	e.copyDiagonal(m, remaining*pitch)
	// Launches past the rank find nothing to do, which is cheaper than waiting to ask.
	for rank := 0; rank < n; rank += pivotBatch {
		if rank > 0 {
			e.runOn(downdateKernel, e.tiled(n, n, pivotBatch), m, values(e.vectors))
		}
		e.runOn(pivotKernel, job{tasks: 1}, m, values(e.vectors), whole(rank), double(max(tolerance, 0)))
	}
	state := e.read(e.vectors, live*pitch, (columns-live)*pitch)
	copy(f, state[(draw-live)*pitch:][:n])
	for i, left := range state[(remaining-live)*pitch:][:n] {
		if state[i] != 0 {
			lowest = min(lowest, left)
		}
	}
	return lowest
}
