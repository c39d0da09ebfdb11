// Package vec is elementwise arithmetic on slices.
package vec

import "github.com/lgm-gpu/lgm/internal/special"

// Dot returns Σ x[i] y[i].
func Dot(x, y []float64) (sum float64) {
	for i, v := range x {
		sum += v * y[i]
	}
	return sum
}

// Sum returns Σ x[i].
func Sum(x []float64) (sum float64) {
	for _, v := range x {
		sum += v
	}
	return sum
}

// Axpy adds alpha x to y.
func Axpy(alpha float64, x, y []float64) {
	for i, v := range x {
		y[i] += alpha * v
	}
}

// Mul sets dst[i] = x[i] y[i].
func Mul(dst, x, y []float64) {
	for i, v := range x {
		dst[i] = v * y[i]
	}
}

// Exp sets dst[i] = exp(x[i]).
func Exp(dst, x []float64) {
	for i, v := range x {
		dst[i] = special.Exp(v)
	}
}

// Log sets dst[i] = log(x[i]).
func Log(dst, x []float64) {
	for i, v := range x {
		dst[i] = special.Log(v)
	}
}
