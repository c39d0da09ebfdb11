// Package backend is the contract between the Laplace approximation and the
// hardware that does its matrix work.
//
// Matrices live with the backend, in a layout of its choosing. Vectors are host
// slices, which a backend never keeps after a call returns. Of a symmetric or
// triangular matrix only the lower triangle, diagonal included, is meaningful:
// the rest may hold anything, NaN too, and must not reach a result.
//
// A Backend serves one goroutine. The same calls give the same bits on the same
// device, whatever the number of threads and whatever else is running. After
// their first use with given arguments, calls do not allocate.
package backend

import "github.com/lgm-gpu/lgm/internal/formula"

// Backend does dense linear algebra on one device.
//
// Failure of the device is sticky, as in bufio: after the first, every call does
// nothing, results are unspecified, and Err reports the cause. Callers check Err
// before they trust a result or blame the numbers.
type Backend interface {
	// NewMatrix allocates a matrix with unspecified contents.
	NewMatrix(rows, cols int) Matrix
	// NewDesign copies the row-major n×p matrix x, for use in Gram.
	NewDesign(n, p int, x []float64, pairing Pairing) Design
	// Compile prepares p to run over the given part of a matrix.
	Compile(p *formula.Program, domain Domain) Kernel

	// Upload sets all of dst from row-major values.
	Upload(dst Matrix, values []float64)
	// Download copies all of a into row-major values.
	Download(values []float64, a Matrix)
	// Diagonal copies the diagonal of the square matrix a.
	Diagonal(dst []float64, a Matrix)

	// Map runs a compiled program over every element of its domain.
	Map(k Kernel, args *Args)
	// Gram sets dst[i,j] = Σₖ w[k] pair(x[i,k], y[j,k]). The weights may have
	// either sign. If y is x, only the lower triangle of dst is set.
	Gram(dst Matrix, x, y Design, w []float64)
	// GramAdjoint sets dw[k] = Σᵢⱼ a[i,j] pair(x[i,k], x[j,k]), summed over both
	// triangles of the symmetric matrix a, which it may overwrite.
	GramAdjoint(dw []float64, a Matrix, x Design)

	// Apply passes x through the steps in order, with one wait for the device.
	Apply(x []float64, steps []Step)
	// Mul sets dst = alpha op(a) op(b) + beta dst for full matrices. Where beta is
	// 0, dst is not read. dst is neither a nor b.
	Mul(dst Matrix, alpha float64, a Matrix, transposeA bool, b Matrix, transposeB bool, beta float64)

	// Cholesky replaces the symmetric a by L, with a = LLᵀ, and returns Σ log Lᵢᵢ.
	// ok is false if a is not positive definite or not finite.
	Cholesky(a Matrix) (halfLogDet float64, ok bool)
	// Inverse replaces L, as Cholesky left it, by the symmetric (LLᵀ)⁻¹.
	Inverse(l Matrix)
	// InvertFactor replaces L, as Cholesky left it, by L⁻¹ as a full matrix, with
	// zeros above the diagonal.
	InvertFactor(l Matrix)
	// Correlate sets f = Cz, where CCᵀ = a by Cholesky's method with diagonal
	// pivoting and z[k] multiplies the k-th pivot's column. It overwrites the
	// symmetric a, which may be singular, and stops once no remaining diagonal
	// element exceeds tolerance. It returns the lowest diagonal element remaining,
	// or 0 if none is negative; one well below 0 shows that a is indefinite.
	Correlate(f []float64, a Matrix, z []float64, tolerance float64) (lowest float64)

	// Counts returns the work done so far.
	Counts() Counts
	// Err returns the first failure of the device, as an *Error.
	Err() error
	// Close frees everything that the backend allocated.
	Close()
}

// Matrix is a matrix held by the backend that made it.
type Matrix interface {
	Dims() (rows, cols int)
	// Free releases the matrix before its backend is closed.
	Free()
}

// Design is a constant matrix of covariates held by the backend that made it.
type Design interface {
	Dims() (n, p int)
	// Free releases the design before its backend is closed.
	Free()
}

// Kernel is a program compiled by a backend.
type Kernel interface {
	Program() *formula.Program
}

// Pairing says how Gram combines two values of one covariate.
type Pairing uint8

const (
	// Product is x·y.
	Product Pairing = iota
	// SquaredDifference is (x-y)², computed without expanding the square.
	SquaredDifference
)

// Domain is the part of a matrix that a kernel runs over.
type Domain uint8

const (
	// Triangle is the elements with j ≤ i. Sums count each of them once.
	Triangle Domain = iota
	// Rectangle is every element.
	Rectangle
)

// Args are the inputs and outputs of one Map. Inputs that the program does not
// read may be nil. Every matrix is Height×Width.
type Args struct {
	Height, Width int
	Scalars       []float64
	Rows          [][]float64 // each of length Height
	Cols          [][]float64 // each of length Width
	Cells         []Matrix
	// Stores receives the program's stores. A matrix may also be among Cells:
	// all of an element's inputs are read before any of its outputs is written.
	Stores []Matrix
	// Sums receives the program's sums.
	Sums []float64
}

// Form says how a Step uses its matrix A.
type Form uint8

// The forms, each with the result that it gives for a vector x.
const (
	Symmetric        Form = iota // A x, from the lower triangle
	Lower                        // tril(A) x
	LowerTranspose               // tril(A)ᵀ x
	General                      // A x
	GeneralTranspose             // Aᵀ x
	Solve                        // (LLᵀ)⁻¹ x, with A = L as Cholesky left it
)

// Step is one matrix-vector operation. Its result is the next step's input.
type Step struct {
	Form   Form
	Matrix Matrix
	// Scale, unless nil, multiplies the step's input elementwise first.
	Scale []float64
	// Out, unless nil, receives the step's result. It may be Apply's x.
	Out []float64
}

// Counts measures a backend's traffic with its device. The host has none.
type Counts struct {
	Launches int // kernels started
	Waits    int // times the host blocked on the device
	// MatrixTransfers counts the calls of Upload and Download.
	MatrixTransfers int
}

// Error is a failure of a device, as opposed to one of the numbers on it.
type Error struct {
	Device string
	Cause  string
	Remedy string
}

func (e *Error) Error() string {
	return e.Device + ": " + e.Cause + "; " + e.Remedy
}
