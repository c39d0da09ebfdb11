package dense

import "github.com/lgm-gpu/lgm/internal/isa"

//go:generate go run ./gen

// stripSlivers is the height of the largest tile, in slivers.
const stripSlivers = 3

// kernels are the innermost routines for one instruction set. The methods of
// portable define them. The assembly checks no bounds.
type kernels struct {
	level isa.Level
	// lanes is the height of a sliver and the width of a tile: one vector.
	lanes int
}

func newKernels(level isa.Level) kernels {
	return kernels{level, [...]int{isa.Generic: portableLanes, isa.AVX2: 4, isa.AVX512: 8}[level]}
}

// strip returns the height of the largest tile. It divides taskRows, so that a
// strip's leading zeros are those that one task wrote.
func (k kernels) strip() int { return min(stripSlivers*k.lanes, taskRows) }

// pad rounds n up to whole slivers.
func (k kernels) pad(n int) int { return ceil(n, k.lanes) * k.lanes }

// tile is the argument of the kernels on packed operands.
type tile struct {
	a, b   []float64 // up to stripSlivers slivers, and one sliver
	sliver int       // distance between the slivers of a
	depth  int       // columns of a and b to multiply

	c          []float64 // an unpacked matrix
	stride     int
	rows, cols int
	lower      bool // leave out what lies above the diagonal

	alpha, beta float64
	extra       []float64 // a further operand, which each kernel describes
	ahead       []float64 // a sliver to fetch into the cache meanwhile
}

// sweep is the argument of the matrix-vector kernels, which pass down lanes
// columns of a. A lower triangle may have fewer rows, and so fewer columns.
// The vectors extend to whole slivers, with finite padding.
type sweep struct {
	a            []float64
	stride, rows int
	lower        bool
	alpha        float64

	x, y          []float64 // one element a row
	weights, sums []float64 // one element a column
}

func ceil(n, divisor int) int { return (n + divisor - 1) / divisor }
