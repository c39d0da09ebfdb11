package laplace

import (
	"math"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/vec"
)

// negativePart accounts for the m negative curvatures that B leaves out, as an update
// of rank m. With Σ₊ and R₊ for the clipped W,
//
//	Σ = Σ₊ + (KU)(KU)ᵀ,  R = R₊ - UUᵀ,  (I + WK)⁻¹ = (I + W₊K)⁻¹ + U(KU)ᵀ.
//
// The columns of U come one at a time from the Sherman-Morrison formula.
type negativePart struct {
	columns []negativeColumn
	count   int
	block   backend.Matrix
	values  []float64
}

type negativeColumn struct{ u, ku []float64 }

func (p *negativePart) active() []negativeColumn { return p.columns[:p.count] }

func (p *negativePart) addToSolve(da, dtheta, r []float64) {
	for _, column := range p.active() {
		weight := vec.Dot(column.ku, r)
		vec.Axpy(weight, column.u, da)
		vec.Axpy(weight, column.ku, dtheta)
	}
}

func (p *negativePart) addToVariances(variances []float64) {
	for _, column := range p.active() {
		for i, v := range column.ku {
			variances[i] += v * v
		}
	}
}

func (d *dense) correct(w []float64) (change float64, ok bool) {
	p, unit := &d.negative, d.temp[0]
	clear(unit)
	for i, curvature := range w {
		if curvature >= 0 {
			continue
		}
		if p.count == len(p.columns) {
			p.columns = append(p.columns, negativeColumn{make([]float64, d.n), make([]float64, d.n)})
		}
		column := p.columns[p.count]
		unit[i] = 1
		d.solve(column.u, column.ku, unit)
		unit[i] = 0
		// Each update lowers the precision, so the last is positive definite only if
		// all before it are.
		pivot := 1 + curvature*column.ku[i]
		if !(pivot > 0) {
			return 0, false
		}
		change += math.Log(pivot) / 2
		scale := math.Sqrt(-curvature / pivot)
		for j := range column.u {
			column.u[j] *= scale
			column.ku[j] *= scale
		}
		p.count++
	}
	return change, true
}

// foldNegative changes the matrix that holds B⁻¹ so that W½B⁻¹W½ is the true R.
// After that it serves for nothing else.
func (d *dense) foldNegative() {
	const width = 64
	p := &d.negative
	if p.count > 0 && p.block == nil {
		p.block, p.values = d.backend.NewMatrix(width, d.n), make([]float64, width*d.n)
	}
	for first := 0; first < p.count; first += width {
		clear(p.values)
		for k, column := range p.columns[first:min(first+width, p.count)] {
			vec.Mul(p.values[k*d.n:(k+1)*d.n], column.u, d.inverseS)
		}
		d.backend.Upload(p.block, p.values)
		d.backend.Mul(d.b, -1, p.block, true, p.block, false, 1)
	}
}
