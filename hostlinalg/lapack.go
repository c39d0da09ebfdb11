package hostlinalg

import (
	"gonum.org/v1/gonum/blas"

	"github.com/lgm-gpu/lgm/internal/dense"
)

// Dpotrf replaces a triangle of the symmetric A by its Cholesky factor: U with
// A = UᵀU, or L with A = LLᵀ. It reports whether A is positive definite.
func (impl Implementation) Dpotrf(ul blas.Uplo, n int, a []float64, lda int) (ok bool) {
	m, fast := impl.triangle(ul, n, a, lda)
	if !fast {
		return impl.plainLAPACK.Dpotrf(ul, n, a, lda)
	}
	orient(ul, m)
	defer orient(ul, m)
	return impl.fast.Cholesky(m)
}

// Dpotrs replaces B by A⁻¹B, given the factor of A from Dpotrf. It is accelerated
// for the upper triangle and one contiguous vector.
func (impl Implementation) Dpotrs(ul blas.Uplo, n, nrhs int, a []float64, lda int, b []float64, ldb int) {
	m, fast := impl.triangle(ul, n, a, lda)
	if !fast || ul != blas.Upper || nrhs != 1 || ldb != 1 || len(b) < n {
		impl.plainLAPACK.Dpotrs(ul, n, nrhs, a, lda, b, ldb)
		return
	}
	impl.fast.Solve(b, m, b)
}

// Dpotri replaces the factor of A from Dpotrf by the same triangle of A⁻¹. It
// reports whether A is invertible.
func (impl Implementation) Dpotri(ul blas.Uplo, n int, a []float64, lda int) (ok bool) {
	m, fast := impl.triangle(ul, n, a, lda)
	if !fast {
		return impl.plainLAPACK.Dpotri(ul, n, a, lda)
	}
	return invert(ul, m, impl.fast.Inverse)
}

// Dtrtri inverts a triangular matrix in place, and reports whether it could. It
// is accelerated unless the diagonal is an implied one.
func (impl Implementation) Dtrtri(ul blas.Uplo, diag blas.Diag, n int, a []float64, lda int) (ok bool) {
	m, fast := impl.triangle(ul, n, a, lda)
	if !fast || diag != blas.NonUnit {
		return impl.plainLAPACK.Dtrtri(ul, diag, n, a, lda)
	}
	return invert(ul, m, impl.fast.InvertFactor)
}

// triangle views a square matrix, and reports whether it can be accelerated.
func (impl Implementation) triangle(ul blas.Uplo, n int, a []float64, lda int) (m dense.Matrix, fast bool) {
	m, ok := transposeOf(n, n, a, lda)
	return m, ok && impl.fast != nil && (ul == blas.Upper || ul == blas.Lower)
}

func invert(ul blas.Uplo, m dense.Matrix, routine func(dense.Matrix)) (ok bool) {
	for i := range m.Rows {
		if m.Column(i)[i] == 0 {
			return false
		}
	}
	orient(ul, m)
	routine(m)
	orient(ul, m)
	return true
}

// orient exchanges the triangles of m, unless the one in use is already the
// column-major lower one. A second call undoes the first.
func orient(ul blas.Uplo, m dense.Matrix) {
	const block = 32
	if ul == blas.Upper {
		return
	}
	for top := 0; top < m.Rows; top += block {
		bottom := min(top+block, m.Rows)
		for j := range bottom {
			for i := max(top, j+1); i < bottom; i++ {
				below, above := &m.Data[j*m.Stride+i], &m.Data[i*m.Stride+j]
				*below, *above = *above, *below
			}
		}
	}
}
