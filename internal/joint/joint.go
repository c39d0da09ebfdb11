// Package joint is the exact joint density of the hyperparameters and the
// non-centred latent vector z, where θ = Lz and LLᵀ = K. Full HMC and ADVI use it.
package joint

import (
	"cmp"
	"math"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/formula"
	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/vec"
)

// DefaultJitter is the share of itself by which each variance of a dense K is raised,
// so that a singular K has a factor.
const DefaultJitter = 1e-8

// root is a square root L of K.
type root interface {
	// apply evaluates L at the point on the tape, and sets theta = Lz.
	apply(theta, z []float64) error
	// pull sets v = Lᵀg, and adds the adjoints of gᵀLz to the tape.
	pull(v, g, z []float64) error
}

// Density evaluates the joint density. It serves one goroutine.
type Density struct {
	problem    *problem.Problem
	backend    backend.Backend
	tape       *graph.Tape
	likelihood *problem.Likelihood
	root       root
	work       problem.Work

	theta, g, w, third, zeros []float64
}

// New returns a density that keeps its matrices on b.
func New(p *problem.Problem, b backend.Backend, jitter float64) *Density {
	n, tape := p.Latent.Size, graph.NewTape(p.Plan)
	vector := func() []float64 { return make([]float64, n) }
	d := &Density{
		problem: p, backend: b, tape: tape, likelihood: p.NewLikelihood(tape),
		theta: vector(), g: vector(), w: vector(), third: vector(), zeros: vector(),
	}
	if p.Covariance == nil {
		d.root = diagonalRoot{tape.Value(p.Variance), tape.Adjoint(p.Variance)}
	} else {
		d.root = newDenseRoot(p.Covariance.Square(tape, b, n), b, n, jitter)
	}
	return d
}

// Work returns the work done so far.
func (d *Density) Work() problem.Work { return d.work }

// Tape returns the tape of the problem's plan, which stands at the latest phi.
func (d *Density) Tape() *graph.Tape { return d.tape }

// Value returns the log density and θ, which is valid until the next call. The error
// is a *problem.Failure where other points may be fine.
func (d *Density) Value(phi, z []float64) (logDensity float64, theta []float64, err error) {
	d.tape.Forward(phi)
	if d.problem.Covariance != nil {
		d.work.Factorisations++
	}
	err = d.root.apply(d.theta, z)
	if err = cmp.Or(d.backend.Err(), err); err != nil {
		return math.NaN(), nil, err
	}
	standardNormal := -(vec.Dot(z, z) + float64(len(z))*math.Log(2*math.Pi)) / 2
	l := d.likelihood.Derivatives(d.g, d.w, d.third, d.theta)
	return d.tape.Value(d.problem.LogPrior)[0] + standardNormal + l, d.theta, nil
}

// Gradient returns the log density, and sets its gradients in phi and z.
func (d *Density) Gradient(inPhi, inZ, phi, z []float64) (float64, error) {
	value, _, err := d.Value(phi, z)
	if err != nil {
		return value, err
	}
	d.work.Gradients++
	err = d.root.pull(inZ, d.g, z)
	vec.Axpy(-1, z, inZ)
	d.likelihood.Pull(d.theta, d.zeros, d.zeros)
	if adjoint := d.tape.Adjoint(d.problem.LogPrior); adjoint != nil {
		adjoint[0]++
	}
	clear(inPhi)
	d.tape.Reverse(inPhi)
	return value, cmp.Or(d.backend.Err(), err)
}

// diagonalRoot holds the diagonal of K and its adjoint, which is nil for a constant.
type diagonalRoot struct{ k, adjoint []float64 }

func (r diagonalRoot) apply(theta, z []float64) error {
	for i, k := range r.k {
		if k < 0 {
			return problem.NotCovariance("is not positive semi-definite: element %d of its diagonal is %g", i+1, k)
		}
		theta[i] = math.Sqrt(k) * z[i]
	}
	return nil
}

func (r diagonalRoot) pull(v, g, z []float64) error {
	for i, k := range r.k {
		v[i] = math.Sqrt(k) * g[i]
		if r.adjoint != nil && k > 0 {
			r.adjoint[i] += g[i] * z[i] / (2 * math.Sqrt(k))
		}
	}
	return nil
}

// denseRoot is the Cholesky factor. With v = Lᵀg and Mᵢⱼ = v[max(i,j)] z[min(i,j)],
// the cotangent of K is ½L⁻ᵀML⁻¹.
type denseRoot struct {
	backend        backend.Backend
	assembler      *graph.Assembler
	contraction    *graph.Contraction
	l, m, spare    backend.Matrix
	raise, outer   backend.Kernel
	raising, inner backend.Args
	step           [1]backend.Step
}

func newDenseRoot(assembler *graph.Assembler, b backend.Backend, n int, jitter float64) *denseRoot {
	r := &denseRoot{backend: b, assembler: assembler, l: b.NewMatrix(n, n), m: b.NewMatrix(n, n), spare: b.NewMatrix(n, n)}
	raised := func(f *formula.Builder, x formula.Expr) formula.Expr {
		return f.Mul(x, f.Add(f.Const(1), f.Mul(f.Const(jitter), f.Input(formula.Eye, 0))))
	}
	r.contraction = assembler.Contraction(func(o graph.Operands) formula.Expr { return raised(o.Builder, o.Matrix(r.m)) })

	var f formula.Builder
	r.raise = b.Compile(f.Program([]formula.Expr{raised(&f, f.Input(formula.Cell, 0))}, nil), backend.Triangle)
	r.raising = backend.Args{Height: n, Width: n, Cells: []backend.Matrix{r.l}, Stores: []backend.Matrix{r.l}}

	const position, v, z = 0, 1, 2
	row, col := func(slot int) formula.Expr { return f.Input(formula.Row, slot) }, func(slot int) formula.Expr { return f.Input(formula.Col, slot) }
	above := f.Apply(formula.Less, 0, row(position), col(position))
	element := f.Add(f.Mul(above, f.Mul(col(v), row(z))), f.Mul(f.Sub(f.Const(1), above), f.Mul(row(v), col(z))))
	r.outer = b.Compile(f.Program([]formula.Expr{element}, nil), backend.Rectangle)
	vectors := [][]float64{make([]float64, n), nil, nil}
	for i := range n {
		vectors[position][i] = float64(i)
	}
	r.inner = backend.Args{Height: n, Width: n, Rows: vectors, Cols: vectors, Stores: []backend.Matrix{r.m}}
	return r
}

func (r *denseRoot) multiply(dst []float64, form backend.Form, x []float64) {
	r.step[0] = backend.Step{Form: form, Matrix: r.l, Out: dst}
	r.backend.Apply(x, r.step[:])
}

func (r *denseRoot) apply(theta, z []float64) error {
	if err := r.assembler.Assemble(r.l); err != nil {
		return err
	}
	r.backend.Map(r.raise, &r.raising)
	if _, ok := r.backend.Cholesky(r.l); !ok {
		return problem.Failf("the covariance has no Cholesky factor, even with its jitter")
	}
	r.multiply(theta, backend.Lower, z)
	return nil
}

func (r *denseRoot) pull(v, g, z []float64) error {
	b := r.backend
	r.multiply(v, backend.LowerTranspose, g)
	r.inner.Rows[1], r.inner.Rows[2] = v, z
	b.Map(r.outer, &r.inner)
	b.InvertFactor(r.l)
	b.Mul(r.spare, 1, r.m, false, r.l, false, 0)
	b.Mul(r.m, 1, r.l, true, r.spare, false, 0)
	return r.contraction.Run(func() backend.Matrix { return r.spare })
}
