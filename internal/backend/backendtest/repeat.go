package backendtest

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/lgm-gpu/lgm/internal/backend"
)

// repeat calls every method twice on the same values, in fresh matrices and
// after other work, and wants the same bits.
func (c *trial) repeat() {
	seed := c.random.Uint64()
	first := c.everything(seed)
	second := c.everything(seed)
	c.alive()
	for name, values := range first {
		if !slices.EqualFunc(values, second[name], func(a, b float64) bool {
			return !math.IsNaN(a) && math.Float64bits(a) == math.Float64bits(b)
		}) {
			c.Errorf("%s gave NaN, or different bits the second time", name)
		}
	}
}

func (c *trial) everything(seed uint64) map[string][]float64 {
	c.random = rand.New(rand.NewPCG(seed, 0))
	n, p := c.n, c.other()
	results := map[string][]float64{}
	triangle := func(m backend.Matrix) []float64 { return lower(c.download(m), 0).RawMatrix().Data }

	_, results["Map"] = c.runMap(c.kernel(contractionProgram, backend.Triangle), backend.Triangle, c.mapArgs(n, n))

	x, k := c.design(n, p, backend.Product, 0).handle, c.blank(n, n)
	c.device.Gram(k, x, x, c.vector(p))
	results["Gram"] = triangle(k)

	b := c.definite()
	l := c.upload(poisoned(b))
	halfLogDet, _ := c.device.Cholesky(l)
	results["Cholesky"] = append(triangle(l), halfLogDet)

	results["Apply"] = unset(n)
	c.device.Apply(c.vector(n), []backend.Step{
		{Form: backend.Symmetric, Matrix: k},
		{Form: backend.Solve, Matrix: l, Scale: c.vector(n)},
		{Form: backend.LowerTranspose, Matrix: k},
		{Form: backend.Lower, Matrix: k, Out: results["Apply"]},
	})

	c.device.Inverse(l)
	results["Inverse"] = triangle(l)

	results["GramAdjoint"] = unset(p)
	c.device.GramAdjoint(results["GramAdjoint"], l, x)

	root := c.factor(b)
	c.device.InvertFactor(root)
	c.device.Mul(k, 1, root, true, root, false, 0)
	results["InvertFactor and Mul"] = triangle(k)

	results["Correlate"] = unset(n)
	c.device.Correlate(results["Correlate"], k, c.vector(n), pivotTolerance)
	return results
}
