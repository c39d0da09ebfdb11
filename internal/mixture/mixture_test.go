package mixture

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// Components of very different widths, and near-points with gaps between them, leave the
// density all but 0 where Halley's method would divide by it.
func TestQuantilesOfRoughMixtures(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for trial := range 2000 {
		size := 1 + rng.IntN(60)
		m := New(slices.Repeat([]float64{1 / float64(size)}, size))
		centre, spread := float64(trial%5)*-3, float64(trial%3)*2
		for k := range size {
			m.Mean[k], m.Variance[k] = rng.NormFloat64(), math.Exp(2*(centre+spread*rng.NormFloat64()))
		}
		cdf := func(x float64) (p float64) {
			for k := range size {
				p += math.Erfc((m.Mean[k]-x)/math.Sqrt(2*m.Variance[k])) / float64(2*size)
			}
			return p
		}
		s := m.Summarise(0.05)
		for p, x := range map[float64]float64{0.05: s.Lower, 0.5: s.Median, 0.95: s.Upper} {
			if slack := 1e-10 * s.SD; !(cdf(x-slack) < p+1e-7 && cdf(x+slack) > p-1e-7) {
				t.Fatalf("trial %d: the %v quantile %v has %v below it", trial, p, x, cdf(x))
			}
		}
	}
}

func TestPointMasses(t *testing.T) {
	m := New([]float64{0.5, 0.1, 0.4})
	m.Mean = []float64{2, -1, 0}
	if got := m.Summarise(0.05); got.Lower != -1 || got.Median != 0 || got.Upper != 2 || math.Abs(got.Mean-0.9) > 1e-15 || m.Positive() != 0.5 {
		t.Errorf("got %+v, and P(>0) = %v", got, m.Positive())
	}
}
