//go:build !amd64

package vec

func (kernels) sum(x []float64) float64 { return sumGeneric(x) }

func (kernels) dot(x, y []float64) float64 { return dotGeneric(x, y) }

func (kernels) axpy(alpha float64, x, y []float64) { axpyGeneric(alpha, x, y) }

func (kernels) mul(dst, x, y []float64) { mulGeneric(dst, x, y) }

func (kernels) exp(dst, x []float64) { expGeneric(dst, x) }

func (kernels) log(dst, x []float64) { logGeneric(dst, x) }
