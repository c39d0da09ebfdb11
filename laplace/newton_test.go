package laplace

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/lgm-gpu/lgm/internal/problem"
)

// rootOf bisects a falling function down to the last bit.
func rootOf(f func(float64) float64) float64 {
	low, high := -1e6, 1e6
	for {
		middle := low + (high-low)/2
		if middle == low || middle == high {
			return middle
		}
		if f(middle) > 0 {
			low = middle
		} else {
			high = middle
		}
	}
}

// poissonMarginal is the Laplace approximation for one count, and its derivative in sd.
func poissonMarginal(y, offset, sd float64) (value, slope float64) {
	k := sd * sd
	mode := rootOf(func(theta float64) float64 { return y - math.Exp(offset+theta) - theta/k })
	w := math.Exp(offset + mode)
	factorial, _ := math.Lgamma(y + 1)
	a := mode / k
	value = y*(offset+mode) - w - factorial - a*mode/2 - math.Log1p(k*w)/2
	return value, sd * (a*a - w/(1+k*w) - k*w*a/(1+k*w)/(1+k*w))
}

func TestOnePoissonCount(t *testing.T) {
	// A 1×1 exp_quad takes the dense path, and diag the diagonal one.
	for _, covariance := range []string{"exp_quad(x, sd, 1)", "diag(sd^2)"} {
		text := "param offset ~ normal(0, 1)\nparam sd > 0 ~ normal(0, 1)\nlatent f ~ gp(" + covariance + ")\ny ~ poisson_log(f + offset)"
		for _, y := range []float64{0, 1, 5, 400, 2000, 1e6} {
			p := bindText(t, text, column("x", 0), column("y", y))
			warm, cold := New(p, onHost(t), problem.Newton{}), New(p, onHost(t), problem.Newton{})
			for offset := -20.0; offset <= 20; offset += 2.5 {
				for _, sd := range []float64{1e-6, 1e-4, 1e-2, 0.3, 1, 10, 100} {
					where := fmt.Sprintf("%s, y %g, offset %g, sd %g: ", covariance, y, offset, sd)
					want, wantSlope := poissonMarginal(y, offset, sd)
					cold.Reset()
					got, gradient := gradientAt(t, cold, []float64{offset, sd})
					warmed, _ := gradientAt(t, warm, []float64{offset, sd})
					near(t, where+"the log marginal", got, want, 1e-8)
					near(t, where+"its slope in log sd", sd*gradient[1], sd*wantSlope, 1e-7)
					// Past 1e6 the spacing of numbers near the value itself exceeds 1e-10.
					near(t, where+"warm less cold", warmed-got, 0, max(1e-8, 1e-14*math.Abs(got)))
				}
			}
		}
	}
}

// TestExtremeCountsTogether puts the hard single counts into one model, where they
// share a line search.
func TestExtremeCountsTogether(t *testing.T) {
	var y, offset, sd []float64
	want := 0.0
	for _, count := range []float64{0, 1, 400, 1e6} {
		for _, shift := range []float64{-20, 0, 20} {
			for _, scale := range []float64{1e-2, 1, 100} {
				y, offset, sd = append(y, count), append(offset, shift), append(sd, scale)
				value, _ := poissonMarginal(count, shift, scale)
				want += value
			}
		}
	}
	id := generated(len(y), func(i int) float64 { return float64(i) })
	for _, covariance := range []string{"diag(sd^2)", "same(id) * gram(sd, 1)"} {
		p := bindText(t, "latent f ~ gp("+covariance+")\ny ~ poisson_log(f + offset)",
			column("y", y...), column("offset", offset...), column("sd", sd...), column("id", id...))
		near(t, covariance, must(New(p, onHost(t), problem.Newton{}).Solve(nil))(t), want, 1e-12)
	}
}

// TestFlatLikelihoodDoesNotStopEarly has a gain that vanishes long before the mode.
func TestFlatLikelihoodDoesNotStopEarly(t *testing.T) {
	for _, k := range []float64{1e4, 1e12, 1e24} {
		p := bindText(t, fmt.Sprintf("latent f ~ gp(diag(%g))\ny ~ bernoulli_logit(f)", k), column("y", 1))
		s := New(p, onHost(t), problem.Newton{})
		must(s.Solve(nil))(t)
		near(t, "the mode", s.Mode()[0], rootOf(func(f float64) float64 { return 1/(1+math.Exp(f)) - f/k }), 1e-10)
	}
}

// TestUnitsDoNotMatter scales a Student-t regression by huge and tiny factors.
func TestUnitsDoNotMatter(t *testing.T) {
	const n = 20
	x := generated(n, func(i int) float64 { return float64(i) })
	marginal := func(unit float64) float64 {
		y := generated(n, func(i int) float64 { return unit * (math.Sin(x[i]/3) + 2*float64(i%7/6)) })
		text := fmt.Sprintf("latent f ~ gp(matern32(x, %g, 4))\ny ~ student_t(4, f, %g)", unit, unit/5)
		p := bindText(t, text, column("x", x...), column("y", y...))
		return must(New(p, onHost(t), problem.Newton{}).Solve(nil))(t) + n*math.Log(unit)
	}
	for _, unit := range []float64{1e-20, 1e-6, 1e9, 1e40} {
		near(t, fmt.Sprint("the log marginal in units of ", unit), marginal(unit), marginal(1), 1e-9)
	}
}

func TestFailuresNameTheirCause(t *testing.T) {
	for _, c := range []struct {
		text, want string
		steps      int
		model      bool
	}{
		{text: "latent f ~ gp(exp_quad(x, 3, 1))\nk ~ poisson_log(f)", steps: 1, want: "did not converge in 1 steps"},
		{text: "latent f ~ gp(exp_quad(x, 1, 1))\nk ~ poisson_log(f + 400 * x)", want: "row 3 of k"},
		{text: "latent f ~ gp(100 + 0 * dist(x))\ny ~ student_t(1, f, 0.1)", want: "saddle point"},
		{text: "latent f ~ gp(exp_quad(x, 1, 1))\nloglik -abs(k / 1000 - f)", want: "Newton's method"},
		{text: "latent f ~ gp(dist(x))\nk ~ poisson_log(f)", want: "not positive semi-definite", model: true},
		{text: "latent f ~ gp(exp_quad(x, 1, 1) - diag(2))\nk ~ poisson_log(f)", want: "element 1 of its diagonal is -1", model: true},
		{text: "latent f ~ gp(diag(9) + left(x))\nk ~ poisson_log(f)", want: "not symmetric", model: true},
		{text: "latent f ~ gp(sqrt(1 - dist(x)))\nk ~ poisson_log(f)", want: "not finite", model: true},
		{text: "latent f ~ gp(exp_quad(x, 1, 1e9))\ny ~ normal(f, 1e-7)", want: "singular"},
	} {
		p := bindText(t, c.text, column("x", 0, 1, 2, 3), column("k", 200, 0, 3, 1), column("y", -5, 5, -5, 5))
		s := New(p, onHost(t), problem.Newton{MaxSteps: c.steps})
		err := s.Verify(nil)
		if err == nil {
			_, err = s.Gradient(nil, nil, false)
		}
		failure, ok := errors.AsType[*problem.Failure](err)
		if !ok || !strings.Contains(failure.Reason, c.want) || failure.BadCovariance != c.model {
			t.Errorf("%q gave %#v, want a failure that says %q", c.text, err, c.want)
		}
	}
}

func TestSolverRecoversFromAFailure(t *testing.T) {
	p := bindText(t, "param b ~ normal(0, 1)\nparam sd > 0 ~ normal(0, 1)\nlatent f ~ gp(exp_quad(x, sd, 1))\ny ~ poisson_log(f + b)",
		column("x", 0), column("y", 5))
	s := New(p, onHost(t), problem.Newton{})
	for _, bad := range [][]float64{{800, 1}, {0, math.Inf(1)}, {math.NaN(), 1}} {
		if _, err := s.Gradient(make([]float64, 2), bad, true); err == nil {
			t.Errorf("no error at %v", bad)
		}
		want, wantSlope := poissonMarginal(5, 0.5, 2)
		got, gradient := gradientAt(t, s, []float64{0.5, 2})
		near(t, "the log marginal", got, want, 1e-9)
		near(t, "its slope", gradient[1], wantSlope, 1e-8)
	}
}
