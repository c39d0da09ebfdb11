package fallback

import (
	"slices"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/dense"
	"github.com/lgm-gpu/lgm/internal/vec"
)

func operand(a backend.Matrix, transposed bool) dense.Operand {
	return dense.Operand{Matrix: view(a), Transposed: transposed}
}

func (h *host) NewDesign(n, p int, x []float64, pairing backend.Pairing) backend.Design {
	return h.engine.NewDesign(n, p, x, pairing == backend.SquaredDifference)
}

func (h *host) Gram(dst backend.Matrix, x, y backend.Design, w []float64) {
	h.engine.Gram(view(dst), x.(*dense.Design), y.(*dense.Design), w)
}

func (h *host) GramAdjoint(dw []float64, a backend.Matrix, x backend.Design) {
	h.engine.GramAdjoint(dw, view(a), x.(*dense.Design))
}

func (h *host) Mul(dst backend.Matrix, alpha float64, a backend.Matrix, transposeA bool, b backend.Matrix, transposeB bool, beta float64) {
	h.engine.Mul(view(dst), alpha, operand(a, transposeA), operand(b, transposeB), beta)
}

func (h *host) Cholesky(a backend.Matrix) (halfLogDet float64, ok bool) {
	if !h.engine.Cholesky(view(a)) {
		return 0, false
	}
	return dense.LogDiagonal(view(a)), true
}

func (h *host) Inverse(l backend.Matrix) { h.engine.Inverse(view(l)) }

func (h *host) InvertFactor(l backend.Matrix) {
	m := view(l)
	h.engine.InvertFactor(m)
	for j := range m.Cols {
		clear(m.Column(j)[:j])
	}
}

func (h *host) Correlate(f []float64, a backend.Matrix, z []float64, tolerance float64) (lowest float64) {
	return h.engine.Correlate(f, view(a), z, tolerance)
}

func (h *host) Apply(x []float64, steps []backend.Step) {
	for _, step := range steps {
		rows, cols := step.Matrix.Dims()
		if step.Form == backend.GeneralTranspose {
			rows, cols = cols, rows
		}
		h.vector = slices.Grow(h.vector[:0], max(rows, cols))
		x = x[:cols]
		if step.Scale != nil {
			vec.Mul(h.vector[:cols], x, step.Scale[:cols])
			x = h.vector[:cols]
		}
		y := h.vector[:rows]
		h.multiply(y, step.Form, step.Matrix, x)
		copy(step.Out, y)
		x = y
	}
}

func (h *host) multiply(y []float64, form backend.Form, a backend.Matrix, x []float64) {
	switch form {
	case backend.Symmetric:
		h.engine.MulSymmetric(y, view(a), x)
	case backend.Lower, backend.LowerTranspose:
		h.engine.MulLower(y, operand(a, form == backend.LowerTranspose), x)
	case backend.General, backend.GeneralTranspose:
		h.engine.MulVec(y, operand(a, form == backend.GeneralTranspose), x)
	case backend.Solve:
		h.engine.Solve(y, view(a), x)
	}
}
