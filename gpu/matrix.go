package gpu

import (
	"fmt"

	"github.com/lgm-gpu/lgm/gpu/internal/cl"
	"github.com/lgm-gpu/lgm/internal/backend"
)

// matrix is stored in panels, as kernels/prelude.cl describes.
type matrix struct {
	owner             *engine
	buffer            *cl.Buffer // nil once freed, or if the device had failed
	rows, cols, pitch int
}

type design struct {
	*matrix
	pairing backend.Pairing
}

func (m *matrix) Dims() (rows, cols int) { return m.rows, m.cols }

func (m *matrix) Free() {
	m.buffer.Release()
	m.buffer = nil
	delete(m.owner.matrices, m)
}

// is says whether m can be used as a matrix of the given size.
func (m *matrix) is(rows, cols int) bool { return m.buffer != nil && m.rows == rows && m.cols == cols }

func (m *matrix) square() bool { return m.is(m.cols, m.rows) }

func (e *engine) NewMatrix(rows, cols int) backend.Matrix { return e.newMatrix(rows, cols) }

func (e *engine) newMatrix(rows, cols int) *matrix {
	m := &matrix{owner: e, rows: rows, cols: cols, pitch: e.pad(cols)}
	if e.require(rows >= 0 && cols >= 0, "NewMatrix") {
		m.buffer = e.newBuffer(e.length(rows, cols), fmt.Sprintf("a %d×%d matrix", rows, cols))
		e.matrices[m] = struct{}{}
	}
	return m
}

func (e *engine) NewDesign(n, p int, x []float64, pairing backend.Pairing) backend.Design {
	m := e.newMatrix(n, p)
	e.upload(m, x)
	return &design{m, pairing}
}

// transferLength bounds the host memory that changing a matrix's layout takes.
const transferLength = 1 << 18

// transferRows returns how many rows of m to move at a time.
func (e *engine) transferRows(m *matrix) int { return e.pad(1 + transferLength/max(1, m.pitch)) }

// rowStart returns where row i of m starts. Its elements are a panel's height apart.
func (e *engine) rowStart(m *matrix, i int) int {
	height := e.panel()
	return i/height*height*m.pitch + i%height
}

func (e *engine) Upload(dst backend.Matrix, rowMajor []float64) {
	e.counts.MatrixTransfers++
	e.upload(dst.(*matrix), rowMajor)
}

func (e *engine) upload(m *matrix, rowMajor []float64) {
	e.require(m.buffer != nil && len(rowMajor) >= m.rows*m.cols, "Upload")
	height, most := e.panel(), e.transferRows(m)
	for top := 0; top < m.rows && e.err == nil; top += most {
		rows := min(most, m.rows-top)
		panels := e.scratch(e.pad(rows) * m.pitch)
		clear(panels)
		for i := range rows {
			row := panels[e.rowStart(m, i):]
			for j, x := range rowMajor[(top+i)*m.cols:][:m.cols] {
				row[j*height] = x
			}
		}
		// A blocking write need not wait for what was queued before it, so it does not
		// free the staged inputs.
		e.counts.Waits++
		e.ok(e.queue.Write(m.buffer, top*m.pitch, panels))
	}
}

func (e *engine) Download(rowMajor []float64, a backend.Matrix) {
	e.counts.MatrixTransfers++
	m := a.(*matrix)
	e.require(m.buffer != nil && len(rowMajor) >= m.rows*m.cols, "Download")
	height, most := e.panel(), e.transferRows(m)
	for top := 0; top < m.rows && e.err == nil; top += most {
		rows := min(most, m.rows-top)
		panels := e.read(m.buffer, top*m.pitch, e.pad(rows)*m.pitch)
		for i := range rows {
			start, row := e.rowStart(m, i), rowMajor[(top+i)*m.cols:][:m.cols]
			for j := range row {
				row[j] = panels[start+j*height]
			}
		}
	}
}

func (e *engine) Diagonal(dst []float64, a backend.Matrix) {
	if m := a.(*matrix); e.require(m.square(), "Diagonal") {
		copy(dst, e.diagonal(m))
	}
}

// diagonal waits for the device and returns the diagonal of m, in scratch.
func (e *engine) diagonal(m *matrix) []float64 {
	e.reserve(0, m.rows)
	e.copyDiagonal(m, 0)
	return e.read(e.vectors, 0, m.rows)
}

func (e *engine) copyDiagonal(m *matrix, to int) {
	e.run(diagonalKernel, e.strided(m.rows), values(m.buffer), whole(m.pitch), whole(m.rows), values(e.vectors), whole(to))
}
