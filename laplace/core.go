package laplace

import (
	"math"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/formula"
	"github.com/lgm-gpu/lgm/internal/problem"
)

const epsilon = 0x1p-52

// holding says which function of B a matrix holds.
type holding uint8

const (
	holdsFactor        holding = iota // L
	holdsInverse                      // B⁻¹
	holdsInverseFactor                // L⁻¹
)

// core holds an n×n matrix K on a backend, and factors and inverts B = I + W½KW½.
type core struct {
	backend backend.Backend
	work    *problem.Work
	n       int

	k, b, spare backend.Matrix
	holds       holding
	kDiag       []float64
	// s is W½, raised to a floor that changes no result but lets every formula divide
	// by it: a Cholesky factor keeps its relative accuracy under any diagonal scaling.
	s, inverseS []float64

	scaling, product backend.Kernel
	temp             [3][]float64
	args             backend.Args
	steps            [4]backend.Step
}

func newCore(b backend.Backend, n int, work *problem.Work) core {
	var f formula.Builder
	scaled := f.Mul(f.Mul(f.Input(formula.Row, 0), f.Input(formula.Cell, 0)), f.Input(formula.Col, 0))
	shifted := f.Add(scaled, f.Mul(f.Input(formula.Scalar, 0), f.Input(formula.Eye, 0)))
	vector := func() []float64 { return make([]float64, n) }
	return core{
		backend: b, work: work, n: n, k: b.NewMatrix(n, n), b: b.NewMatrix(n, n),
		kDiag: vector(), s: vector(), inverseS: vector(), temp: [3][]float64{vector(), vector(), vector()},
		scaling: b.Compile(f.Program([]formula.Expr{shifted}, nil), backend.Triangle),
		args: backend.Args{
			Height: n, Width: n, Scalars: make([]float64, 1), Rows: make([][]float64, 1), Cols: make([][]float64, 1),
			Cells: make([]backend.Matrix, 2), Stores: make([]backend.Matrix, 1),
		},
	}
}

func (d *core) scratch() backend.Matrix {
	if d.spare == nil {
		d.spare = d.backend.NewMatrix(d.n, d.n)
	}
	return d.spare
}

// scale sets dst = diag(s) K diag(s) + shift I.
func (d *core) scale(dst backend.Matrix, s []float64, shift float64) {
	d.scaleMatrix(dst, d.k, s, shift)
}

func (d *core) scaleMatrix(dst, src backend.Matrix, s []float64, shift float64) {
	a := &d.args
	a.Scalars[0], a.Rows[0], a.Cols[0], a.Cells[0], a.Cells[1], a.Stores[0] = shift, s, s, src, nil, dst
	d.backend.Map(d.scaling, a)
}

func (d *core) apply(x []float64, steps ...backend.Step) {
	d.backend.Apply(x, d.steps[:copy(d.steps[:], steps)])
}

// setScales sets s from w, and reports whether none of w is negative.
func (d *core) setScales(w []float64) (exact bool) {
	exact = true
	for i, k := range d.kDiag {
		curvature, floor := w[i], 1e-60
		if k > 1 {
			floor /= k
		}
		if curvature < floor {
			curvature, exact = floor, exact && curvature >= 0
		}
		d.s[i] = math.Sqrt(curvature)
		d.inverseS[i] = 1 / d.s[i]
	}
	return exact
}

func (d *core) cholesky() (halfLogDet float64, ok bool) {
	d.scale(d.b, d.s, 1)
	d.holds = holdsFactor
	d.work.Factorisations++
	return d.backend.Cholesky(d.b)
}

// hold makes d.b hold the given function of B.
func (d *core) hold(wanted holding) {
	if d.holds == wanted {
		return
	}
	if d.holds != holdsFactor {
		d.cholesky() // it has succeeded before
	}
	switch d.holds = wanted; wanted {
	case holdsInverse:
		d.backend.Inverse(d.b)
	case holdsInverseFactor:
		d.backend.InvertFactor(d.b)
	}
}

// inverseSteps appends the steps that scale a vector and multiply it by B⁻¹, into out.
func (d *core) inverseSteps(steps []backend.Step, scale, out []float64) []backend.Step {
	step := backend.Step{Form: backend.Solve, Matrix: d.b, Scale: scale, Out: out}
	switch d.holds {
	case holdsInverse:
		step.Form = backend.Symmetric
	case holdsInverseFactor:
		steps = append(steps, backend.Step{Form: backend.Lower, Matrix: d.b, Scale: scale})
		step.Form, step.Scale = backend.LowerTranspose, nil
	}
	return append(steps, step)
}

// shrunkDiagonal sets the diagonal of Σ = (K⁻¹ + W)⁻¹, and estimates the rounding error of
// log det B. It uses ΣᵢᵢWᵢ = 1 - (B⁻¹)ᵢᵢ. Where that cancels it uses Σᵢᵢ = (KW½B⁻¹)ᵢᵢ / W½ᵢ,
// which costs another pass over the matrices.
func (d *core) shrunkDiagonal(dst []float64) (rounding float64) {
	const cancels = 1e-5
	d.hold(holdsInverse)
	inverseDiag, careful := d.temp[0], false
	d.backend.Diagonal(inverseDiag, d.b)
	for i, v := range inverseDiag {
		dst[i] = (1 - v) * d.inverseS[i] * d.inverseS[i]
		rounding += epsilon * v * (1 + d.s[i]*d.s[i]*math.Abs(d.kDiag[i]))
		careful = careful || 1-v < cancels
	}
	if careful {
		sums := d.productRowSums()
		for i, v := range inverseDiag {
			if 1-v < cancels {
				dst[i] = sums[i] * d.inverseS[i]
			}
		}
	}
	return rounding
}

// productRowSums returns (K ∘ B⁻¹) W½1.
func (d *core) productRowSums() []float64 {
	if d.product == nil {
		var f formula.Builder
		product := f.Mul(f.Input(formula.Cell, 0), f.Input(formula.Cell, 1))
		d.product = d.backend.Compile(f.Program([]formula.Expr{product}, nil), backend.Triangle)
	}
	d.args.Cells[0], d.args.Cells[1], d.args.Stores[0] = d.k, d.b, d.scratch()
	d.backend.Map(d.product, &d.args)
	d.apply(d.s, backend.Step{Form: backend.Symmetric, Matrix: d.scratch(), Out: d.temp[1]})
	return d.temp[1]
}
