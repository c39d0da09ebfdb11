package graph

import (
	"errors"
	"fmt"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/formula"
	"github.com/lgm-gpu/lgm/internal/vec"
)

// Operands lets a caller's formula read its own vectors and matrices inside a
// kernel of an Assembler. They are read anew each time that the kernel runs.
type Operands struct {
	*formula.Builder
	assembler *Assembler
}

// Vector returns v[i] and v[j].
func (o Operands) Vector(v []float64) (row, col formula.Expr) {
	a := o.assembler
	row, rowSlot := a.fusion.spare(formula.Row)
	col, colSlot := a.fusion.spare(formula.Col)
	a.grow()
	a.frame.rows[rowSlot], a.frame.cols[colSlot] = v, v
	return row, col
}

// Matrix returns m[i, j].
func (o Operands) Matrix(m backend.Matrix) formula.Expr {
	a := o.assembler
	cell, slot := a.fusion.spare(formula.Cell)
	a.grow()
	a.args.Cells[slot] = m
	return cell
}

// triangleWeight returns the element of a symmetric matrix, given as a formula
// for twice its value, weighted so that a sum over the triangle covers it all.
func (a *Assembler) triangleWeight(twice func(Operands) formula.Expr) formula.Expr {
	f := a.fusion
	halved := f.Sub(f.Const(1), f.Mul(f.Const(0.5), f.Input(formula.Eye, 0)))
	return f.Mul(twice(Operands{&f.Builder, a}), halved)
}

// Contraction is the reverse sweep through a Square: it adds the derivatives of
// Σᵢⱼ Ωᵢⱼ Kᵢⱼ to the tape. The cotangent Ω is fused into the kernel, and never stored.
type Contraction struct {
	*Assembler
	kernel  backend.Kernel
	scalars [][]float64
	sums    []float64
	// Each stored matrix that depends on a parameter is overwritten by its cotangent.
	active  []*storedMatrix
	stores  []backend.Matrix
	vectors []vectorAdjoint
	ones    []float64
	buffer  []float64
	step    [1]backend.Step
}

// vectorAdjoint is a kernel whose row or column sums are the adjoint of a vector.
type vectorAdjoint struct {
	kernel  backend.Kernel
	form    backend.Form
	adjoint []float64
}

// Contraction compiles the reverse sweep for the symmetric cotangent Ω. twice
// gives the formula for 2Ωᵢⱼ.
func (a *Assembler) Contraction(twice func(Operands) formula.Expr) *Contraction {
	f := a.fusion
	c := &Contraction{Assembler: a, ones: make([]float64, a.args.Height), buffer: make([]float64, a.args.Height)}
	for i := range c.ones {
		c.ones[i] = 1
	}
	unweight := f.Mul(f.Const(0.5), f.Add(f.Const(1), f.Input(formula.Eye, 0)))
	var stores, sums []formula.Expr
	for _, d := range f.adjoints(a.root, a.triangleWeight(twice)) {
		switch d.op {
		case formula.Scalar:
			c.scalars, sums = append(c.scalars, a.tape.Adjoint(d.node)), append(sums, d.value)
		case formula.Cell:
			s := a.stored[d.slot]
			c.active, c.stores = append(c.active, s), append(c.stores, s.matrix)
			cotangent := f.Mul(d.value, unweight)
			if s.node.Pairing == backend.SquaredDifference {
				// Where a distance is 0 so is its derivative, though the cotangent may be infinite.
				cotangent = f.Chain(cotangent, f.Apply(formula.Less, 0, f.Const(0), d.expr))
			}
			stores = append(stores, cotangent)
			if s.node.Kind == GramOf {
				c.buffer = grown(c.buffer, max(len(c.buffer), s.node.Args[2].Len()))
			}
		default:
			v := vectorAdjoint{form: backend.Lower, adjoint: a.tape.Adjoint(d.node)}
			if d.op == formula.Col {
				v.form = backend.LowerTranspose
			}
			v.kernel = a.backend.Compile(f.Program([]formula.Expr{d.value}, nil), a.domain)
			c.vectors = append(c.vectors, v)
		}
	}
	if len(stores)+len(sums) > 0 {
		c.kernel, c.sums = a.backend.Compile(f.Program(stores, sums), a.domain), make([]float64, len(sums))
	}
	return c
}

// Run does the sweep, once after each Assemble. scratch is called only if a spare
// matrix is needed. Only a user's Go code can make it fail.
func (c *Contraction) Run(scratch func() backend.Matrix) error {
	for _, v := range c.vectors {
		sums := c.buffer[:len(c.ones)]
		c.store(v.kernel, scratch(), nil)
		c.step[0] = backend.Step{Form: v.form, Matrix: scratch(), Out: sums}
		c.backend.Apply(c.ones, c.step[:])
		vec.Axpy(1, sums, v.adjoint)
	}
	if c.kernel == nil {
		return nil
	}
	c.run(c.kernel, c.stores, c.sums)
	for k, adjoint := range c.scalars {
		adjoint[0] += c.sums[k]
	}
	for _, s := range c.active {
		if s.node.Kind == External {
			if err := c.pullExternal(s); err != nil {
				return fmt.Errorf("the adjoint written in Go: %w", err)
			}
			continue
		}
		adjoint := c.tape.Adjoint(s.node.Args[2])
		c.backend.GramAdjoint(c.buffer[:len(adjoint)], s.matrix, s.x)
		vec.Axpy(1, c.buffer[:len(adjoint)], adjoint)
	}
	return nil
}

func (c *Contraction) pullExternal(s *storedMatrix) error {
	n := c.args.Height
	cotangent := make([]float64, n*n)
	c.backend.Download(cotangent, s.matrix)
	for i := range n {
		for j := range i {
			cotangent[j*n+i] = cotangent[i*n+j]
		}
	}
	gradients := make([][]float64, len(s.node.Args))
	for k, arg := range s.node.Args {
		gradients[k] = make([]float64, arg.Len())
	}
	if err := s.node.Code.Adjoint(c.externalArgs(s.node), n, cotangent, gradients); err != nil {
		return err
	}
	for k, arg := range s.node.Args {
		if arg.Active {
			vec.Axpy(1, gradients[k], c.tape.Adjoint(arg))
		}
	}
	return nil
}

// Derivative is a forward sweep through a Square.
type Derivative struct {
	*Assembler
	kernel backend.Kernel
	grams  []func()
}

// Derivative compiles the forward sweep. twice gives the formula for 2Rᵢⱼ, where R
// is the symmetric matrix against which Run takes a trace.
func (a *Assembler) Derivative(twice func(Operands) formula.Expr) (*Derivative, error) {
	d := &Derivative{Assembler: a}
	f := a.fusion
	tangent, carriers := f.tangent(a.root)
	a.grow()
	a.frame.attach(carriers, a.tape.Tangent)
	for _, s := range a.stored {
		for _, carrier := range carriers {
			if carrier.node != s.node {
				continue
			}
			if s.node.Kind == External {
				return nil, errors.New("a covariance with a supplied adjoint has no forward sweep")
			}
			dst, w := a.backend.NewMatrix(s.matrix.Dims()), a.tape.Tangent(s.node.Args[2])
			a.args.Cells[carrier.slot] = dst
			d.grams = append(d.grams, func() { a.backend.Gram(dst, s.x, s.x, w) })
		}
	}
	trace := f.Mul(tangent, a.triangleWeight(twice))
	d.kernel = a.backend.Compile(f.Program([]formula.Expr{tangent}, []formula.Expr{trace}), a.domain)
	return d, nil
}

// Run sets dst to K′, the derivative along the tape's last Push, and returns tr(RK′).
func (d *Derivative) Run(dst backend.Matrix) float64 {
	for _, gram := range d.grams {
		gram()
	}
	d.store(d.kernel, dst, d.sum[:])
	return d.sum[0]
}
