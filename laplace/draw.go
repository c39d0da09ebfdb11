package laplace

import (
	"math/rand/v2"

	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/vec"
)

// drawPrior factors the correlation matrix with pivoting, so K may be singular, needs
// no jitter, and may mix very different scales.
func (d *dense) drawPrior(dst []float64, rng *rand.Rand) error {
	const clearlyNegative = -0.01
	scales := d.toCorrelation()
	d.scale(d.scratch(), scales, 0)
	d.work.Factorisations++
	lowest := d.backend.Correlate(dst, d.scratch(), fillNormal(d.temp[1], rng), float64(d.n)*epsilon)
	if !(lowest >= clearlyNegative) {
		return problem.NotCovariance("is not positive semi-definite: a conditional variance is %.2g times the marginal one", lowest)
	}
	for i, scale := range scales {
		dst[i] /= scale
	}
	return nil
}

// drawPosterior uses f - KW½B⁻¹(W½f + e), with f from the prior and e standard normal.
func (d *dense) drawPosterior(dst []float64, rng *rand.Rand) error {
	if err := d.drawPrior(dst, rng); err != nil {
		return err
	}
	r, da, dtheta := d.temp[0], d.temp[1], d.temp[2]
	for i, s := range d.s {
		r[i] = s * (s*dst[i] + rng.NormFloat64())
	}
	// That formula needs W ≥ 0. The negative part adds its variance separately.
	count := d.negative.count
	d.negative.count = 0
	d.solve(da, dtheta, r)
	d.negative.count = count
	vec.Axpy(-1, dtheta, dst)
	for _, column := range d.negative.active() {
		vec.Axpy(rng.NormFloat64(), column.ku, dst)
	}
	return nil
}
