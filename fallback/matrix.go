package fallback

import (
	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/dense"
)

// matrix is column-major: element (i, j) is data[j*stride+i], so that a column
// of the lower triangle is contiguous. Every column starts on a cache line, and
// stride is a multiple of 8. The padding below each column, like the unused
// triangle, may hold anything.
type matrix struct {
	rows, cols, stride int
	data               []float64
}

func newMatrix(rows, cols int) *matrix {
	stride := dense.Stride(rows)
	return &matrix{rows: rows, cols: cols, stride: stride, data: dense.Aligned(stride * cols)}
}

func (m *matrix) Dims() (rows, cols int) { return m.rows, m.cols }

func (m *matrix) Free() { m.data = nil }

func view(a backend.Matrix) dense.Matrix {
	m := a.(*matrix)
	return dense.Matrix{Rows: m.rows, Cols: m.cols, Stride: m.stride, Data: m.data}
}

// transposeIn views row-major values as what they are in column-major order: aᵀ.
func transposeIn(values []float64, a backend.Matrix) dense.Matrix {
	rows, cols := a.Dims()
	return dense.Matrix{Rows: cols, Cols: rows, Stride: cols, Data: values}
}

func (h *host) NewMatrix(rows, cols int) backend.Matrix { return newMatrix(rows, cols) }

func (h *host) Upload(dst backend.Matrix, values []float64) {
	h.engine.Transpose(view(dst), transposeIn(values, dst))
}

func (h *host) Download(values []float64, a backend.Matrix) {
	h.engine.Transpose(transposeIn(values, a), view(a))
}

func (h *host) Diagonal(dst []float64, a backend.Matrix) {
	m := view(a)
	for i := range m.Rows {
		dst[i] = m.Data[i*m.Stride+i]
	}
}
