package laplace

import (
	"math"
	"math/rand/v2"

	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/problem"
)

// diagonal is the system of a diagonal K. It costs O(n), all on the host.
type diagonal struct {
	// k, its adjoint and its tangent belong to the tape. adjoint is nil for a constant.
	k, adjoint, tangent []float64
	// w is the curvature factored, and shrink is 1 / (1 + kw).
	w, shrink []float64
}

func newDiagonal(p *problem.Problem, tape *graph.Tape) *diagonal {
	return &diagonal{
		k: tape.Value(p.Variance), adjoint: tape.Adjoint(p.Variance), tangent: tape.Tangent(p.Variance),
		w: make([]float64, p.Latent.Size), shrink: make([]float64, p.Latent.Size),
	}
}

func (d *diagonal) assemble() ([]float64, error) { return d.k, nil }

func (d *diagonal) verify() error { return nil }

func (d *diagonal) multiply(dst, x []float64) {
	for i, k := range d.k {
		dst[i] = k * x[i]
	}
}

func (d *diagonal) factor(w []float64) (halfLogDet float64, exact, ok bool) {
	exact = true
	for i, k := range d.k {
		// A curvature that all but cancels the prior's would make the step far too long.
		if d.w[i] = w[i]; k*w[i] < -0.9 {
			d.w[i], exact = 0, false
		}
		d.shrink[i] = 1 / (1 + k*d.w[i])
		halfLogDet += math.Log1p(k*d.w[i]) / 2
	}
	return halfLogDet, exact, finite(halfLogDet)
}

func (d *diagonal) correct(w []float64) (change float64, ok bool) {
	for i, k := range d.k {
		if d.w[i] != w[i] {
			d.w[i], d.shrink[i] = w[i], 1/(1+k*w[i])
			change += math.Log1p(k*w[i]) / 2
		}
	}
	return change, finite(change)
}

func (d *diagonal) solve(da, dtheta, r []float64) {
	for i, k := range d.k {
		da[i] = d.shrink[i] * r[i]
		dtheta[i] = k * da[i]
	}
}

func (d *diagonal) variances(dst []float64) float64 {
	d.multiply(dst, d.shrink)
	return 0
}

func (d *diagonal) contract(a, u []float64) error {
	for i := range d.adjoint {
		d.adjoint[i] += a[i]*(a[i]/2+u[i]) - d.w[i]*d.shrink[i]/2
	}
	return nil
}

func (d *diagonal) forward(a, b, krb []float64) (func() float64, error) {
	return func() (trace float64) {
		for i, k := range d.k {
			tangent, r := d.tangent[min(i, len(d.tangent)-1)], d.w[i]*d.shrink[i]
			b[i] = tangent * a[i]
			krb[i] = k * r * b[i]
			trace += r * tangent
		}
		return trace
	}, nil
}

func (d *diagonal) drawPrior(dst []float64, rng *rand.Rand) error {
	for i, k := range d.k {
		dst[i] = math.Sqrt(k) * rng.NormFloat64()
	}
	return nil
}

func (d *diagonal) drawPosterior(dst []float64, rng *rand.Rand) error {
	for i, k := range d.k {
		dst[i] = math.Sqrt(k*d.shrink[i]) * rng.NormFloat64()
	}
	return nil
}
