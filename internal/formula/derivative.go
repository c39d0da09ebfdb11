package formula

import "math"

// Tangent returns the derivative of root along a direction, by a forward sweep.
// direction maps inputs to their own derivatives; other inputs are fixed.
func (b *Builder) Tangent(root Expr, direction map[Expr]Expr) Expr {
	zero := b.Const(0)
	tangent := make([]Expr, root+1)
	for i, live := range b.reachable(root)[:root+1] {
		in := b.code[i]
		tangent[i] = zero
		if d, ok := direction[Expr(i)]; ok {
			tangent[i] = d
		} else if live {
			for k, operand := range []int{in.A, in.B}[:in.Op.Operands()] {
				if tangent[operand] != zero {
					tangent[i] = b.Add(tangent[i], b.Chain(b.partial(Expr(i), k), tangent[operand]))
				}
			}
		}
	}
	return tangent[root]
}

// Adjoints returns seed times the derivative of root with respect to each of
// the inputs, by one reverse sweep.
func (b *Builder) Adjoints(root, seed Expr, inputs []Expr) []Expr {
	zero := b.Const(0)
	adjoint := make([]Expr, len(b.code))
	wanted := make([]bool, len(b.code))
	for _, input := range inputs {
		wanted[input] = true
	}
	for i, in := range b.code {
		adjoint[i] = zero
		for _, operand := range []int{in.A, in.B}[:in.Op.Operands()] {
			wanted[i] = wanted[i] || wanted[operand]
		}
	}
	adjoint[root] = seed
	for i := root; i >= 0; i-- {
		in := b.code[i]
		for k, operand := range []int{in.A, in.B}[:in.Op.Operands()] {
			if adjoint[i] != zero && wanted[operand] {
				adjoint[operand] = b.Add(adjoint[operand], b.Chain(adjoint[i], b.partial(i, k)))
			}
		}
	}
	result := make([]Expr, len(inputs))
	for k, input := range inputs {
		result[k] = adjoint[input]
	}
	return result
}

// partial returns the derivative of e with respect to its k-th operand.
func (b *Builder) partial(e Expr, k int) Expr {
	in := b.code[e]
	if in.Op.Operands() == 1 {
		return b.slope(e)
	}
	x, y := Expr(in.A), Expr(in.B)
	one := b.Const(1)
	switch in.Op {
	case Add:
		return one
	case Sub:
		return b.Const(float64(1 - 2*k))
	case Mul, Chain:
		return [2]Expr{y, x}[k]
	case Div:
		if k == 0 {
			return b.Div(one, y)
		}
		return b.Unary(Neg, b.Mul(e, b.Div(one, y)))
	case Pow:
		if k == 0 {
			return b.Chain(y, b.Apply(Pow, 0, x, b.Sub(y, one)))
		}
		return b.Chain(e, b.Unary(Log, x))
	case LogRising:
		if k == 0 {
			return b.Apply(DigammaRising, 0, x, y)
		}
		return b.Apply(Lgamma, 1, b.Add(x, y), 0)
	case DigammaRising:
		top := b.Apply(Lgamma, 2, b.Add(x, y), 0)
		if k == 0 {
			return b.Sub(top, b.Apply(Lgamma, 2, x, 0))
		}
		return top
	}
	return b.Const(0) // comparisons
}

// slope returns the derivative of e with respect to its only operand, in a form
// that does not cancel in the tails.
func (b *Builder) slope(e Expr) Expr {
	in := b.code[e]
	x, one := Expr(in.A), b.Const(1)
	logistic := func(x Expr) Expr { return b.Mul(b.Unary(InvLogit, x), b.Unary(InvLogit, b.Unary(Neg, x))) }
	gaussian := func(c float64) Expr { return b.Mul(b.Const(c/math.SqrtPi), b.Unary(Exp, b.Unary(Neg, b.Mul(x, x)))) }
	switch in.Op {
	case Neg:
		return b.Const(-1)
	case Exp:
		return e
	case Expm1:
		return b.Unary(Exp, x)
	case Log:
		return b.Div(one, x)
	case Log1p:
		return b.Div(one, b.Add(one, x))
	case Sqrt:
		return b.Div(b.Const(0.5), e)
	case Abs:
		return b.Unary(Sign, x)
	case Sin:
		return b.Unary(Cos, x)
	case Cos:
		return b.Unary(Neg, b.Unary(Sin, x))
	case Tan:
		return b.Add(one, b.Mul(e, e))
	case Atan:
		return b.Div(one, b.Add(one, b.Mul(x, x)))
	case Tanh:
		return b.Mul(b.Const(4), logistic(b.Add(x, x)))
	case Erf:
		return gaussian(2)
	case Erfc:
		return gaussian(-2)
	case InvLogit:
		return logistic(x)
	case Log1pExp:
		return b.Unary(InvLogit, x)
	case Lgamma, LogPhi:
		return b.Apply(in.Op, in.Slot+1, x, 0)
	}
	return b.Const(0) // steps
}
