package gpu

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lgm-gpu/lgm/internal/formula"
)

// translation is a formula as OpenCL C. It numbers the inputs that the formula reads
// from 0, so that gaps in their slots cost no transfer.
type translation struct {
	source string
	// These list the slots that are read, in the kernel's order.
	scalars, rows, cols, cells []int
	// work is about the number of operations for one element.
	work int
}

// spelling returns an operation in OpenCL C, with a verb for each operand, or "" if
// a matrix program may not hold it.
func spelling(in formula.Instr) string {
	if in.Op == formula.Lgamma || in.Op == formula.LogPhi {
		return map[formula.Instr]string{
			{Op: formula.Lgamma}: "log_gamma(%s)", {Op: formula.Lgamma, Slot: 1}: "digamma(%s)",
			{Op: formula.LogPhi}: "log_phi(%s)", {Op: formula.LogPhi, Slot: 1}: "log_phi_slope(%s)",
		}[formula.Instr{Op: in.Op, Slot: in.Slot}]
	}
	return map[formula.Op]string{
		formula.Add: "%s + %s", formula.Sub: "%s - %s", formula.Mul: "%s * %s", formula.Div: "%s / %s",
		formula.Chain: "chain(%s, %s)", formula.Pow: "power(%s, %s)",
		formula.Equal: "equal(%s, %s)", formula.Less: "less(%s, %s)",
		formula.Neg: "-%s", formula.Abs: "fabs(%s)", formula.Sign: "signum(%s)", formula.Floor: "floor(%s)",
		formula.Exp: "exponential(%s)", formula.Expm1: "expm1(%s)", formula.Sqrt: "sqrt(%s)",
		formula.Log: "log(%s)", formula.Log1p: "log1p(%s)",
		formula.Sin: "sin(%s)", formula.Cos: "cos(%s)", formula.Tan: "tan(%s)",
		formula.Atan: "atan(%s)", formula.Tanh: "tanh(%s)", formula.Erf: "erf(%s)", formula.Erfc: "erfc(%s)",
		formula.InvLogit: "inv_logit(%s)", formula.Log1pExp: "log1p_exp(%s)",
	}[in.Op]
}

// translate fills in the template kernels/map.cl.
func translate(p *formula.Program) (*translation, error) {
	t := &translation{work: elementWork}
	var setup, body, matrices []string
	varies := make([]bool, len(p.Code))
	for k, in := range p.Code {
		expression := t.expression(in)
		if expression == "" {
			return nil, fmt.Errorf("operation %d with slot %d cannot be applied to a matrix", in.Op, in.Slot)
		}
		operands := in.Op.Operands()
		varies[k] = in.Op > formula.Scalar && operands == 0 || operands > 0 && varies[in.A] || operands > 1 && varies[in.B]
		line := fmt.Sprintf("const real %s = %s;", temporary(k), expression)
		if varies[k] {
			body = append(body, line)
			t.work += operationWork(in.Op)
		} else {
			setup = append(setup, line)
		}
	}
	for k := range t.cells {
		matrices = append(matrices, fmt.Sprintf(", Values cell%d", k))
	}
	for k, result := range p.Stores {
		matrices = append(matrices, fmt.Sprintf(", Values store%d", k))
		body = append(body, fmt.Sprintf("STORE(store%d, %s);", k, temporary(result)))
	}
	for k, result := range p.Sums {
		body = append(body, fmt.Sprintf("SUM(%d, %s);", k, temporary(result)))
	}
	t.source = macro("MATRICES", matrices) + fmt.Sprintf("#define SUMS %d\n", len(p.Sums)) +
		macro("SETUP", setup) + macro("BODY", body) + joinFiles("prelude", "functions", "map")
	return t, nil
}

func (t *translation) expression(in formula.Instr) string {
	switch in.Op {
	case formula.Const:
		// Bits are exact, and cover ∞ and NaN too.
		return fmt.Sprintf("as_double(%#xUL)", math.Float64bits(in.Value))
	case formula.Scalar:
		return fmt.Sprintf("SCALAR(%d)", number(&t.scalars, in.Slot))
	case formula.Row:
		return fmt.Sprintf("ROW(%d)", number(&t.rows, in.Slot))
	case formula.Col:
		return fmt.Sprintf("COL(%d)", number(&t.cols, in.Slot))
	case formula.Cell:
		return fmt.Sprintf("CELL(cell%d)", number(&t.cells, in.Slot))
	case formula.Eye:
		return "EYE"
	}
	withA := strings.Replace(spelling(in), "%s", temporary(in.A), 1)
	return strings.Replace(withA, "%s", temporary(in.B), 1)
}

func operationWork(op formula.Op) int {
	if op <= formula.Chain {
		return 2
	}
	return 50
}

// number returns the place of slot in the list, to which it adds it if need be.
func number(slots *[]int, slot int) int {
	if !slices.Contains(*slots, slot) {
		*slots = append(*slots, slot)
	}
	return slices.Index(*slots, slot)
}

func temporary(instruction int) string { return fmt.Sprintf("t%d", instruction) }

func macro(name string, lines []string) string {
	return strings.Join(append([]string{"#define " + name}, lines...), " \\\n  ") + "\n"
}
