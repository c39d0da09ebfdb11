package formula

import "math"

// Expr is an expression in the Builder that made it.
type Expr int

// Builder makes expressions. It shares equal subexpressions and removes
// operations with no effect. The zero value is ready to use.
type Builder struct {
	code  []Instr
	index map[Instr]Expr
}

func (b *Builder) intern(in Instr) Expr {
	if e, ok := b.index[in]; ok {
		return e
	}
	if b.index == nil {
		b.index = map[Instr]Expr{}
	}
	e := Expr(len(b.code))
	b.code = append(b.code, in)
	b.index[in] = e
	return e
}

// Const returns a number.
func (b *Builder) Const(v float64) Expr { return b.intern(Instr{Op: Const, Value: v}) }

// Input returns the input of kind op in the given slot.
func (b *Builder) Input(op Op, slot int) Expr { return b.intern(Instr{Op: op, Slot: slot}) }

// Is reports whether e is the constant v.
func (b *Builder) Is(e Expr, v float64) bool {
	return b.code[e].Op == Const && b.code[e].Value == v
}

// Unary returns op(x).
func (b *Builder) Unary(op Op, x Expr) Expr { return b.Apply(op, 0, x, 0) }

// Add returns x + y.
func (b *Builder) Add(x, y Expr) Expr { return b.Apply(Add, 0, x, y) }

// Sub returns x - y.
func (b *Builder) Sub(x, y Expr) Expr { return b.Apply(Sub, 0, x, y) }

// Mul returns x·y.
func (b *Builder) Mul(x, y Expr) Expr { return b.Apply(Mul, 0, x, y) }

// Div returns x / y.
func (b *Builder) Div(x, y Expr) Expr { return b.Apply(Div, 0, x, y) }

// Chain returns x·y, or 0 where either is 0.
func (b *Builder) Chain(x, y Expr) Expr { return b.Apply(Chain, 0, x, y) }

// Apply returns op(x, y). An op with one operand ignores y.
func (b *Builder) Apply(op Op, slot int, x, y Expr) Expr {
	if op.Operands() == 1 {
		switch in := b.code[x]; {
		case op == Neg && in.Op == Const:
			return b.Const(-in.Value)
		case op == Neg && in.Op == Neg:
			return Expr(in.A)
		}
		return b.intern(Instr{Op: op, A: int(x), Slot: slot})
	}
	if op == Add || op == Mul || op == Chain {
		// A fixed order, constants first, lets commuted forms be shared.
		xConst, yConst := b.code[x].Op == Const, b.code[y].Op == Const
		if yConst && !xConst || xConst == yConst && x > y {
			x, y = y, x
		}
	}
	if e, ok := b.simplify(op, x, y); ok {
		return e
	}
	return b.intern(Instr{Op: op, A: int(x), B: int(y)})
}

func (b *Builder) simplify(op Op, x, y Expr) (Expr, bool) {
	p, q := b.code[x], b.code[y]
	constants := p.Op == Const && q.Op == Const
	switch op {
	case Add:
		switch {
		case constants:
			return b.Const(p.Value + q.Value), true
		case b.Is(x, 0):
			return y, true
		case q.Op == Neg:
			return b.Sub(x, Expr(q.A)), true
		case p.Op == Neg:
			return b.Sub(y, Expr(p.A)), true
		}
	case Sub:
		switch {
		case constants:
			return b.Const(p.Value - q.Value), true
		case b.Is(y, 0):
			return x, true
		case b.Is(x, 0):
			return b.Unary(Neg, y), true
		case q.Op == Neg:
			return b.Add(x, Expr(q.A)), true
		}
	case Mul, Chain:
		return b.simplifyProduct(op, x, y)
	case Div:
		switch {
		case constants:
			return b.Const(p.Value / q.Value), true
		case q.Op == Const && hasExactReciprocal(q.Value):
			return b.Mul(x, b.Const(1/q.Value)), true
		}
	case Pow:
		if q.Op == Const {
			return b.simplifyPower(x, q.Value)
		}
	}
	return 0, false
}

func (b *Builder) simplifyProduct(op Op, x, y Expr) (Expr, bool) {
	p, q := b.code[x], b.code[y]
	switch {
	case b.Is(x, 0) || b.Is(y, 0):
		return b.Const(0), true
	case p.Op == Const && q.Op == Const:
		return b.Const(p.Value * q.Value), true
	case b.Is(x, 1):
		return y, true
	case b.Is(x, -1):
		return b.Unary(Neg, y), true
	case op == Chain && p.Op == Const && !math.IsInf(p.Value, 0):
		return b.Mul(x, y), true
	// Signs move outwards, where sums absorb them.
	case p.Op == Neg:
		return b.Unary(Neg, b.Apply(op, 0, Expr(p.A), y)), true
	case q.Op == Neg:
		return b.Unary(Neg, b.Apply(op, 0, x, Expr(q.A))), true
	}
	return 0, false
}

func (b *Builder) simplifyPower(x Expr, power float64) (Expr, bool) {
	switch power {
	case 0:
		return b.Const(1), true
	case 0.5:
		return b.Unary(Sqrt, x), true
	case 1, 2, 3, 4:
		e := x
		for range int(power) - 1 {
			e = b.Mul(e, x)
		}
		return e, true
	case -1, -2:
		return b.Div(b.Const(1), b.Apply(Pow, 0, x, b.Const(-power))), true
	}
	return 0, false
}

func hasExactReciprocal(v float64) bool {
	fraction, exponent := math.Frexp(v)
	return math.Abs(fraction) == 0.5 && exponent > -1000 && exponent < 1000
}

// reachable marks the instructions that the roots depend on.
func (b *Builder) reachable(roots ...Expr) []bool {
	live := make([]bool, len(b.code))
	for _, root := range roots {
		live[root] = true
	}
	for i := len(live) - 1; i >= 0; i-- {
		if in := b.code[i]; live[i] && in.Op.Operands() > 0 {
			live[in.A] = true
			live[in.B] = live[in.B] || in.Op.Operands() == 2
		}
	}
	return live
}

// Substitute returns root with each key of with replaced by its value.
func (b *Builder) Substitute(root Expr, with map[Expr]Expr) Expr {
	result := make([]Expr, root+1)
	for i, live := range b.reachable(root)[:root+1] {
		in := b.code[i]
		switch e, replaced := with[Expr(i)]; {
		case replaced:
			result[i] = e
		case live && in.Op.Operands() > 0:
			result[i] = b.Apply(in.Op, in.Slot, result[in.A], result[in.B])
		default:
			result[i] = Expr(i)
		}
	}
	return result[root]
}

// Program returns the instructions that the given results need.
func (b *Builder) Program(stores, sums []Expr) *Program {
	p := &Program{}
	position := make([]int, len(b.code))
	for i, live := range b.reachable(append(stores[:len(stores):len(stores)], sums...)...) {
		if !live {
			continue
		}
		in := b.code[i]
		in.A, in.B = position[in.A], position[in.B]
		position[i] = len(p.Code)
		p.Code = append(p.Code, in)
	}
	for _, e := range stores {
		p.Stores = append(p.Stores, position[e])
	}
	for _, e := range sums {
		p.Sums = append(p.Sums, position[e])
	}
	return p
}
