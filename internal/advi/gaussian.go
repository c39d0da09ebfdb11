package advi

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// Gaussian is the distribution of μ + Lz for standard normal z, with L diagonal
// or lower triangular. Its methods may be called from several goroutines.
type Gaussian struct {
	mean     []float64
	factor   []float64 // the rows of L, one after another
	fullRank bool
}

// zeroGaussian has μ = 0 and L = 0.
func zeroGaussian(dimension int, fullRank bool) *Gaussian {
	size := dimension
	if fullRank {
		size = dimension * (dimension + 1) / 2
	}
	return &Gaussian{mean: make([]float64, dimension), factor: make([]float64, size), fullRank: fullRank}
}

// row returns the elements of row i of L that may be nonzero, the last of which is
// on the diagonal, and the column of the first.
func (q *Gaussian) row(i int) (values []float64, first int) {
	if q.fullRank {
		return q.factor[i*(i+1)/2:][:i+1], 0
	}
	return q.factor[i : i+1], i
}

func (q *Gaussian) diagonal(i int) *float64 {
	row, _ := q.row(i)
	return &row[len(row)-1]
}

// multiply sets dst = Lz. dst may be z.
func (q *Gaussian) multiply(dst, z []float64) {
	for i := len(dst) - 1; i >= 0; i-- {
		row, first := q.row(i)
		dst[i] = floats.Dot(row, z[first:i+1])
	}
}

// whiten replaces g by Lᵀg, which turns a gradient in x into one in z.
func (q *Gaussian) whiten(g []float64) {
	for i, v := range g {
		row, first := q.row(i)
		g[i] = 0
		floats.AddScaled(g[first:i+1], v, row)
	}
}

// noise fills z with standard normal values and returns log q(μ + Lz).
func (q *Gaussian) noise(z []float64, random *rand.Rand) (logDensity float64) {
	for i := range z {
		z[i] = random.NormFloat64()
		logDensity -= z[i]*z[i]/2 + math.Log(*q.diagonal(i))
	}
	return logDensity - float64(len(z))*math.Log(2*math.Pi)/2
}

// Draw sets x, which has the length of Mean, to a random point, and returns the
// normalised log density there.
func (q *Gaussian) Draw(x []float64, random *rand.Rand) (logDensity float64) {
	logDensity = q.noise(x, random)
	q.multiply(x, x)
	floats.Add(x, q.mean)
	return logDensity
}

// Mean returns μ, which must not be changed.
func (q *Gaussian) Mean() []float64 { return q.mean }

// addScaled adds weight times the parameters of other to those of q.
func (q *Gaussian) addScaled(weight float64, other *Gaussian) {
	floats.AddScaled(q.mean, weight, other.mean)
	floats.AddScaled(q.factor, weight, other.factor)
}

// distance returns the largest differences from other in any coordinate: of the
// means, as L⁻¹Δμ, and the relative one of the rows and the diagonal of L.
func (q *Gaussian) distance(other *Gaussian) (mean, scale float64) {
	shift := make([]float64, len(q.mean))
	for i := range shift {
		row, first := q.row(i)
		otherRow, _ := other.row(i)
		shift[i] = (other.mean[i] - q.mean[i] - floats.Dot(row, shift[first:i+1])) / *q.diagonal(i)
		mean = max(mean, math.Abs(shift[i]))
		scale = max(scale, floats.Distance(row, otherRow, 2)/floats.Norm(row, 2),
			math.Abs(math.Log(*other.diagonal(i) / *q.diagonal(i))))
	}
	return mean, scale
}
