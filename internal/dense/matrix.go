package dense

import "unsafe"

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
	return data[skip : skip+n : skip+n]
}
