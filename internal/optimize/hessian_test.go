package optimize

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/lgm-gpu/lgm/fallback"
	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/nuts"
)

func host(t *testing.T) backend.Backend {
	b := fallback.New(1)
	t.Cleanup(b.Close)
	return b
}

// failing is a backend whose device is lost during a factorisation.
type failing struct {
	backend.Backend
	lost, err error
}

func (f *failing) Err() error { return f.err }

func (f *failing) Cholesky(backend.Matrix) (float64, bool) {
	f.err = f.lost
	return 0, false
}

func TestStandardErrors(t *testing.T) {
	// logGamma is log p = z - eᶻ for z = x/unit, with standard error unit at 0.
	logGamma := func(unit float64) targetFunc {
		return scalar(func(x float64) (float64, float64) {
			return x/unit - math.Exp(x/unit), (1 - math.Exp(x/unit)) / unit
		})
	}
	for name, c := range map[string]struct {
		target     nuts.Target
		mode, want []float64
	}{
		"Gaussian":   {autoregressive(spread(130)), make([]float64, 130), spread(130)},
		"Rosenbrock": {targetFunc(rosenbrock), []float64{1, 1}, []float64{math.Sqrt(200.0 / 400), math.Sqrt(802.0 / 400)}},
		"near wall":  {gammaShaped(nuts.ErrReject), []float64{0.01}, []float64{0.01 / math.Sqrt2}},
		"narrow":     {logGamma(1e-8), []float64{0}, []float64{1e-8}},
		"steep":      {logGamma(1e-6), []float64{0}, []float64{1e-6}},
		"wide":       {logGamma(1e14), []float64{0}, []float64{1e14}},
	} {
		got, err := StandardErrors(t.Context(), c.target, c.mode, host(t))
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		for i, want := range c.want {
			if !(math.Abs(got[i]/want-1) < 1e-4) {
				t.Errorf("%s: standard error %d is %v, want %v", name, i, got[i], want)
			}
		}
	}
}

// quadratic has the Hessian -[1 b; b c].
func quadratic(b, c float64) targetFunc {
	return func(x, grad []float64) (float64, error) {
		grad[0], grad[1] = -x[0]-b*x[1], -b*x[0]-c*x[1]
		return (grad[0]*x[0] + grad[1]*x[1]) / 2, nil
	}
}

func TestBadCurvatureIsReported(t *testing.T) {
	origin := []float64{0, 0}
	for name, c := range map[string]struct {
		target     nuts.Target
		at         []float64
		coordinate int
		want       string
	}{
		"saddle":    {quadratic(2, 1), origin, -1, "not negative definite"},
		"minimum":   {quadratic(0, -1), origin, 1, "not negative definite"},
		"flat":      {quadratic(0, 0), origin, 1, "flat"},
		"ridge":     {quadratic(1-1e-12, 1), origin, 0, "singular"},
		"boundary":  {gammaShaped(nil), []float64{1e-300}, 0, "both sides"},
		"too large": {nil, make([]float64, 60_000), -1, "57.6 GB"},
	} {
		_, err := StandardErrors(t.Context(), c.target, c.at, host(t))
		if fault, ok := errors.AsType[*CurvatureError](err); !ok || fault.Coordinate != c.coordinate || !strings.Contains(fault.Reason, c.want) {
			t.Errorf("%s: got %#v, want %q at %d", name, err, c.want, c.coordinate)
		}
	}
}

func TestFailuresAreNotBlamedOnCurvature(t *testing.T) {
	lost := errors.New("device lost")
	if _, err := StandardErrors(t.Context(), quadratic(0, 1), []float64{0, 0}, &failing{Backend: host(t), lost: lost}); !errors.Is(err, lost) {
		t.Errorf("a failing backend gave %v", err)
	}
	if _, err := StandardErrors(t.Context(), gammaShaped(lost), []float64{0}, host(t)); !errors.Is(err, lost) {
		t.Errorf("a failing target gave %v", err)
	}
}

func BenchmarkStandardErrors(b *testing.B) {
	algebra, sd := fallback.New(1), spread(6000)
	defer algebra.Close()
	for b.Loop() {
		got, err := StandardErrors(b.Context(), autoregressive(sd), make([]float64, len(sd)), algebra)
		if err != nil || math.Abs(got[3000]/sd[3000]-1) > 1e-4 {
			b.Fatal("wrong result: ", err)
		}
	}
}
