package formula_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/diff/fd"

	"github.com/lgm-gpu/lgm/internal/formula"
	"github.com/lgm-gpu/lgm/internal/special"
)

// value runs e on the given scalar inputs.
func value(b *formula.Builder, e formula.Expr, scalars ...float64) float64 {
	p := b.Program([]formula.Expr{e}, nil)
	results := make([]float64, len(p.Code))
	for i, in := range p.Code {
		switch in.Op {
		case formula.Const:
			results[i] = in.Value
		case formula.Scalar:
			results[i] = scalars[in.Slot]
		default:
			results[i] = special.Apply(in.Op, in.Slot, results[in.A], results[in.B])
		}
	}
	return results[p.Stores[0]]
}

func along(b *formula.Builder, e, input formula.Expr) formula.Expr {
	return b.Tangent(e, map[formula.Expr]formula.Expr{input: b.Const(1)})
}

func TestEveryRuleMatchesFiniteDifferences(t *testing.T) {
	for op := formula.Add; op <= formula.LogPhi; op++ {
		for _, at := range [][]float64{{0.37, 1.6}, {2.2, 0.45}, {-0.6, 3}} {
			if at[0] < 0 && (op == formula.Log || op == formula.Sqrt || op >= formula.Pow && op <= formula.DigammaRising || op == formula.Lgamma) {
				continue
			}
			var b formula.Builder
			inputs := []formula.Expr{b.Input(formula.Scalar, 0), b.Input(formula.Scalar, 1)}
			e := b.Apply(op, 0, inputs[0], inputs[1])
			for order := 1; order <= 3; order++ {
				want := fd.Gradient(nil, func(x []float64) float64 { return value(&b, e, x...) }, at, &fd.Settings{Formula: fd.Central})
				for k, adjoint := range b.Adjoints(e, b.Const(1), inputs) {
					for _, got := range []float64{value(&b, adjoint, at...), value(&b, along(&b, e, inputs[k]), at...)} {
						if !(math.Abs(got-want[k]) <= 1e-7*(1+math.Abs(want[k]))) {
							t.Errorf("op %d at %v, order %d in operand %d: %v, want %v", op, at, order, k, got, want[k])
						}
					}
				}
				e = along(&b, e, inputs[0])
			}
		}
	}
}

func TestDerivativesVanishAtZeroDistance(t *testing.T) {
	var b formula.Builder
	d2, rho, power := b.Input(formula.Scalar, 0), b.Input(formula.Scalar, 1), b.Input(formula.Scalar, 2)
	r := b.Unary(formula.Sqrt, b.Div(d2, b.Mul(rho, rho)))
	k := b.Unary(formula.Exp, b.Unary(formula.Neg, b.Apply(formula.Pow, 0, r, power)))
	derivatives := append(b.Adjoints(k, b.Const(1), []formula.Expr{rho, power}), along(&b, k, rho), along(&b, k, power))
	for i, d := range derivatives {
		if got := value(&b, d, 0, 2, 0.8); got != 0 {
			t.Errorf("derivative %d is %v, want 0", i, got)
		}
	}
}

func TestSimplifyingKeepsValues(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	ops := []formula.Op{formula.Add, formula.Sub, formula.Mul, formula.Chain, formula.Div, formula.Pow, formula.Neg}
	for range 3000 {
		var b formula.Builder
		values := []float64{0.7, -1.3, 0, 1, -1, 2, 0.5, 3, 4, -2}
		exprs := []formula.Expr{b.Input(formula.Scalar, 0), b.Input(formula.Scalar, 1)}
		for _, v := range values[2:] {
			exprs = append(exprs, b.Const(v))
		}
		for range 8 {
			op, i, j := ops[rng.IntN(len(ops))], rng.IntN(len(exprs)), rng.IntN(len(exprs))
			want := special.Apply(op, 0, values[i], values[j])
			if !(math.Abs(want) < 100) {
				continue
			}
			e := b.Apply(op, 0, exprs[i], exprs[j])
			got := value(&b, e, values[:2]...)
			if !(math.Abs(got-want) <= 1e-14*math.Abs(want)) {
				t.Fatalf("op %d on %v and %v gives %v, want %v", op, values[i], values[j], got, want)
			}
			exprs, values = append(exprs, e), append(values, got)
		}
	}
}

func TestSharingAndSubstitution(t *testing.T) {
	var b formula.Builder
	x, y := b.Input(formula.Scalar, 0), b.Input(formula.Scalar, 1)
	if b.Mul(x, y) != b.Mul(y, x) {
		t.Error("commuted products are not shared")
	}
	swapped := b.Substitute(b.Div(x, b.Sub(y, x)), map[formula.Expr]formula.Expr{x: y, y: x})
	if got := value(&b, swapped, 5, 1); got != 0.25 {
		t.Errorf("y / (x - y) is %v, want 0.25", got)
	}
}
