package optimize

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/lgm-gpu/lgm/nuts"
)

type targetFunc func(x, grad []float64) (float64, error)

func (f targetFunc) LogDensity(x, grad []float64) (float64, error) { return f(x, grad) }

// scalar is a target in one dimension.
func scalar(f func(x float64) (value, slope float64)) targetFunc {
	return func(x, grad []float64) (value float64, _ error) {
		value, grad[0] = f(x[0])
		return value, nil
	}
}

// autoregressive is a Gaussian with mean 3 sd[i] and covariance sd[i] sd[j] 0.9^|i-j|.
func autoregressive(sd []float64) targetFunc {
	return func(x, grad []float64) (value float64, _ error) {
		z := func(i int) float64 { return x[i]/sd[i] - 3 }
		value, grad[0] = -z(0)*z(0)/2, -z(0)/sd[0]
		for i := 1; i < len(x); i++ {
			pull := (z(i) - 0.9*z(i-1)) / 0.19
			value -= 0.19 * pull * pull / 2
			grad[i-1] += 0.9 * pull / sd[i-1]
			grad[i] = -pull / sd[i]
		}
		return value, nil
	}
}

func spread(n int) []float64 {
	sd := make([]float64, n)
	for i := range sd {
		sd[i] = math.Pow(10, float64(i%5-2))
	}
	return sd
}

func rosenbrock(x, grad []float64) (float64, error) {
	valley := x[1] - x[0]*x[0]
	grad[0], grad[1] = 400*valley*x[0]+2*(1-x[0]), -200*valley
	return -100*valley*valley - (1-x[0])*(1-x[0]), nil
}

// gammaShaped has its mode at 0.01 and curvature -2/0.01² there, and fails below 0.
func gammaShaped(failure error) targetFunc {
	return func(x, grad []float64) (float64, error) {
		if x[0] <= 0 {
			return math.NaN(), failure
		}
		grad[0] = 2/x[0] - 200
		return 2*math.Log(x[0]) - 200*x[0], nil
	}
}

func TestFindsModes(t *testing.T) {
	type problem struct {
		target            nuts.Target
		start, mode, unit []float64
	}
	gaussian := func(sd []float64) problem {
		p := problem{autoregressive(sd), make([]float64, len(sd)), nil, sd}
		for _, v := range sd {
			p.mode = append(p.mode, 3*v)
		}
		return p
	}
	one := []float64{1}
	for name, p := range map[string]problem{
		"Rosenbrock":   {targetFunc(rosenbrock), []float64{-1.2, 1}, []float64{1, 1}, []float64{1, 1}},
		"rejects":      {gammaShaped(nuts.ErrReject), []float64{50}, []float64{0.01}, []float64{0.01}},
		"NaN":          {gammaShaped(nil), []float64{0.7}, []float64{0.01}, []float64{0.01}},
		"at the mode":  {autoregressive(one), []float64{3}, []float64{3}, one},
		"steep":        {scalar(func(x float64) (float64, float64) { return x - math.Exp(x), 1 - math.Exp(x) }), []float64{200}, []float64{0}, one},
		"heavy tail":   {scalar(func(x float64) (float64, float64) { return -math.Log1p(x * x), -2 * x / (1 + x*x) }), []float64{1e7}, []float64{0}, one},
		"very wide":    gaussian([]float64{1e8}),
		"badly scaled": gaussian([]float64{1e-5, 1, 1e5}),
		"6,000":        gaussian(spread(6000)),
		"noisy": {scalar(func(x float64) (float64, float64) {
			return 1e3 + x - math.Exp(x) + 1e-8*math.Sin(1e13*x), 1 - math.Exp(x) + 1e-8*math.Cos(1e13*x)
		}), []float64{2.3}, []float64{0}, one},
	} {
		result, err := Maximize(t.Context(), p.target, p.start, Config{})
		if err != nil {
			t.Fatal(name, err)
		}
		if !result.Converged {
			t.Errorf("%s: %s", name, result.Problem)
		}
		for i, want := range p.mode {
			if !(math.Abs(result.Position[i]-want) < 1e-5*p.unit[i]) {
				t.Errorf("%s: coordinate %d is %v, want %v", name, i, result.Position[i], want)
				break
			}
		}
		if value, _ := p.target.LogDensity(result.Position, slices.Clone(p.start)); value != result.LogDensity {
			t.Errorf("%s: the log density is %v, reported as %v", name, value, result.LogDensity)
		}
	}
}

func TestReportsNonConvergence(t *testing.T) {
	for name, c := range map[string]struct {
		target nuts.Target
		want   string
	}{
		"unbounded": {scalar(func(x float64) (float64, float64) { return x, 1 }), "gradient"},
		"kink":      {scalar(func(x float64) (float64, float64) { return -math.Abs(x - 3), -math.Copysign(1, x-3) }), "not smooth"},
		"wall": {scalar(func(x float64) (float64, float64) {
			return x + 0*math.Sqrt(2-x), 1
		}), "cannot be evaluated"},
	} {
		result, err := Maximize(t.Context(), c.target, []float64{0.3}, Config{MaxIterations: 200})
		if err != nil || result.Converged || !strings.Contains(result.Problem, c.want) {
			t.Errorf("%s: got %+v, %v", name, result, err)
		}
	}
	calls := 0
	result, err := Maximize(t.Context(), targetFunc(rosenbrock), []float64{-1.2, 1}, Config{MaxIterations: 3, Progress: func(int, float64, float64) { calls++ }})
	if err != nil || result.Converged || result.Iterations != 3 || calls != 3 || !strings.Contains(result.Problem, "limit of 3") {
		t.Errorf("got %+v, %v after %d progress calls", result, err, calls)
	}
}

func TestErrors(t *testing.T) {
	lost := errors.New("device lost")
	if _, err := Maximize(t.Context(), gammaShaped(lost), []float64{0.5}, Config{}); !errors.Is(err, lost) {
		t.Errorf("got %v, want %v", err, lost)
	}
	if _, err := Maximize(t.Context(), gammaShaped(nil), []float64{-1}, Config{}); !errors.Is(err, nuts.ErrReject) {
		t.Errorf("a bad start gave %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if _, err := Maximize(ctx, gammaShaped(nil), []float64{1}, Config{Progress: func(int, float64, float64) { cancel() }}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v after cancellation", err)
	}
	for _, cfg := range []Config{{MaxIterations: -1}, {Tolerance: math.NaN()}} {
		if _, err := Maximize(t.Context(), gammaShaped(nil), []float64{1}, cfg); err == nil {
			t.Errorf("%+v was accepted", cfg)
		}
	}
}
