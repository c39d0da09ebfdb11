package advi

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/lgm-gpu/lgm/nuts"
)

const (
	initialScale = 0.1
	initialRate  = 0.1
	meanBoost    = 3   // the mean's rate, relative to the scale's
	inertia      = 0.9 // of the mean, which must travel along narrow ridges
	largestScale = 1e100
	// After patience rejected iterations in a row the approximation retreats, and
	// after rejectionLimit the fit fails.
	patience       = 5
	rejectionLimit = 200
)

// ascent climbs the ELBO by stochastic gradients. Each iteration evaluates the
// target at μ ± Lz. With g₊ and g₋ the gradients there, in the coordinates z:
//
//	slope    = (g₊ + g₋)/2      has the mean ∂ELBO/∂μ
//	mismatch = (g₊ - g₋)/2 + z  times zᵀ has the mean ∂ELBO/∂E, for L(I + E)
//
// Both vanish at every z once the approximation equals the target, and neither
// depends on the target's units. The pair keeps a distant mode, which makes g₊
// and g₋ large, out of the gradient of the scale.
type ascent struct {
	target nuts.Target
	random *rand.Rand
	q      *Gaussian
	rate   float64

	z, slope, mismatch []float64
	roughness          []float64 // running root mean square of mismatch
	velocity           []float64
	reach              float64   // the longest step of the mean, in standard deviations
	anchor             []float64 // the last mean around which the target could be evaluated
	x, offset          []float64

	gradients, rejected, rejectedInRow int
}

func newAscent(target nuts.Target, start []float64, cfg Config) *ascent {
	vector := func() []float64 { return make([]float64, len(start)) }
	a := &ascent{
		target: target, random: rand.New(rand.NewPCG(cfg.Seed, 0x61647669)),
		q: zeroGaussian(len(start), cfg.FullRank), rate: initialRate, reach: 1, anchor: slices.Clone(start),
		z: vector(), slope: vector(), mismatch: vector(), roughness: vector(), velocity: vector(), x: vector(), offset: vector(),
	}
	copy(a.q.mean, start)
	for i := range start {
		*a.q.diagonal(i) = initialScale
	}
	return a
}

// evaluate calls the target at a.x. Values that are not finite are a rejection.
func (a *ascent) evaluate(ctx context.Context, gradient []float64) (float64, error) {
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	a.gradients++
	logDensity, err := a.target.LogDensity(a.x, gradient)
	if size := math.Abs(logDensity) + floats.Norm(gradient, 1); err == nil && !(size <= math.MaxFloat64) {
		err = fmt.Errorf("%w: the log density or its gradient is not finite", nuts.ErrReject)
	}
	if errors.Is(err, nuts.ErrReject) {
		a.rejected++
	}
	return logDensity, err
}

// measure sets slope and mismatch from a fresh pair, and returns its estimate of the ELBO.
func (a *ascent) measure(ctx context.Context) (elbo float64, err error) {
	elbo = -a.q.noise(a.z, a.random)
	a.q.multiply(a.offset, a.z)
	for side, gradient := range [...][]float64{a.slope, a.mismatch} {
		floats.AddScaledTo(a.x, a.q.mean, float64(1-2*side), a.offset)
		logDensity, err := a.evaluate(ctx, gradient)
		if err != nil {
			return 0, err
		}
		elbo += logDensity / 2
		a.q.whiten(gradient)
	}
	for i, z := range a.z {
		plus, minus := a.slope[i]/2, a.mismatch[i]/2
		a.slope[i], a.mismatch[i] = plus+minus, plus-minus+z
	}
	return elbo, nil
}

// iterate takes one step. ok is false if its pair was rejected.
func (a *ascent) iterate(ctx context.Context) (elbo float64, ok bool, err error) {
	elbo, err = a.measure(ctx)
	if errors.Is(err, nuts.ErrReject) {
		return 0, false, a.retreat(err)
	}
	if err != nil {
		return 0, false, err
	}
	a.rejectedInRow = 0
	copy(a.anchor, a.q.mean)
	a.normalise()
	a.moveMean()
	return elbo, true, a.moveFactor()
}

// retreat answers a run of rejections by shrinking towards the anchor.
func (a *ascent) retreat(cause error) error {
	if a.rejectedInRow++; a.rejectedInRow >= rejectionLimit {
		return fmt.Errorf("the density could not be evaluated in %d iterations in a row: %s", rejectionLimit, cause.Error())
	}
	if a.rejectedInRow >= patience {
		floats.Add(a.q.mean, a.anchor)
		floats.Scale(0.5, a.q.mean)
		floats.Scale(0.8, a.q.factor)
		clear(a.velocity)
		a.reach = 1
	}
	return nil
}

// normalise divides each coordinate's gradients by its roughness, which is large
// where the target curves more than the approximation. The memory of the
// roughness lengthens as the rate falls, so that its bias vanishes, and it rises
// only by doubling, so that one wild draw does not freeze the coordinate.
func (a *ascent) normalise() {
	keep, take := math.Sqrt(1-a.rate), math.Sqrt(a.rate)
	for i, old := range a.roughness {
		now := math.Hypot(keep*old, take*a.mismatch[i])
		a.roughness[i] = min(now, 2*max(1, old))
		a.slope[i] /= max(1, now)
		a.mismatch[i] /= max(1, now)
	}
}

// moveMean takes a natural-gradient step with inertia. A step beyond the reach is
// shortened, and the reach grows for as long as such steps keep their direction.
func (a *ascent) moveMean() {
	if floats.Norm(a.velocity, math.Inf(1)) > 0.9 && floats.Dot(a.velocity, a.slope) < 0 {
		clear(a.velocity)
		a.reach = 1
	}
	floats.Scale(inertia, a.velocity)
	floats.AddScaled(a.velocity, (1-inertia)*meanBoost*a.rate, a.slope)
	if length := floats.Norm(a.velocity, math.Inf(1)); length > a.reach {
		floats.Scale(a.reach/length, a.velocity)
		a.reach *= 1.2
	} else {
		a.reach = max(1, length)
	}
	a.q.multiply(a.offset, a.velocity)
	floats.Add(a.q.mean, a.offset)
}

// moveFactor multiplies L by I + E, with E the lower triangle of rate·mismatch·zᵀ
// and the diagonal taken on the log scale. Running sums make that n² work. Below
// the diagonal the rate is at most 1/(4n), or the noise of n elements a row would grow.
func (a *ascent) moveFactor() error {
	stretch := a.offset
	for i, z := range a.z {
		stretch[i] = math.Exp(min(max(a.rate/2*a.mismatch[i]*z, -1), 1))
	}
	shear := a.rate * min(1, 1/(4*initialRate*float64(len(a.z))))
	for i := range a.z {
		row, first := a.q.row(i)
		sum := 0.0
		for j := i; j >= first; j-- {
			old := row[j-first]
			row[j-first] = old*stretch[j] + shear*sum*a.z[j]
			sum += old * a.mismatch[j]
		}
		if scale := *a.q.diagonal(i); !(scale < largestScale && scale > 1/largestScale && math.Abs(a.q.mean[i]) < largestScale) {
			return fmt.Errorf("coordinate %d ran away to mean %.3g and scale %.3g: the distribution may be improper", i+1, a.q.mean[i], scale)
		}
	}
	return nil
}
