package advi

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/lgm-gpu/lgm/nuts"
)

type targetFunc func(x, grad []float64) (float64, error)

func (f targetFunc) LogDensity(x, grad []float64) (float64, error) { return f(x, grad) }

// chain is a normalised Gaussian with covariance sd[i] sd[j] correlation^|i-j|.
type chain struct {
	mean, sd    []float64
	correlation float64
}

func (c chain) LogDensity(x, grad []float64) (logDensity float64, _ error) {
	clear(grad)
	for i := range x {
		residual, variance := (x[i]-c.mean[i])/c.sd[i], 1.0
		if i > 0 {
			residual -= c.correlation * (x[i-1] - c.mean[i-1]) / c.sd[i-1]
			variance -= c.correlation * c.correlation
			grad[i-1] += c.correlation * residual / variance / c.sd[i-1]
		}
		grad[i] -= residual / variance / c.sd[i]
		logDensity -= (residual*residual/variance + math.Log(2*math.Pi*variance*c.sd[i]*c.sd[i])) / 2
	}
	return logDensity, nil
}

func chains() map[string]chain {
	long := chain{correlation: 0.7}
	for i := range 60 {
		long.mean, long.sd = append(long.mean, float64(i-30)), append(long.sd, 0.1+float64(i%7))
	}
	return map[string]chain{
		"plain":        {[]float64{1, -2, 3}, []float64{1, 2, 0.5}, 0.8},
		"ridge":        {[]float64{10, -20}, []float64{1, 2}, 0.99},
		"badly scaled": {[]float64{5, -3e5, 0, 1000}, []float64{1e-5, 1e5, 1, 0.01}, -0.7},
		"long":         long,
	}
}

func covariance(q *Gaussian) *mat.SymDense {
	n := len(q.mean)
	factor := mat.NewDense(n, n, nil)
	for i := range n {
		row, first := q.row(i)
		copy(factor.RawRowView(i)[first:], row)
	}
	var c mat.SymDense
	c.SymOuterK(1, factor)
	return &c
}

func mustConverge(t *testing.T, target nuts.Target, start []float64, cfg Config) *Result {
	t.Helper()
	result, err := Fit(t.Context(), target, start, cfg)
	if err != nil {
		t.Fatal(err)
	}
	if !result.Converged {
		t.Fatalf("no convergence in %d iterations: %s", result.Iterations, result.Problem)
	}
	return result
}

func near(t *testing.T, name string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.6g, want %.6g ± %.2g", name, got, want, tolerance)
	}
}

func TestFullRankRecoversGaussian(t *testing.T) {
	for name, c := range chains() {
		t.Run(name, func(t *testing.T) {
			result := mustConverge(t, c, make([]float64, len(c.mean)), Config{FullRank: true})
			got := covariance(result.Gaussian)
			for i := range c.mean {
				near(t, "a mean", result.Mean()[i], c.mean[i], 1e-3*c.sd[i])
				for j := range i + 1 {
					near(t, "a scaled covariance", got.At(i, j)/c.sd[i]/c.sd[j], math.Pow(c.correlation, float64(i-j)), 1e-2)
				}
			}
			near(t, "the ELBO", result.ELBO, 0, 1e-2)
		})
	}
}

func TestMeanFieldRecoversConditionalVariances(t *testing.T) {
	for name, c := range chains() {
		t.Run(name, func(t *testing.T) {
			n, square := len(c.mean), c.correlation*c.correlation
			result := mustConverge(t, c, make([]float64, n), Config{})
			elbo := -float64(n-1) * math.Log(1-square) / 2 // ½ log det of the precision
			for i := range n {
				variance := 1 - square
				if i > 0 && i < n-1 {
					variance /= 1 + square
				}
				near(t, "a mean", result.Mean()[i], c.mean[i], 0.02*c.sd[i])
				near(t, "a relative sd", *result.diagonal(i)/c.sd[i]/math.Sqrt(variance), 1, 0.06)
				elbo += math.Log(variance) / 2
			}
			near(t, "the ELBO", result.ELBO, elbo, 4*result.ELBOError)
		})
	}
}

// For log p = kx - eˣ the best normal has variance 1/k and mean log k - 1/(2k).
func TestSkewedTargetFromAfar(t *testing.T) {
	const k = 2
	target := targetFunc(func(x, grad []float64) (float64, error) {
		grad[0] = k - math.Exp(x[0])
		return k*x[0] - math.Exp(x[0]), nil
	})
	for _, start := range []float64{0, 60, -300} {
		result := mustConverge(t, target, []float64{start}, Config{})
		near(t, "the mean", result.Mean()[0], math.Log(k)-0.5/k, 0.05)
		near(t, "the sd", *result.diagonal(0), math.Sqrt(1.0/k), 0.05)
	}
}

func TestDrawReturnsItsDensity(t *testing.T) {
	mean := []float64{1, 2, 3}
	for _, q := range []*Gaussian{{mean, []float64{2, 1, 3, -1, 0.5, 0.2}, true}, {mean, []float64{2, 3, 0.2}, false}} {
		var precision mat.Dense
		if err := precision.Inverse(covariance(q)); err != nil {
			t.Fatal(err)
		}
		x, random := make([]float64, 3), rand.New(rand.NewPCG(1, 2))
		for range 10 {
			got := q.Draw(x, random)
			d := mat.NewVecDense(3, []float64{x[0] - 1, x[1] - 2, x[2] - 3})
			near(t, "log q", got, (math.Log(mat.Det(&precision))-mat.Inner(d, &precision, d)-3*math.Log(2*math.Pi))/2, 1e-10)
		}
	}
}

func TestReportsNonConvergence(t *testing.T) {
	for _, limit := range []int{1, 150, 400} {
		calls := 0
		result, err := Fit(t.Context(), chains()["badly scaled"], make([]float64, 4), Config{MaxIterations: limit, Progress: func(int, float64) { calls++ }})
		if err != nil {
			t.Fatal(err)
		}
		if result.Converged || result.Problem == "" || result.Iterations != limit || calls != limit || result.Gradients != 1+2*limit+elboDraws {
			t.Errorf("limit %d: %+v after %d progress calls", limit, result, calls)
		}
	}
	flat := targetFunc(func(_, grad []float64) (float64, error) { clear(grad); return 0, nil })
	if _, err := Fit(t.Context(), flat, []float64{0}, Config{}); err == nil || !strings.Contains(err.Error(), "improper") {
		t.Errorf("a flat density gave %v", err)
	}
}

// walled is N(0, sd²), which fails beyond ±limit sds.
func walled(sd, limit float64, failure error) targetFunc {
	return func(x, grad []float64) (float64, error) {
		if math.Abs(x[0]) > limit*sd {
			return math.NaN(), failure
		}
		return chain{[]float64{0}, []float64{sd}, 0}.LogDensity(x, grad)
	}
}

func TestRejections(t *testing.T) {
	for _, failure := range []error{nuts.ErrReject, nil} {
		result := mustConverge(t, walled(1e-4, 2.5, failure), []float64{1e-4}, Config{})
		near(t, "the sd", *result.diagonal(0), 1e-4, 1e-6)
		if result.Rejected == 0 {
			t.Error("no rejection was counted")
		}
		result, err := Fit(t.Context(), walled(1, 1.3, failure), []float64{0}, Config{})
		if err != nil || result.Converged || !strings.Contains(result.Problem, "could not be evaluated") {
			t.Errorf("frequent rejections gave %+v, %v", result, err)
		}
		if _, err := Fit(t.Context(), walled(1, 1, failure), []float64{2}, Config{}); !errors.Is(err, nuts.ErrReject) {
			t.Errorf("a bad start gave %v", err)
		}
		if _, err := Fit(t.Context(), walled(1, 0, failure), []float64{0}, Config{}); err == nil {
			t.Error("a density on a single point was fitted")
		}
	}
}

func TestStopsOnErrors(t *testing.T) {
	lost := errors.New("device lost")
	if _, err := Fit(t.Context(), walled(1, 1, lost), []float64{0}, Config{}); !errors.Is(err, lost) {
		t.Errorf("got %v, want %v", err, lost)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if _, err := Fit(ctx, walled(1, 9, nil), []float64{0}, Config{Progress: func(int, float64) { cancel() }}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v after cancellation", err)
	}
}

func TestSeeds(t *testing.T) {
	fit := func(seed uint64) []float64 {
		return mustConverge(t, chains()["plain"], make([]float64, 3), Config{Seed: seed}).factor
	}
	if first := fit(1); !slices.Equal(first, fit(1)) || slices.Equal(first, fit(2)) {
		t.Error("the fit is not a function of the seed")
	}
}

func TestBadSettings(t *testing.T) {
	for want, cfg := range map[string]Config{"432 MB": {FullRank: true}, "tolerance": {Tolerance: -1}, "limit is -1": {MaxIterations: -1}} {
		if _, err := Fit(t.Context(), nil, make([]float64, 6000), cfg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
