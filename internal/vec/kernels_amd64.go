package vec

import "github.com/lgm-gpu/lgm/internal/isa"

func (k kernels) sum(x []float64) float64 {
	switch {
	case len(x) == 0 || isa.Level(k) == isa.Generic:
		return sumGeneric(x)
	case isa.Level(k) == isa.AVX2:
		return sumAVX2(&x[0], len(x))
	default:
		return sumAVX512(&x[0], len(x))
	}
}

func (k kernels) dot(x, y []float64) float64 {
	switch {
	case len(x) == 0 || isa.Level(k) == isa.Generic:
		return dotGeneric(x, y)
	case isa.Level(k) == isa.AVX2:
		return dotAVX2(&x[0], &y[0], len(x))
	default:
		return dotAVX512(&x[0], &y[0], len(x))
	}
}

func (k kernels) axpy(alpha float64, x, y []float64) {
	switch {
	case len(x) == 0 || isa.Level(k) == isa.Generic:
		axpyGeneric(alpha, x, y)
	case isa.Level(k) == isa.AVX2:
		axpyAVX2(&x[0], &y[0], len(x), alpha)
	default:
		axpyAVX512(&x[0], &y[0], len(x), alpha)
	}
}

func (k kernels) mul(dst, x, y []float64) {
	switch {
	case len(x) == 0 || isa.Level(k) == isa.Generic:
		mulGeneric(dst, x, y)
	case isa.Level(k) == isa.AVX2:
		mulAVX2(&dst[0], &x[0], &y[0], len(x))
	default:
		mulAVX512(&dst[0], &x[0], &y[0], len(x))
	}
}

func (k kernels) exp(dst, x []float64) {
	switch {
	case len(x) == 0 || isa.Level(k) == isa.Generic:
		expGeneric(dst, x)
	case isa.Level(k) == isa.AVX2:
		expAVX2(&dst[0], &x[0], len(x))
	default:
		expAVX512(&dst[0], &x[0], len(x))
	}
}

func (k kernels) log(dst, x []float64) {
	switch {
	case len(x) == 0 || isa.Level(k) == isa.Generic:
		logGeneric(dst, x)
	case isa.Level(k) == isa.AVX2:
		logAVX2(&dst[0], &x[0], len(x))
	default:
		logAVX512(&dst[0], &x[0], len(x))
	}
}

//go:noescape
func sumAVX2(x *float64, n int) float64

//go:noescape
func sumAVX512(x *float64, n int) float64

//go:noescape
func dotAVX2(x, y *float64, n int) float64

//go:noescape
func dotAVX512(x, y *float64, n int) float64

//go:noescape
func axpyAVX2(x, y *float64, n int, alpha float64)

//go:noescape
func axpyAVX512(x, y *float64, n int, alpha float64)

//go:noescape
func mulAVX2(dst, x, y *float64, n int)

//go:noescape
func mulAVX512(dst, x, y *float64, n int)

//go:noescape
func expAVX2(dst, x *float64, n int)

//go:noescape
func expAVX512(dst, x *float64, n int)

//go:noescape
func logAVX2(dst, x *float64, n int)

//go:noescape
func logAVX512(dst, x *float64, n int)
