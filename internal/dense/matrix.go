package dense

import (
	"fmt"
	"unsafe"
)

// line is the number of elements in a cache line.
const line = 8

// Matrix is a column-major view: element (i, j) is Data[j*Stride+i].
type Matrix struct {
	Rows, Cols, Stride int
	Data               []float64
}

// Stride returns a good distance between columns of the given height: an odd
// number of cache lines, so that neighbouring columns fall in different sets.
func Stride(rows int) int {
	return ((rows+line-1)/line | 1) * line
}

// Aligned returns n zeros that start on a cache line.
func Aligned(n int) []float64 {
	data := make([]float64, n+line-1)
	skip := int(-uintptr(unsafe.Pointer(&data[0])) / 8 % line)
	adviseHugePages(data)
	return data[skip : skip+n : skip+n]
}

// slice returns the part of m whose first element is (i, j).
func (m Matrix) slice(i, j, rows, cols int) Matrix {
	if rows == 0 || cols == 0 {
		return Matrix{Rows: rows, Cols: cols, Stride: m.Stride}
	}
	return Matrix{rows, cols, m.Stride, m.Data[j*m.Stride+i:]}
}

// Column returns column j.
func (m Matrix) Column(j int) []float64 { return m.Data[j*m.Stride:][:m.Rows] }

// require panics unless m has the given shape and its data covers it. It stands
// in for the bounds checks that the assembly lacks.
func (m Matrix) require(rows, cols int) {
	if m.Rows != rows || m.Cols != cols {
		panic(fmt.Sprintf("dense: a %d×%d matrix where %d×%d is needed", m.Rows, m.Cols, rows, cols))
	}
	if rows > 0 && cols > 0 && (m.Stride < rows || len(m.Data) < (cols-1)*m.Stride+rows) {
		panic("dense: a matrix is freed, or larger than its data")
	}
}

// buffer is workspace that grows to the largest size asked of it.
type buffer struct{ data []float64 }

// take returns n elements with unspecified values.
func (b *buffer) take(n int) []float64 {
	if len(b.data) < n {
		b.data = Aligned(n)
	}
	return b.data[:n]
}

func (b *buffer) zeros(n int) []float64 {
	data := b.take(n)
	clear(data)
	return data
}
