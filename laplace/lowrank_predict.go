package laplace

import (
	"errors"
	"math"
	"math/rand/v2"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/vec"
)

// Where K = diag(d) + ZΛZᵀ, answers come from the posterior of β itself. Going through
// R would subtract numbers that agree in more digits the more rows there are.

// coefficients returns the posterior mean of β, PZᵀc∘(Wθ + a), after a Solve or a Pin.
func (l *lowRank) coefficients(at *iterate, a []float64) []float64 {
	vec.Mul(l.long, l.w, at.theta)
	vec.Axpy(1, a, l.long)
	beta := l.short[1]
	steps := append(l.steps[:0], backend.Step{Form: backend.GeneralTranspose, Matrix: l.z, Scale: l.shrink})
	l.backend.Apply(l.long, l.inverseSteps(steps, l.s, beta))
	vec.Mul(beta, beta, l.s)
	return beta
}

// combine sets the posterior moments of Cβ, for the row-major matrix c.
func (l *lowRank) combine(mean, variance, c []float64, s *Solver) {
	beta, r := l.coefficients(&s.at, s.a), l.n
	for j := range mean {
		mean[j] = vec.Dot(c[j*r:(j+1)*r], beta)
	}
	design := l.backend.NewDesign(r, len(mean), transpose(c, len(mean), r), backend.Product)
	defer design.Free()
	l.quadraticForms(variance, design)
}

// lowRankMarginals replaces the prior moments of the new points by their posterior ones.
// What Z does not explain of a new point, such as the effect of a new group, keeps its prior.
func (p *Predictor) lowRankMarginals(l *lowRank, mean, variance []float64, first int) {
	count, r := len(mean), l.n
	z := p.target.LowRank.Rows(first, count, true)
	means, variances := make([]float64, count), make([]float64, count)
	l.combine(means, variances, z, p.solver)
	for j, element := range p.target.Known[first : first+count] {
		if element >= 0 {
			continue
		}
		explained := 0.0
		for k, v := range z[j*r : (j+1)*r] {
			explained += l.lambda[k] * v * v
		}
		if variance[j] -= explained; variance[j] < float64(r+4)*epsilon*explained {
			variance[j] = 0 // all that is left is rounding
		}
		mean[j], variance[j] = means[j], variance[j]+variances[j]
	}
}

// lowRankDraw draws β, and what Z does not explain from its prior.
func (p *Predictor) lowRankDraw(l *lowRank, dst []float64, rng *rand.Rand) error {
	s, b, m, r := p.solver, l.backend, len(dst), l.n
	z := p.target.LowRank.Rows(0, m, true)
	if err := p.assembleJoint(m); err != nil {
		return err
	}
	roots, scaled := b.NewMatrix(m, r), make([]float64, m*r)
	defer roots.Free()
	for j := range m {
		vec.Mul(scaled[j*r:(j+1)*r], z[j*r:(j+1)*r], l.s)
	}
	b.Upload(roots, scaled)
	b.Mul(p.covariance, -1, roots, false, roots, true, 1)
	if err := p.correlate(dst, r, rng); err != nil {
		return err
	}
	beta, deviation := l.coefficients(&s.at, s.a), l.drawCoefficients(rng)
	for j, element := range p.target.Known {
		row := z[j*r : (j+1)*r]
		switch {
		case element < 0:
			dst[j] += vec.Dot(row, beta) + vec.Dot(row, deviation)
		case s.solved:
			c := l.shrink[element]
			dst[j] = s.at.theta[element] + c*vec.Dot(row, deviation) + math.Sqrt(c)*dst[j]
		default:
			dst[j] = s.at.theta[element]
		}
	}
	return requireFinite(dst, []float64{0})
}

// fingerprints returns a hash of each of the first count columns of a row-major matrix.
func fingerprints(x []float64, cols, count int) []uint64 {
	const multiplier = 0x9e3779b97f4a7c15
	hashes := make([]uint64, count)
	for start := 0; start < len(x); start += cols {
		for j, v := range x[start : start+count] {
			if v == 0 {
				v = 0 // -0 and 0 are one value
			}
			h := (hashes[j] ^ math.Float64bits(v)) * multiplier
			hashes[j] = h ^ h>>29
		}
	}
	return hashes
}

// lowRankCoefficients finds each column of x among those of Z. Where Z has it more than
// once, the data tell only of the sum of those coefficients, of which this is a share.
func (r *Regression) lowRankCoefficients(l *lowRank, mean, variance, prior, x []float64) error {
	if r.columns == nil {
		r.columns = map[uint64][]int{}
		for k, h := range fingerprints(l.form.Rows(0, len(l.d), false), l.n, l.n) {
			r.columns[h] = append(r.columns[h], k)
		}
	}
	shares, own := make([]float64, len(prior)*l.n), make([]float64, len(prior))
	for j, h := range fingerprints(x, len(x)/len(l.d), len(prior)) {
		total := 0.0
		for _, k := range r.columns[h] {
			total += l.lambda[k]
		}
		switch excess := total - prior[j]; {
		case excess < -1e-9*prior[j]:
			return errors.New("a covariate is not among the columns of the covariance's low-rank form")
		case prior[j] == 0:
			continue
		case excess > 1e-14*total:
			own[j] = prior[j] * excess / total
		}
		for _, k := range r.columns[h] {
			shares[j*l.n+k] = prior[j] / total
		}
	}
	l.combine(mean[:len(prior)], variance[:len(prior)], shares, r.solver)
	vec.Axpy(1, own, variance[:len(prior)])
	return nil
}

// pin makes θ the data of β, with the curvature w.
func (l *lowRank) pin(s *Solver) error {
	clear(s.a)
	if _, _, ok := l.factor(s.at.w); !ok {
		return problem.Failf("the coefficients cannot be recovered from a draw of the latent vector")
	}
	return nil
}
