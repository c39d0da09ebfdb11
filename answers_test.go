package lgm_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/lgm-gpu/lgm"
	"github.com/lgm-gpu/lgm/model"
)

// This file holds what the tests of predictions, effects and LOO share.

func hostDevice(t *testing.T) *lgm.Device {
	d := orExit(lgm.OpenDevice("cpu", lgm.DeviceOptions{}))
	t.Cleanup(d.Close)
	return d
}

// onDevices adds OpenCL to the host only where asked, since each new covariance costs
// seconds of compiling.
func onDevices(t *testing.T, openCL bool, test func(t *testing.T, d *lgm.Device)) {
	if openCL {
		onEachDevice(t, test)
	} else {
		test(t, hostDevice(t))
	}
}

func table(variables ...lgm.Variable) *lgm.Data { return orExit(lgm.NewData(variables...)) }

// fit samples a model whose statements are joined by semicolons.
func fit(t *testing.T, text string, data *lgm.Data, options lgm.SampleOptions) *lgm.Run {
	t.Helper()
	options.Output, options.Seed, options.Chains = t.TempDir(), new(uint64(1)), 1
	p, err := lgm.Bind(orExit(model.Parse("test", strings.ReplaceAll(text, ";", "\n"))), data)
	if err == nil {
		_, err = p.Sample(t.Context(), hostDevice(t), options)
	}
	if err != nil {
		t.Fatal(err)
	}
	return orExit(lgm.OpenRun(options.Output, nil))
}

// barelyFit makes a run for tests that fix the hyperparameters, or read the draws.
func barelyFit(t *testing.T, text string, data *lgm.Data) *lgm.Run {
	t.Helper()
	return fit(t, text, data, lgm.SampleOptions{Warmup: 20, Draws: 12, MaxDepth: 3})
}

func wantNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.10g, want %.10g within %g", what, got, want, tolerance)
	}
}

func wantNormal(t *testing.T, what string, got lgm.Interval, mean, variance float64) {
	t.Helper()
	const z95 = 1.6448536269514722
	sd := math.Sqrt(variance)
	want := []float64{mean, sd, mean - z95*sd, mean, mean + z95*sd}
	for k, v := range []float64{got.Mean, got.SD, got.Lower, got.Median, got.Upper} {
		wantNear(t, what+" "+[]string{"mean", "sd", "q5", "q50", "q95"}[k], v, want[k], 1e-6*sd)
	}
}

func wantRefusal(t *testing.T, err error, words string) {
	t.Helper()
	if !errors.Is(err, lgm.ErrInput) || !strings.Contains(err.Error(), words) {
		t.Errorf("got the error %v, want bad input with %q", err, words)
	}
}

func normals(seed uint64, n int) []float64 {
	rng := rand.New(rand.NewPCG(seed, 99))
	return tabulate(n, func(int) float64 { return rng.NormFloat64() })
}

func tabulate(n int, f func(i int) float64) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = f(i)
	}
	return values
}

func denseOf(rows, cols int, f func(i, j int) float64) *mat.Dense {
	return mat.NewDense(rows, cols, tabulate(rows*cols, func(k int) float64 { return f(k/cols, k%cols) }))
}

func expQuad(a, b, alpha, rho float64) float64 {
	return alpha * alpha * math.Exp(-(a-b)*(a-b)/(2*rho*rho))
}

// gaussian conditions a process with the covariance k on y, seen at its first points with
// the given noise variances. It returns the moments of the next m points, by LU solves.
func gaussian(k func(i, j int) float64, y, noise []float64, m int) (mean []float64, covariance *mat.Dense) {
	n := len(y)
	marginal, cross := denseOf(n, n, k), denseOf(n, m, func(i, j int) float64 { return k(i, n+j) })
	for i, v := range noise {
		marginal.Set(i, i, marginal.At(i, i)+v)
	}
	var weights, explained mat.Dense
	orExit(0, weights.Solve(marginal, cross))
	explained.Mul(cross.T(), &weights)
	return tabulate(m, func(j int) float64 { return mat.Dot(weights.ColView(j), mat.NewVecDense(n, y)) }),
		denseOf(m, m, func(i, j int) float64 { return k(n+i, n+j) - explained.At(i, j) })
}

func repeated(v float64, n int) []float64 { return slices.Repeat([]float64{v}, n) }
