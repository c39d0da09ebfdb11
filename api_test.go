package lgm_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/mat"

	"github.com/lgm-gpu/lgm"
	"github.com/lgm-gpu/lgm/internal/testenv"
	"github.com/lgm-gpu/lgm/model"
)

// onEachDevice runs a test on the host and on OpenCL.
func onEachDevice(t *testing.T, test func(t *testing.T, d *lgm.Device)) {
	for _, name := range []string{"cpu", "opencl"} {
		t.Run(name, func(t *testing.T) {
			d, err := lgm.OpenDevice(name, lgm.DeviceOptions{})
			if err != nil {
				testenv.Missing(t, err.Error())
			}
			defer d.Close()
			test(t, d)
		})
	}
}

func evaluateOnce(p *lgm.Posterior, d *lgm.Device, at lgm.Values) (*lgm.Evaluation, error) {
	evaluator, err := p.NewEvaluator(d, lgm.EvaluatorOptions{})
	if err != nil {
		return nil, err
	}
	defer evaluator.Close()
	return evaluator.Evaluate(at)
}

// countsUnder binds Poisson counts under the covariance k, in which "mine" calls c.
func countsUnder(t *testing.T, k string, c model.Covariance) *lgm.Posterior {
	t.Helper()
	m := orExit(model.Parse("m", "param rho ~ gamma(4, 2)\nlatent f ~ gp("+k+")\nevent ~ poisson_log(f)"))
	p, err := lgm.Bind(m.WithCovariance("mine", c), fourRows())
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestThreeFormsOfOneCovarianceAgree(t *testing.T) {
	onEachDevice(t, func(t *testing.T, d *lgm.Device) {
		var want *lgm.Evaluation
		for _, k := range []string{"matern12(x, 1, 2 * rho)", "mine(x, 2 * rho)", "exp(-abs(left(x) - right(x)) / (2 * rho))"} {
			got, err := evaluateOnce(countsUnder(t, "rho * "+k+"^2 + diag(0.1)", exponentialKernel()), d, lgm.Values{"rho": {1.3}})
			if err != nil {
				t.Fatal(err)
			}
			if want == nil {
				want = got
			}
			if !(math.Abs(got.LogMarginal-want.LogMarginal)+math.Abs(got.Gradient["rho"][0]-want.Gradient["rho"][0]) < 1e-10) {
				t.Errorf("%s gives %v and %v, want %v and %v", k, got.LogMarginal, got.Gradient, want.LogMarginal, want.Gradient)
			}
		}
	})
}

func TestMatricesThatAreNoCovarianceAreNamed(t *testing.T) {
	returning := func(k mat.Matrix) model.Covariance {
		c := exponentialKernel()
		c.Value = func([][]float64) (mat.Matrix, error) { return k, nil }
		return c
	}
	identityWith := func(upper, lower float64) model.Covariance {
		return returning(mat.NewDense(4, 4, []float64{1, upper, 0, 0, lower, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1}))
	}
	onEachDevice(t, func(t *testing.T, d *lgm.Device) {
		for _, c := range []struct {
			k    string
			code model.Covariance
			want string
		}{
			{"mine(x, rho)", identityWith(0.5, 0.2), "not symmetric"},
			{"mine(x, rho)", identityWith(math.NaN(), 0.2), "not symmetric"},
			{"mine(x, rho)", identityWith(1.5, 1.5), "not positive semi-definite"},
			{"mine(x, rho)", returning(mat.NewDense(3, 3, nil)), "wrong size: it is 3×3"},
			{"mine(x, rho)", returning(nil), "is nil"},
			{"exp(left(x) - rho * right(x))", exponentialKernel(), "not symmetric"},
			{"rho * dist(x) + diag(0.1)", exponentialKernel(), "not positive semi-definite"},
		} {
			p := countsUnder(t, c.k, c.code)
			_, evaluating := evaluateOnce(p, d, lgm.Values{"rho": {1.3}})
			_, sampling := p.Sample(t.Context(), d, lgm.SampleOptions{Chains: 1, Warmup: 5, Draws: 5})
			for _, err := range []error{evaluating, sampling} {
				if !errors.Is(err, lgm.ErrInput) || !strings.Contains(err.Error(), c.want) {
					t.Errorf("%s: got %v (bad input: %v), want %q", c.k, err, errors.Is(err, lgm.ErrInput), c.want)
				}
			}
		}
	})
}

func TestAGoCovarianceMayTakeTheNameOfAFunction(t *testing.T) {
	// The Poisson density, too, calls a function exp.
	m := orExit(model.Parse("m", "param rho ~ gamma(4, 2)\nlatent f ~ gp(exp(x, rho))\nevent ~ poisson_log(f)"))
	d, at := orExit(lgm.OpenDevice("cpu", lgm.DeviceOptions{})), lgm.Values{"rho": {1.3}}
	defer d.Close()
	got := orExit(evaluateOnce(orExit(lgm.Bind(m.WithCovariance("exp", exponentialKernel()), fourRows())), d, at))
	if want := orExit(evaluateOnce(countsUnder(t, "mine(x, rho)", exponentialKernel()), d, at)); got.LogMarginal != want.LogMarginal {
		t.Errorf("got %v, want %v", got.LogMarginal, want.LogMarginal)
	}
}

func TestErrorsOfAGoCovarianceReachTheCaller(t *testing.T) {
	cause := errors.New("out of luck")
	inValue, inAdjoint := exponentialKernel(), exponentialKernel()
	inValue.Value = func([][]float64) (mat.Matrix, error) { return nil, cause }
	inAdjoint.Adjoint = func(_, _ [][]float64, _ mat.Symmetric) error { return cause }
	onEachDevice(t, func(t *testing.T, d *lgm.Device) {
		for _, c := range []model.Covariance{inValue, inAdjoint} {
			p := countsUnder(t, "mine(x, rho)", c)
			_, evaluating := evaluateOnce(p, d, lgm.Values{"rho": {1.3}})
			_, sampling := p.Sample(t.Context(), d, lgm.SampleOptions{Chains: 1, Warmup: 5, Draws: 5})
			if !errors.Is(evaluating, cause) || !errors.Is(sampling, cause) {
				t.Errorf("got %v and %v", evaluating, sampling)
			}
		}
	})
}

func TestGoroutinesShareAPosteriorAndADevice(t *testing.T) {
	p := countsUnder(t, "mine(x, rho) + exp_quad(x, 1, rho)", exponentialKernel())
	onEachDevice(t, func(t *testing.T, d *lgm.Device) {
		work := func(seed uint64) ([]float64, error) {
			e, err := evaluateOnce(p, d, lgm.Values{"rho": {float64(seed)}})
			if err != nil {
				return nil, err
			}
			optimum, err := p.Optimize(t.Context(), d, lgm.OptimizeOptions{Seed: seed})
			if err != nil {
				return nil, err
			}
			run, err := p.Sample(t.Context(), d, lgm.SampleOptions{Chains: 2, Warmup: 10, Draws: 5, MaxDepth: 3, Seed: &seed})
			if err != nil {
				return nil, err
			}
			draws, err := run.Draws("f.1")
			return slices.Concat(append(draws, e.Gradient["rho"], optimum.Mode["rho"])...), errors.Join(err, run.Close())
		}
		var group errgroup.Group
		together := make([][]float64, 3)
		for k := range together {
			group.Go(func() (err error) {
				together[k], err = work(uint64(k + 1))
				return err
			})
		}
		if err := group.Wait(); err != nil {
			t.Fatal(err)
		}
		for k, got := range together {
			if want, err := work(uint64(k + 1)); err != nil || !slices.Equal(got, want) {
				t.Errorf("beside others, seed %d gives %v; alone it gives %v (%v)", k+1, got, want, err)
			}
		}
	})
}

func TestChoicesAgreeOnEveryDevice(t *testing.T) {
	const form = "param rho ~ gamma(4, 2)\nd = dist(x) / rho\nlatent f ~ gp(%s)\nevent ~ poisson_log(f)"
	onEachDevice(t, func(t *testing.T, d *lgm.Device) {
		evaluate := func(k string, rho float64) (*lgm.Evaluation, error) {
			return evaluateOnce(orExit(lgm.Bind(orExit(model.Parse("m", fmt.Sprintf(form, k))), fourRows())), d, lgm.Values{"rho": {rho}})
		}
		// The side that is not chosen is NaN, and so are its derivatives.
		got, want := orExit(evaluate("if_else(d < 1, sqrt(1 - d)^2, 0)", 2)), orExit(evaluate("(1 - d + abs(1 - d)) / 2", 2))
		if !(math.Abs(got.LogMarginal-want.LogMarginal)+math.Abs(got.Gradient["rho"][0]-want.Gradient["rho"][0]) < 1e-12) {
			t.Errorf("got %v and %v, want %v and %v", got.LogMarginal, got.Gradient, want.LogMarginal, want.Gradient)
		}
		if _, err := evaluate("diag(5) + (log(1 - d) < 0)", 2); err == nil || !strings.Contains(err.Error(), "not finite") {
			t.Errorf("a comparison with NaN gives %v", err)
		}
	})
}
