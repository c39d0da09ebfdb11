// Package vec is elementwise arithmetic on slices, with the widest vector
// instructions that package isa allows.
//
// Each function takes its length from x, and panics if another slice is shorter.
// A destination may be one of the sources, but must not otherwise overlap them.
// No result depends on where the slices lie in memory.
package vec

//go:generate go run ./gen

import (
	"github.com/lgm-gpu/lgm/internal/isa"
	"github.com/lgm-gpu/lgm/internal/special"
)

// kernels are the functions of one level, on slices of equal length.
// They are chosen by a switch, since a function value would make slices escape.
type kernels isa.Level

var best = kernels(isa.Best())

// Sum returns Σ x[i].
func Sum(x []float64) float64 { return best.sum(x) }

// Dot returns Σ x[i] y[i].
func Dot(x, y []float64) float64 { return best.dot(x, prefix(y, x)) }

// Axpy adds alpha x to y.
func Axpy(alpha float64, x, y []float64) { best.axpy(alpha, x, prefix(y, x)) }

// Mul sets dst[i] = x[i] y[i].
func Mul(dst, x, y []float64) { best.mul(prefix(dst, x), x, prefix(y, x)) }

// Exp sets dst[i] = exp(x[i]), or 0 where that is too small to be a normal number.
func Exp(dst, x []float64) { best.exp(prefix(dst, x), x) }

// Log sets dst[i] = log(x[i]).
func Log(dst, x []float64) { best.log(prefix(dst, x), x) }

// prefix cuts y to the length of x, and never extends it into its capacity.
func prefix(y, x []float64) []float64 { return y[:len(x):len(y)] }

func sumGeneric(x []float64) float64 {
	var a, b, c, d float64
	for ; len(x) >= 4; x = x[4:] {
		a, b, c, d = a+x[0], b+x[1], c+x[2], d+x[3]
	}
	for _, v := range x {
		a += v
	}
	return (a + b) + (c + d)
}

func dotGeneric(x, y []float64) float64 {
	var a, b, c, d float64
	for ; len(x) >= 4 && len(y) >= 4; x, y = x[4:], y[4:] {
		a, b, c, d = a+x[0]*y[0], b+x[1]*y[1], c+x[2]*y[2], d+x[3]*y[3]
	}
	for i, v := range x {
		a += v * y[i]
	}
	return (a + b) + (c + d)
}

func axpyGeneric(alpha float64, x, y []float64) {
	for i, v := range x {
		y[i] += alpha * v
	}
}

func mulGeneric(dst, x, y []float64) {
	for i, v := range x {
		dst[i] = v * y[i]
	}
}

func expGeneric(dst, x []float64) {
	for i, v := range x {
		dst[i] = special.Exp(v)
	}
}

func logGeneric(dst, x []float64) {
	for i, v := range x {
		dst[i] = special.Log(v)
	}
}
