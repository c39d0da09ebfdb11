package dense

import (
	"runtime"

	"github.com/lgm-gpu/lgm/internal/isa"
)

// flushControl is the default MXCSR with flush-to-zero and denormals-are-zero.
const flushControl = 0x1f80 | 1<<15 | 1<<6

// flushed runs a task with subnormal numbers taken as zero, since some
// processors are a hundred times slower on them. The mode belongs to the
// thread, which no other goroutine may use until it is restored.
func flushed(j job, e *Engine, worker, task int) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	defer swapControl(swapControl(flushControl))
	j.run(e, worker, task)
}

// substitution is a triangular system with at most 8 unknowns. Distances are in
// elements: negative ones turn Lᵀ into a lower triangle.
type substitution struct {
	l, x         *float64
	down, across int // between the rows, and the columns, of l
	step         int // between the unknowns
	count        int
}

func (k kernels) substitute(l Matrix, transposed bool, x []float64) {
	last := l.Rows - 1
	switch {
	case k.level == isa.Generic:
		portable{}.substitute(l, transposed, x)
	case transposed:
		substituteAVX2(&substitution{&l.Data[last*l.Stride+last], &x[last], -l.Stride, -1, -1, l.Rows})
	default:
		substituteAVX2(&substitution{&l.Data[0], &x[0], 1, l.Stride, 1, l.Rows})
	}
}

// transpose sets dst to srcᵀ.
func (k kernels) transpose(dst, src Matrix) {
	if k.level == isa.Generic {
		portable{}.transpose(dst, src)
		return
	}
	rows, cols := src.Rows&^3, src.Cols&^3
	t := tile{sliver: dst.Stride, stride: src.Stride, depth: rows / 4}
	for j := 0; j < cols && rows > 0; j += 4 {
		t.a, t.c = dst.Data[j:], src.Data[j*src.Stride:]
		transposeAVX2(&t)
	}
	portable{}.transpose(dst.slice(0, rows, cols, src.Rows-rows), src.slice(rows, 0, src.Rows-rows, cols))
	portable{}.transpose(dst.slice(cols, 0, src.Cols-cols, src.Rows), src.slice(0, cols, src.Rows, src.Cols-cols))
}

//go:noescape
func substituteAVX2(t *substitution)

//go:noescape
func transposeAVX2(t *tile)

func swapControl(control uint32) (former uint32)
