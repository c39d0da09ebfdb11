package fallback

import "github.com/lgm-gpu/lgm/internal/dense"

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

func (m *matrix) view() dense.Matrix {
	return dense.Matrix{Rows: m.rows, Cols: m.cols, Stride: m.stride, Data: m.data}
}
