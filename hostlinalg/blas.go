package hostlinalg

import (
	"slices"

	"gonum.org/v1/gonum/blas"

	"github.com/lgm-gpu/lgm/internal/dense"
)

// Dgemm sets C = alpha op(A) op(B) + beta C, where C is m×n and op(A) is m×k.
func (impl Implementation) Dgemm(tA, tB blas.Transpose, m, n, k int, alpha float64, a []float64, lda int, b []float64, ldb int, beta float64, c []float64, ldc int) {
	at, okA := operand(tA, m, k, a, lda)
	bt, okB := operand(tB, k, n, b, ldb)
	ct, okC := transposeOf(m, n, c, ldc)
	if impl.fast == nil || !okA || !okB || !okC || alpha == 0 {
		impl.plainBLAS.Dgemm(tA, tB, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc)
		return
	}
	impl.fast.Mul(ct, alpha, bt, at, beta)
}

// operand returns the transpose of op(A), where op(A) is rows×cols.
func operand(t blas.Transpose, rows, cols int, a []float64, lda int) (dense.Operand, bool) {
	transposed := t == blas.Trans || t == blas.ConjTrans
	if transposed {
		rows, cols = cols, rows
	}
	m, ok := transposeOf(rows, cols, a, lda)
	return dense.Operand{Matrix: m, Transposed: transposed}, ok && (transposed || t == blas.NoTrans)
}

// Dsymv sets y = alpha A x + beta y, for a symmetric A. It is accelerated for the
// upper triangle and contiguous vectors.
func (impl Implementation) Dsymv(ul blas.Uplo, n int, alpha float64, a []float64, lda int, x []float64, incX int, beta float64, y []float64, incY int) {
	m, ok := impl.triangle(ul, n, a, lda)
	if !ok || ul != blas.Upper || alpha == 0 || incX != 1 || incY != 1 || len(x) < n || len(y) < n {
		impl.plainBLAS.Dsymv(ul, n, alpha, a, lda, x, incX, beta, y, incY)
		return
	}
	product := slices.Grow(impl.fast.product[:0], n)[:n]
	impl.fast.product = product
	impl.fast.MulSymmetric(product, m, x)
	if beta == 0 {
		clear(y[:n])
	}
	for i, value := range product {
		y[i] = alpha*value + beta*y[i]
	}
}
