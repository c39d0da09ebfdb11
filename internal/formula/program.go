// Package formula is the straight-line arithmetic that every elementwise part
// of a model is lowered to: fused covariance kernels, likelihoods, priors and
// vector expressions. A [Builder] makes and differentiates expressions, so
// whatever runs a [Program] needs to know nothing about derivatives.
package formula

// Op is the operation of one instruction. A and B below are its operands.
type Op uint8

// Inputs. A program runs once for each element (i, j) of a matrix, or for each
// element i of a vector, where Col, Cell and Eye do not occur.
const (
	Const  Op = iota // Value
	Scalar           // scalars[Slot]
	Row              // rows[Slot][i]
	Col              // cols[Slot][j]
	Cell             // cells[Slot][i, j]
	Eye              // 1 where i == j, else 0
)

// Operations on two operands.
const (
	Add Op = iota + Eye + 1
	Sub
	Mul
	// Chain is A·B, but exactly 0 if either is 0, even against an infinity or
	// NaN. The chain rule multiplies with it, which makes the derivatives of
	// sqrt and pow right where a distance is 0.
	Chain
	Div
	Pow   // as C's pow
	Equal // 1 if A == B, else 0
	Less  // 1 if A < B, else 0
	// LogRising is lgamma(A+B) - lgamma(A), accurate where A dwarfs B.
	// It occurs in vector programs only.
	LogRising
	// DigammaRising is digamma(A+B) - digamma(A), accurate where A dwarfs B.
	// It occurs in vector programs only.
	DigammaRising
)

// Operations on one operand.
const (
	Neg Op = iota + DigammaRising + 1
	Exp    // results too small to be normal numbers may be 0
	Expm1
	Log
	Log1p
	Sqrt
	Abs
	Sign // -1, 0 or 1
	Floor
	Sin
	Cos
	Tan
	Atan
	Tanh
	Erf
	Erfc
	InvLogit // 1 / (1 + exp(-A)), to full relative accuracy in both tails
	Log1pExp // log(1 + exp(A)), likewise
	// Lgamma is the Slot-th derivative of log |Γ(A)|: Slot 1 is digamma.
	// Slot is at most 4, and at most 1 in matrix programs.
	Lgamma
	// LogPhi is the Slot-th derivative of the log of the standard normal
	// distribution function, to full relative accuracy in both tails.
	// Slot is at most 3, and at most 1 in matrix programs.
	LogPhi
)

// Operands returns how many operands op takes.
func (op Op) Operands() int {
	switch {
	case op <= Eye:
		return 0
	case op <= DigammaRising:
		return 2
	}
	return 1
}

// Instr is one instruction. A and B index earlier instructions.
type Instr struct {
	Op    Op
	A, B  int
	Slot  int
	Value float64
}

// Program is a list of instructions in evaluation order, and its results.
// It is immutable, so any number of goroutines may share one. Slots may have
// gaps, and the caller may pass inputs that the program does not read.
type Program struct {
	Code []Instr
	// Stores lists the instructions whose value is kept for every element.
	Stores []int
	// Sums lists the instructions whose values are added up over all elements.
	Sums []int
}
