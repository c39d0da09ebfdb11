package special

import (
	"fmt"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/lgm-gpu/lgm/internal/formula"
)

func TestAgainstHighPrecision(t *testing.T) {
	text, err := os.ReadFile("testdata/reference.txt")
	if err != nil || len(text) == 0 {
		t.Fatal("no reference values:", err)
	}
	ops := map[string]formula.Op{
		"Exp": formula.Exp, "Log": formula.Log, "InvLogit": formula.InvLogit, "Log1pExp": formula.Log1pExp,
		"Lgamma": formula.Lgamma, "LogPhi": formula.LogPhi,
		"LogRising": formula.LogRising, "DigammaRising": formula.DigammaRising,
	}
	for line := range strings.Lines(string(text)) {
		var name string
		var order int
		var a, b, want float64
		if _, err := fmt.Sscan(line, &name, &order, &a, &b, &want); err != nil {
			t.Fatal(err)
		}
		relative := 1e-14
		if name == "LogPhi" && order > 1 {
			relative = 1e-13 // these cancel just above the switch to the continued fraction
		}
		tolerance := relative*math.Abs(want) + 0x1p-1022
		if name == "Lgamma" && order == 0 {
			tolerance += 0x1p-52 // next to a root, such as -2.747, only the absolute error is small
		}
		if got := Apply(ops[name], order, a, b); !(math.Abs(got-want) <= tolerance) {
			t.Errorf("%s %d of %v and %v is %v, want %v", name, order, a, b, got, want)
		}
	}
}

func TestClosedFormsAndLimits(t *testing.T) {
	inf, nan := math.Inf(1), math.NaN()
	for _, test := range []struct {
		op         formula.Op
		slot       int
		a, b, want float64
	}{
		{formula.Add, 0, 5, 2, 7},
		{formula.Sub, 0, 5, 2, 3},
		{formula.Mul, 0, 0, inf, nan},
		{formula.Chain, 0, 5, 2, 10},
		{formula.Chain, 0, 0, inf, 0},
		{formula.Chain, 0, nan, 0, 0},
		{formula.Div, 0, 5, 2, 2.5},
		{formula.Pow, 0, -2, 3, -8},
		{formula.Pow, 0, 0x1p-1072, 1.0 / 1072, 0.5},
		{formula.Equal, 0, 2, 2, 1},
		{formula.Equal, 0, nan, nan, 0},
		{formula.Less, 0, 2, 5, 1},
		{formula.Less, 0, 2, 2, 0},
		{formula.LogRising, 0, 3, 2, math.Log(12)},
		{formula.DigammaRising, 0, 3, 2, 7.0 / 12},
		{formula.DigammaRising, 0, -0.5, 1, -2},
		{formula.Neg, 0, 2, 0, -2},
		{formula.Exp, 0, -720, 0, 0},
		{formula.Exp, 0, 710, 0, inf},
		{formula.Expm1, 0, math.Ln2, 0, 1},
		{formula.Log, 0, 0, 0, -inf},
		{formula.Log, 0, -1, 0, nan},
		{formula.Log1p, 0, 1, 0, math.Ln2},
		{formula.Sqrt, 0, 9, 0, 3},
		{formula.Abs, 0, -2, 0, 2},
		{formula.Sign, 0, -2, 0, -1},
		{formula.Sign, 0, 0, 0, 0},
		{formula.Floor, 0, -2.5, 0, -3},
		{formula.Sin, 0, math.Pi / 6, 0, 0.5},
		{formula.Cos, 0, math.Pi / 3, 0, 0.5},
		{formula.Tan, 0, math.Pi / 4, 0, 1},
		{formula.Atan, 0, 1, 0, math.Pi / 4},
		{formula.Tanh, 0, math.Ln2, 0, 0.6},
		{formula.Erf, 0, -inf, 0, -1},
		{formula.Erfc, 0, -inf, 0, 2},
		{formula.InvLogit, 0, -inf, 0, 0},
		{formula.InvLogit, 0, inf, 0, 1},
		{formula.Log1pExp, 0, -inf, 0, 0},
		{formula.Log1pExp, 0, inf, 0, inf},
		{formula.Lgamma, 1, inf, 0, inf},
		{formula.Lgamma, 1, -3, 0, nan},
		{formula.Lgamma, 2, -3, 0, inf},
		{formula.Lgamma, 2, 1, 0, math.Pi * math.Pi / 6},
		{formula.LogPhi, 0, -inf, 0, -inf},
		{formula.LogPhi, 2, -inf, 0, -1},
		{formula.LogPhi, 3, inf, 0, 0},
	} {
		got := Apply(test.op, test.slot, test.a, test.b)
		if got != test.want && !(math.Abs(got/test.want-1) < 1e-15) && (!math.IsNaN(got) || !math.IsNaN(test.want)) {
			t.Errorf("%+v: got %v", test, got)
		}
	}
}

func TestNaNIsNeverHidden(t *testing.T) {
	for op := formula.Add; op <= formula.LogPhi; op++ {
		for slot := range 4 {
			got := Apply(op, slot, math.NaN(), 2)
			if !math.IsNaN(got) && op != formula.Equal && op != formula.Less {
				t.Errorf("op %d, slot %d turns NaN into %v", op, slot, got)
			}
		}
	}
}
