package nuts

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"
)

type targetFunc func(x, grad []float64) (float64, error)

func (f targetFunc) LogDensity(x, grad []float64) (float64, error) { return f(x, grad) }

// counted counts the evaluations of a target.
type counted struct {
	Target
	calls int
}

func (c *counted) LogDensity(x, grad []float64) (float64, error) {
	c.calls++
	return c.Target.LogDensity(x, grad)
}

// gaussian has covariance sd[i] sd[j] correlation^|i-j|.
type gaussian struct {
	mean, sd    []float64
	correlation float64
}

func (g gaussian) LogDensity(x, grad []float64) (logDensity float64, _ error) {
	previous := 0.0
	for i := range x {
		z := (x[i] - g.mean[i]) / g.sd[i]
		residual, variance := z-g.correlation*previous, 1-g.correlation*g.correlation
		if i == 0 {
			variance = 1
		} else {
			grad[i-1] += g.correlation * residual / variance / g.sd[i-1]
		}
		grad[i] = -residual / variance / g.sd[i]
		logDensity -= residual * residual / variance / 2
		previous = z
	}
	return logDensity, nil
}

func (g gaussian) covariance(i, j int) float64 {
	return g.sd[i] * g.sd[j] * math.Pow(g.correlation, math.Abs(float64(i-j)))
}

func correlated() gaussian {
	return gaussian{mean: []float64{1, -20, 0.3}, sd: []float64{1, 30, 0.01}, correlation: 0.8}
}

func standardNormal(x, grad []float64) (logDensity float64, _ error) {
	for i, v := range x {
		grad[i] = -v
		logDensity -= v * v / 2
	}
	return logDensity, nil
}

// funnel is Neal's: x[0] ~ N(0, 3²), and the rest N(0, exp x[0]).
func funnel(x, grad []float64) (float64, error) {
	logDensity, precision := -x[0]*x[0]/18, math.Exp(-x[0])
	grad[0] = -x[0] / 9
	for i := 1; i < len(x); i++ {
		logDensity -= (x[i]*x[i]*precision + x[0]) / 2
		grad[0] += (x[i]*x[i]*precision - 1) / 2
		grad[i] = -x[i] * precision
	}
	return logDensity, nil
}

// skewedPair resembles the log amplitude and length scale of a Gaussian process:
// two logs of Gamma(8) variables, mixed to a correlation of 0.7.
func skewedPair(x, grad []float64) (float64, error) {
	const shape = 8
	u := 2 * x[0]
	v := 3*(x[1]-1) - u
	du, dv := shape*(1-math.Exp(u)), shape*(1-math.Exp(v))
	grad[0], grad[1] = 2*(du-dv), 3*dv
	return shape * (u - math.Exp(u) + v - math.Exp(v)), nil
}

// horseshoeLike has log half-Cauchy coordinates. The first four have a second,
// narrower mode at 9.
func horseshoeLike(x, grad []float64) (logDensity float64, _ error) {
	for i, v := range x {
		e := math.Exp(-2 * math.Abs(v))
		logDensity -= math.Abs(v) + math.Log1p(e)
		grad[i] = -math.Copysign((1-e)/(1+e), v)
		if i < 4 {
			bump := 1500 * math.Exp(-(v-9)*(v-9)/2)
			logDensity += math.Log1p(bump)
			grad[i] -= (v - 9) * bump / (1 + bump)
		}
	}
	return logDensity, nil
}

func uniformStart(dimension int, seed uint64) []float64 {
	random, start := rand.New(rand.NewPCG(seed, 1)), make([]float64, dimension)
	for i := range start {
		start[i] = 4*random.Float64() - 2
	}
	return start
}

// variants lists every metric with every adaptation.
func variants() map[string]Config {
	return map[string]Config{
		"diagonal-windows":   {Metric: DiagonalMetric, Adaptation: WindowAdaptation},
		"diagonal-gradients": {Metric: DiagonalMetric, Adaptation: GradientAdaptation},
		"dense-windows":      {Metric: DenseMetric, Adaptation: WindowAdaptation},
		"dense-gradients":    {Metric: DenseMetric, Adaptation: GradientAdaptation},
	}
}

func mustNew(tb testing.TB, target Target, start []float64, cfg Config) *Sampler {
	tb.Helper()
	s, err := New(target, start, cfg)
	if err != nil {
		tb.Fatal(err)
	}
	return s
}

func mustStep(tb testing.TB, s *Sampler) Transition {
	tb.Helper()
	transition, err := s.Step(tb.Context())
	if err != nil {
		tb.Fatal(err)
	}
	return transition
}

// chain is the draws after warm-up of the first few coordinates.
type chain struct {
	columns                        [][]float64
	divergent, rejected, leapfrogs int
	acceptStat                     float64
}

func sample(tb testing.TB, s *Sampler, draws int) chain {
	tb.Helper()
	c := chain{columns: make([][]float64, min(len(s.Position()), 50))}
	for len(c.columns[0]) < draws {
		transition := mustStep(tb, s)
		if transition.Warmup {
			continue
		}
		for i := range c.columns {
			c.columns[i] = append(c.columns[i], s.Position()[i])
		}
		if transition.Divergent {
			c.divergent++
		}
		c.rejected += transition.Rejected
		c.leapfrogs += transition.Leapfrogs
		c.acceptStat += transition.AcceptStat / float64(draws)
	}
	return c
}

// effectiveSize uses Geyer's initial positive sequence.
func effectiveSize(x []float64) float64 {
	mean, variance := stat.PopMeanVariance(x, nil)
	autocorrelation := func(lag int) (sum float64) {
		for i := lag; i < len(x); i++ {
			sum += (x[i] - mean) * (x[i-lag] - mean)
		}
		return sum / float64(len(x)) / variance
	}
	time := -1.0
	for lag := 0; lag+1 < len(x); lag += 2 {
		pair := autocorrelation(lag) + autocorrelation(lag+1)
		if !(pair > 0) {
			break
		}
		time += 2 * pair
	}
	return float64(len(x)) / max(time, 0.3)
}

// checkMean requires the mean of values to lie within 4 Monte Carlo errors of want.
func checkMean(t *testing.T, name string, values []float64, want float64) {
	t.Helper()
	mean, sd := stat.MeanStdDev(values, nil)
	size := effectiveSize(values)
	if standardError := sd / math.Sqrt(size); !(math.Abs(mean-want) <= 4*standardError) {
		t.Errorf("%s is %.5g ± %.2g, want %.5g", name, mean, standardError, want)
	}
	if size < float64(len(values))/25 {
		t.Errorf("%s has only %.0f effective draws of %d", name, size, len(values))
	}
}
