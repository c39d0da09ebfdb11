package gpu

import (
	"embed"
	"strings"
)

//go:embed kernels/*.cl
var kernelFiles embed.FS

// kernelName names a kernel that is written out in a file.
type kernelName string

// The kernels of the core program, which every gradient uses.
const (
	diagonalKernel     kernelName = "diagonal"
	combineKernel      kernelName = "combine"
	factorKernel       kernelName = "factor"
	invertKernel       kernelName = "invert"
	squareKernel       kernelName = "square"
	sweepKernel        kernelName = "sweep"
	substituteKernel   kernelName = "substitute"
	eliminateKernel    kernelName = "eliminate"
	lowerInverseKernel kernelName = "lower_inverse" // CPU shape only
	restoreKernel      kernelName = "restore"       // GPU shape only
	settleKernel       kernelName = "settle"        // GPU shape only
	productKernel      kernelName = "product"       // GPU shape only
)

// The kernels of the extra program, which is built only if one of them is called.
const (
	gramKernel         kernelName = "gram_sum"
	gramAdjointKernel  kernelName = "gram_adjoint"
	pivotKernel        kernelName = "pivot"
	downdateKernel     kernelName = "downdate"
	transposeKernel    kernelName = "transpose"     // CPU shape only
	panelProductKernel kernelName = "panel_product" // CPU shape only
)

// sourceOf returns the program that holds a kernel.
func (t tiles) sourceOf(name kernelName) string {
	shape := "cpu_"
	if t.forGPU() {
		shape = "gpu_"
	}
	switch name {
	case gramKernel, gramAdjointKernel, pivotKernel, downdateKernel, transposeKernel, panelProductKernel:
		return joinFiles("prelude", shape+"multiply", shape+"product", "pivots", shape+"pivots")
	}
	return joinFiles("prelude", "vector", shape+"multiply", shape+"factor", shape+"sweep")
}

// joinFiles marks where each file starts, so that a compiler's log points into it.
func joinFiles(names ...string) string {
	var source strings.Builder
	for _, name := range names {
		text, err := kernelFiles.ReadFile("kernels/" + name + ".cl")
		if err != nil {
			source.WriteString("#error " + err.Error() + "\n")
		}
		source.WriteString("#line 1 \"" + name + ".cl\"\n")
		source.Write(text)
	}
	return source.String()
}
