//go:build !amd64

package dense

// flushed runs a task as it is: arm64 handles subnormal numbers at full speed.
func flushed(j job, e *Engine, worker, task int) { j.run(e, worker, task) }

func (kernels) substitute(l Matrix, transposed bool, x []float64) {
	portable{}.substitute(l, transposed, x)
}

func (kernels) transpose(dst, src Matrix) { portable{}.transpose(dst, src) }
