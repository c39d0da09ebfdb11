package backendtest

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/lgm-gpu/lgm/internal/backend"
)

// operator is a step beside the full matrix that it multiplies by.
type operator struct {
	name   string
	form   backend.Form
	matrix backend.Matrix
	dense  mat.Matrix
}

// operators returns every form, in an order whose shapes chain.
func (c *trial) operators() []operator {
	s, b, g := c.symmetric(), c.definite(), c.general(c.other(), c.n)
	triangle, general := c.upload(poisoned(s)), c.upload(g)
	return []operator{
		{"Symmetric", backend.Symmetric, triangle, s},
		{"Solve", backend.Solve, c.factor(b), c.invert(b)},
		{"General", backend.General, general, g},
		{"GeneralTranspose", backend.GeneralTranspose, general, g.T()},
		{"Lower", backend.Lower, triangle, lower(s, 0)},
		{"LowerTranspose", backend.LowerTranspose, triangle, lower(s, 0).T()},
	}
}

func (c *trial) apply() {
	operators := c.operators()
	for _, o := range operators {
		single := []operator{o}
		c.chain(o.name, single, never, always)
		c.chain(o.name+" with Scale", single, always, always)
	}
	c.chain("every step kept", operators, func(k int) bool { return k%2 == 0 }, always)
	c.chain("some steps kept", operators, func(k int) bool { return k%2 == 1 }, func(k int) bool { return k == 2 || k == 5 })
	c.chain("last step dropped", operators[:2], never, func(k int) bool { return k == 0 })

	for _, o := range operators {
		rows, cols := o.dense.Dims()
		if rows != cols {
			continue
		}
		x := c.vector(cols)
		want := times(o.dense, times(o.dense, x))
		step := backend.Step{Form: o.form, Matrix: o.matrix, Out: x}
		c.device.Apply(x, []backend.Step{step, step})
		c.checkVector(o.name+" twice in place", x, want, tolerance(want))
	}
}

func always(int) bool { return true }
func never(int) bool  { return false }

// chain applies the operators in one call. The two predicates say which steps
// have a Scale and which an Out.
func (c *trial) chain(name string, operators []operator, scaled, kept func(step int) bool) {
	c.Helper()
	_, length := operators[0].dense.Dims()
	x := c.vector(length)
	original, value := slices.Clone(x), slices.Clone(x)
	steps, wants := make([]backend.Step, len(operators)), make([][]float64, len(operators))
	for k, o := range operators {
		steps[k] = backend.Step{Form: o.form, Matrix: o.matrix}
		if scaled(k) {
			steps[k].Scale = c.vector(len(value))
			floats.Mul(value, steps[k].Scale)
		}
		value = times(o.dense, value)
		wants[k] = slices.Clone(value)
		if kept(k) {
			steps[k].Out = unset(len(value))
		}
	}

	before := c.device.Counts()
	c.device.Apply(x, steps)
	after := c.device.Counts()
	if after.Waits > before.Waits+1 || after.MatrixTransfers != before.MatrixTransfers {
		c.Errorf("%s: counts went from %+v to %+v, want at most one wait and no transfer", name, before, after)
	}
	c.checkVector(name+", x", x, original, 0)
	for k, step := range steps {
		if step.Out != nil {
			c.checkVector(fmt.Sprintf("%s, step %d", name, k), step.Out, wants[k], tolerance(wants[k]))
		}
	}
}

func tolerance(want []float64) float64 {
	return roundoff * max(1, floats.Norm(want, math.Inf(1)))
}

func times(a mat.Matrix, x []float64) []float64 {
	var y mat.VecDense
	y.MulVec(a, mat.NewVecDense(len(x), x))
	return y.RawVector().Data
}
