// Package mixture summarises finite mixtures of normal distributions. A posterior is one
// when the Laplace approximation is averaged over draws of the hyperparameters.
package mixture

import (
	"cmp"
	"math"
	"slices"

	"github.com/lgm-gpu/lgm/internal/vec"
)

// Summary describes a distribution. Lower and Upper bound a central interval.
type Summary struct {
	Mean, SD, Lower, Median, Upper float64
}

// Unknown is the summary of a quantity that has no value.
func Unknown() Summary {
	nan := math.NaN()
	return Summary{nan, nan, nan, nan, nan}
}

// Mixture has one component for each weight. Its user sets Mean and Variance, and may do
// so again and again. A variance may be 0.
type Mixture struct {
	Mean, Variance []float64

	weights           []float64
	inverseSD, z, pdf []float64
	order             []int
}

// New returns a mixture with the given weights, which sum to 1.
func New(weights []float64) *Mixture {
	vector := func() []float64 { return make([]float64, len(weights)) }
	return &Mixture{weights: weights, Mean: vector(), Variance: vector(), inverseSD: vector(), z: vector(), pdf: vector()}
}

// Load takes component k from mean[k][i] and variance[k][i].
func (m *Mixture) Load(mean, variance [][]float64, i int) *Mixture {
	for k := range m.weights {
		m.Mean[k], m.Variance[k] = mean[k][i], variance[k][i]
	}
	return m
}

// Moments returns the mean and the sd. They hold for components of any shape.
func (m *Mixture) Moments() (mean, sd float64) {
	mean, variance := vec.Dot(m.weights, m.Mean), vec.Dot(m.weights, m.Variance)
	if math.IsInf(mean, 0) {
		return mean, math.Inf(1)
	}
	for k, w := range m.weights {
		variance += w * (m.Mean[k] - mean) * (m.Mean[k] - mean)
	}
	return mean, math.Sqrt(variance)
}

// Positive returns the probability of a value above 0.
func (m *Mixture) Positive() (p float64) {
	for k, w := range m.weights {
		if m.Mean[k] != 0 || m.Variance[k] > 0 {
			p += w * math.Erfc(-m.Mean[k]/math.Sqrt(2*m.Variance[k])) / 2
		}
	}
	return min(p, 1)
}

// Summarise returns the moments, the median, and the central interval that leaves the
// probability tail on each side.
func (m *Mixture) Summarise(tail float64) Summary {
	mean, sd := m.Moments()
	if math.IsNaN(0 * sd) {
		return Unknown()
	}
	if slices.Max(m.Variance) == 0 {
		m.sort()
		return Summary{mean, sd, m.pointQuantile(tail), m.pointQuantile(0.5), m.pointQuantile(1 - tail)}
	}
	for k, v := range m.Variance {
		m.inverseSD[k] = 1 / max(math.Sqrt(v), 1e-30*sd)
	}
	return Summary{mean, sd, m.quantile(tail, mean, sd), m.quantile(0.5, mean, sd), m.quantile(1-tail, mean, sd)}
}

func (m *Mixture) sort() {
	for k := len(m.order); k < len(m.weights); k++ {
		m.order = append(m.order, k)
	}
	slices.SortFunc(m.order, func(a, b int) int { return cmp.Or(cmp.Compare(m.Mean[a], m.Mean[b]), a-b) })
}

// pointQuantile serves where every component is a point.
func (m *Mixture) pointQuantile(p float64) float64 {
	for _, k := range m.order {
		if p -= m.weights[k]; p <= 1e-12 {
			return m.Mean[k]
		}
	}
	return m.Mean[m.order[len(m.order)-1]]
}

// NormalQuantile is the inverse of the standard normal distribution function.
func NormalQuantile(p float64) float64 { return -math.Sqrt2 * math.Erfcinv(2*p) }

// quantile uses Halley's method from the normal with the same moments, and bisection
// where that strays. Cantelli's inequality gives the first bracket.
func (m *Mixture) quantile(p, mean, sd float64) float64 {
	low, high := mean-sd*math.Sqrt((1-p)/p), mean+sd*math.Sqrt(p/(1-p))
	x, lastStep := mean+sd*NormalQuantile(p), high-low
	narrowest := 1 / slices.Max(m.inverseSD)
	for high-low > 1e-12*sd+1e-15*math.Abs(x) {
		cdf, density, slope := m.at(x)
		gap := cdf - p
		if gap < 0 {
			low = x
		} else {
			high = x
		}
		step := gap / density
		step /= max(0.5, 1-step*slope/(2*density))
		switch next := x - step; {
		case math.Abs(gap) < 1e-13:
			return x
		case !(next >= low && next <= high && math.Abs(step) < lastStep/2):
			x, lastStep = (low+high)/2, high-low
		case math.Abs(gap) < 1e-3*min(p, 1-p) && math.Abs(step) < 0.005*narrowest:
			return next // the error falls as its cube
		default:
			x, lastStep = next, math.Abs(step)
		}
	}
	return x
}

// negligibleScore is where the tail of a normal is lost to rounding.
const negligibleScore = 8.5

// at returns the distribution function and its first two derivatives.
func (m *Mixture) at(x float64) (cdf, density, slope float64) {
	for k, mean := range m.Mean {
		z := (x - mean) * m.inverseSD[k]
		m.z[k], m.pdf[k] = z, -z*z/2
	}
	vec.Exp(m.pdf, m.pdf)
	for k, w := range m.weights {
		if z := m.z[k]; z > negligibleScore {
			cdf += 2 * w
		} else if z > -negligibleScore {
			cdf += w * math.Erfc(-z/math.Sqrt2)
		}
		term := w * m.pdf[k] * m.inverseSD[k]
		density += term
		slope -= term * m.z[k] * m.inverseSD[k]
	}
	const peak = 1 / (math.Sqrt2 * math.SqrtPi)
	return cdf / 2, peak * density, peak * slope
}
