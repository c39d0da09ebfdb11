// Package hostlinalg implements gonum's BLAS and LAPACK interfaces with AVX2 and
// AVX-512 kernels, chosen at run time, for the routines of a Gaussian process:
// Dgemm, Dsymv, Dpotrf, Dpotrs, Dpotri and Dtrtri. Every other routine, and
// every routine on another processor, is plain gonum.
//
// Storage is gonum's, row-major, and invalid arguments panic as they do there.
// blas.Upper is the faster triangle. The accelerated routines take subnormal
// numbers as zero, give the same bits for any number of threads, and allocate
// only when a problem is larger than any before it.
package hostlinalg

import (
	"gonum.org/v1/gonum/blas"
	gonumblas "gonum.org/v1/gonum/blas/gonum"
	"gonum.org/v1/gonum/lapack"
	gonumlapack "gonum.org/v1/gonum/lapack/gonum"

	"github.com/lgm-gpu/lgm/internal/dense"
	"github.com/lgm-gpu/lgm/internal/isa"
	"github.com/lgm-gpu/lgm/internal/team"
)

type (
	plainBLAS   = gonumblas.Implementation
	plainLAPACK = gonumlapack.Implementation
)

// Implementation is a blas.Float64 and a lapack.Float64. It and its copies share
// one workspace, and so serve one goroutine: do not give it to blas64.Use. It
// needs no closing. The zero value is plain gonum.
type Implementation struct {
	plainBLAS
	plainLAPACK
	fast *accelerator // nil for plain gonum
}

var (
	_ blas.Float64   = Implementation{}
	_ lapack.Float64 = Implementation{}
)

type accelerator struct {
	*dense.Engine
	product []float64
}

// New returns an Implementation whose accelerated routines use at most the given
// number of threads. The environment variable LGM_ISA, set to generic, avx2 or
// avx512, caps the instructions that it uses.
func New(threads int) Implementation { return newAt(isa.Best(), threads) }

func newAt(level isa.Level, threads int) Implementation {
	if level == isa.Generic {
		return Implementation{}
	}
	return Implementation{fast: &accelerator{Engine: dense.New(level, team.New(threads))}}
}

// transposeOf views a row-major matrix as its column-major transpose. ok is
// false if it is empty or invalid, both of which are left to gonum.
func transposeOf(rows, cols int, data []float64, stride int) (m dense.Matrix, ok bool) {
	ok = rows > 0 && cols > 0 && stride >= cols && len(data) >= (rows-1)*stride+cols
	return dense.Matrix{Rows: cols, Cols: rows, Stride: stride, Data: data}, ok
}
