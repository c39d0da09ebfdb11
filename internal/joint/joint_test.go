package joint

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/backend/everywhere"
	"github.com/lgm-gpu/lgm/internal/compile"
	"github.com/lgm-gpu/lgm/internal/data"
	"github.com/lgm-gpu/lgm/internal/syntax"
)

const (
	n      = 7
	jitter = 1e-3 // large enough that leaving it out of the gradient would show
)

// The first two inputs are equal, so K is singular.
var (
	inputs = []float64{0, 0, 0.7, 1.5, 2, 3.5, 4}
	counts = []float64{1, 3, 0, 2, 5, 1, 0}
)

// plainDensity is the joint density of x = (b, alpha, rho, z), written out.
func plainDensity(t *testing.T, x []float64, covariance func(i, j int, alpha, rho float64) float64, raise float64) float64 {
	k := mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i + 1 {
			k.SetSym(i, j, covariance(i, j, x[1], x[2]))
		}
		k.SetSym(i, i, k.At(i, i)*(1+raise))
	}
	var factor mat.Cholesky
	if !factor.Factorize(k) {
		t.Fatal("the reference has no factor")
	}
	var theta mat.VecDense
	theta.MulVec(factor.RawU().T(), mat.NewVecDense(n, x[3:]))
	total := 2 * math.Ln2 // two of the priors are halved
	for _, v := range x {
		total += distuv.UnitNormal.LogProb(v)
	}
	for i, y := range counts {
		total += distuv.Poisson{Lambda: math.Exp(x[0] + theta.AtVec(i))}.LogProb(y)
	}
	return total
}

func TestDensityAndGradient(t *testing.T) {
	everywhere.Run(t, func(t *testing.T, b backend.Backend) {
		check(t, b, "exp_quad(x, alpha, rho)", jitter, func(i, j int, alpha, rho float64) float64 {
			r := (inputs[i] - inputs[j]) / rho
			return alpha * alpha * math.Exp(-r*r/2)
		})
		check(t, b, "diag(alpha^2 + rho * x)", 0, func(i, j int, alpha, rho float64) float64 {
			if i != j {
				return 0
			}
			return alpha*alpha + rho*inputs[i]
		})
	})
}

func check(t *testing.T, b backend.Backend, text string, raise float64, covariance func(i, j int, alpha, rho float64) float64) {
	tree, err := syntax.Parse("test", "param b ~ normal(0, 1)\nparam alpha > 0 ~ normal(0, 1)\nparam rho > 0 ~ normal(0, 1)\n"+
		"latent f ~ gp("+text+")\ny ~ poisson_log(b + f)")
	if err != nil {
		t.Fatal(err)
	}
	set, err := data.NewSet(&data.Variable{Name: "x", Dims: []int{n}, Values: inputs}, &data.Variable{Name: "y", Dims: []int{n}, Values: counts})
	if err != nil {
		t.Fatal(err)
	}
	bound, err := compile.Bind(tree, set, compile.Options{})
	if err != nil {
		t.Fatal(err)
	}
	x, rng := []float64{0.3, 1.2, 0.9}, rand.New(rand.NewPCG(1, 2))
	for range n {
		x = append(x, rng.NormFloat64())
	}
	gradient := make([]float64, len(x))
	got, err := New(bound.Problem, b, jitter).Gradient(gradient[:3], gradient[3:], x[:3], x[3:])
	if want := plainDensity(t, x, covariance, raise); err != nil || !(math.Abs(got-want) < 1e-10) {
		t.Errorf("%s: the density is %v (%v), want %v", text, got, err, want)
	}
	for i := range x {
		const h = 1e-5
		above, below := slices.Clone(x), slices.Clone(x)
		above[i], below[i] = x[i]+h, x[i]-h
		want := (plainDensity(t, above, covariance, raise) - plainDensity(t, below, covariance, raise)) / (2 * h)
		if !(math.Abs(gradient[i]-want) < 1e-6) {
			t.Errorf("%s: gradient %d is %v, want %v", text, i, gradient[i], want)
		}
	}
}
