// Package special defines the value of every operation of a formula on single
// numbers. Vectorised and device code is tested against it.
package special

import (
	"math"

	"github.com/lgm-gpu/lgm/internal/formula"
)

// Apply returns the value of op, which must not be an input. Operations on one
// operand ignore b, and all but Lgamma and LogPhi ignore slot.
func Apply(op formula.Op, slot int, a, b float64) float64 {
	if op.Operands() == 2 {
		return binary(op, a, b)
	}
	return unary(op, slot, a)
}

func binary(op formula.Op, a, b float64) float64 {
	switch op {
	case formula.Add:
		return a + b
	case formula.Sub:
		return a - b
	case formula.Mul:
		return a * b
	case formula.Chain:
		if a == 0 || b == 0 {
			return 0
		}
		return a * b
	case formula.Div:
		return a / b
	case formula.Pow:
		return pow(a, b)
	case formula.Equal:
		return indicator(a == b)
	case formula.Less:
		return indicator(a < b)
	case formula.LogRising:
		return logRising(a, b)
	case formula.DigammaRising:
		return digammaRising(a, b)
	}
	panic("special: unknown operation")
}

func unary(op formula.Op, slot int, a float64) float64 {
	switch op {
	case formula.Neg:
		return -a
	case formula.Exp:
		return Exp(a)
	case formula.Expm1:
		return math.Expm1(a)
	case formula.Log:
		return Log(a)
	case formula.Log1p:
		return math.Log1p(a)
	case formula.Sqrt:
		return math.Sqrt(a)
	case formula.Abs:
		return math.Abs(a)
	case formula.Sign:
		return sign(a)
	case formula.Floor:
		return math.Floor(a)
	case formula.Sin:
		return math.Sin(a)
	case formula.Cos:
		return math.Cos(a)
	case formula.Tan:
		return math.Tan(a)
	case formula.Atan:
		return math.Atan(a)
	case formula.Tanh:
		return math.Tanh(a)
	case formula.Erf:
		return math.Erf(a)
	case formula.Erfc:
		return math.Erfc(a)
	case formula.InvLogit:
		return invLogit(a)
	case formula.Log1pExp:
		return max(a, 0) + math.Log1p(Exp(-math.Abs(a)))
	case formula.Lgamma:
		return lgammaDerivative(slot, a)
	case formula.LogPhi:
		return logPhiDerivative(slot, a)
	}
	panic("special: not an operation on one operand")
}

// ExpUnderflow is the least x whose exponential is a normal number.
const ExpUnderflow = -708.3964185322641

// Exp is eˣ, or 0 where that is too small to be a normal number: subnormal
// numbers slow some processors down.
func Exp(x float64) float64 {
	switch {
	case x < ExpUnderflow:
		return 0
	case x > 709:
		// On amd64 math.Exp overflows from 709.44, before the true value does.
		return math.Exp(x-1) * math.E
	}
	return math.Exp(x)
}

// Log is the natural logarithm. On amd64 math.Log misreads subnormal numbers.
func Log(x float64) float64 {
	if x < 0x1p-1022 {
		return math.Log(x*0x1p54) - 54*math.Ln2
	}
	return math.Log(x)
}

// pow keeps subnormal numbers from the logarithm inside math.Pow.
func pow(x, y float64) float64 {
	if x > 0 && x < 0x1p-1022 {
		return math.Pow(x*0x1p54, y) * math.Pow(0x1p-54, y)
	}
	return math.Pow(x, y)
}

func invLogit(x float64) float64 {
	e := Exp(-math.Abs(x))
	if x < 0 {
		return e / (1 + e)
	}
	return 1 / (1 + e)
}

// sign passes NaN on, so that it cannot turn into a plausible result.
func sign(x float64) float64 {
	if math.IsNaN(x) {
		return x
	}
	return indicator(x > 0) - indicator(x < 0)
}

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}
