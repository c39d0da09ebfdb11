package stats

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
)

// directLags is about the number of dot products that cost as much as the
// Fourier transforms. Chains that mix well need far fewer lags than this.
const directLags = 200

// autocovariance gives the mean autocovariance of centred chains, lag by lag.
type autocovariance struct {
	x        []float64 // chains of n draws, end to end
	n        int
	all      []float64 // every lag, once directLags is passed
	fft      *fourier.FFT
	padded   []float64
	spectrum []complex128
	power    []complex128
}

// ess returns the effective sample size of chains of n draws laid end to end in
// x, which it centres in place.
func (a *autocovariance) ess(x []float64, n int) float64 {
	if n < 3 || degenerate(x) {
		return math.NaN()
	}
	means := make([]float64, 0, 32)
	for chain := range slices.Chunk(x, n) {
		mean := Mean(chain)
		means = append(means, mean)
		floats.AddConst(-mean, chain)
	}
	a.x, a.n, a.all = x, n, a.all[:0]
	spread := a.at(0)
	within := spread * float64(n) / float64(n-1)
	total := spread + variance(means, Mean(means))
	if math.IsInf(total, 0) {
		return math.NaN()
	}
	tau := correlationTime(n, func(lag int) float64 { return 1 - (within-a.at(lag))/total })
	size := float64(len(x))
	return size / max(tau, 1/math.Log10(size))
}

// correlationTime is Geyer's initial monotone sequence estimator: it adds pairs
// of autocorrelations while they are positive, each capped by the one before.
// The even lag of the pair that ends the sum is added too, which steadies the
// estimate for antithetic chains.
func correlationTime(n int, rho func(lag int) float64) float64 {
	even, pair := 1.0, 1+rho(1)
	lag, sum, ceiling := 0, 0.0, math.Inf(1)
	for lag < n-5 && pair > 0 {
		ceiling = min(ceiling, pair)
		sum += ceiling
		lag += 2
		even = rho(lag)
		pair = even + rho(lag+1)
	}
	if lag == 0 {
		return 2 // as in R's posterior: with no pair to go on, half the draws count
	}
	if pair < 0 {
		even = max(even, 0)
	}
	return 2*sum - 1 + even
}

func (a *autocovariance) at(lag int) float64 {
	if lag >= directLags {
		if len(a.all) == 0 {
			a.transform()
		}
		return a.all[lag]
	}
	var sum float64
	for chain := range slices.Chunk(a.x, a.n) {
		sum += floats.Dot(chain[lag:], chain[:a.n-lag])
	}
	return sum / float64(len(a.x))
}

// transform finds every lag as the inverse transform of the summed power spectra.
func (a *autocovariance) transform() {
	size := 1 << bits.Len(uint(2*a.n-1)) // the padding keeps lags from wrapping round
	if len(a.padded) != size {
		a.fft, a.padded = fourier.NewFFT(size), make([]float64, size)
		a.spectrum, a.power = make([]complex128, size/2+1), make([]complex128, size/2+1)
	}
	clear(a.power)
	clear(a.padded)
	for chain := range slices.Chunk(a.x, a.n) {
		copy(a.padded, chain)
		for i, c := range a.fft.Coefficients(a.spectrum, a.padded) {
			a.power[i] += complex(real(c)*real(c)+imag(c)*imag(c), 0)
		}
	}
	a.all = a.fft.Sequence(resize(a.all, size), a.power)
	floats.Scale(1/float64(size)/float64(len(a.x)), a.all)
}
