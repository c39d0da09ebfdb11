package lgm_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/lgm-gpu/lgm"
	"github.com/lgm-gpu/lgm/model"
)

// orExit keeps the examples short.
func orExit[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func fourRows() *lgm.Data {
	return orExit(lgm.NewData(
		lgm.Vector("x", []float64{0, 1, 2.5, 4}),
		lgm.Vector("y", []float64{2.1, 1.9, 0.4, 1.6}),
		lgm.Vector("event", []float64{1, 1, 0, 1})))
}

// printMarginal evaluates a model of fourRows at rho = 1.5.
func printMarginal(m *model.Model) {
	device := orExit(lgm.OpenDevice("cpu", lgm.DeviceOptions{}))
	defer device.Close()
	evaluator := orExit(orExit(lgm.Bind(m, fourRows())).NewEvaluator(device, lgm.EvaluatorOptions{}))
	defer evaluator.Close()
	e := orExit(evaluator.Evaluate(lgm.Values{"rho": {1.5}}))
	fmt.Printf("log marginal %.4f, slope in rho %.4f\n", e.LogMarginal, e.Gradient["rho"][0])
}

// Build a model with typed calls, and evaluate its marginal likelihood and gradient.
func Example() {
	var b model.Builder
	zero, one := model.Number(0), model.Number(1)
	rho := b.Param("rho", model.LogNormal(zero, one))
	f := b.Latent("f", model.ExpQuad(model.Data("x"), one, rho))
	b.Observe(model.Data("y"), model.NormalNoise(f, model.Number(0.5)))
	posterior := orExit(lgm.Bind(orExit(b.Build("curve")), fourRows()))

	device := orExit(lgm.OpenDevice("cpu", lgm.DeviceOptions{}))
	defer device.Close()
	evaluator := orExit(posterior.NewEvaluator(device, lgm.EvaluatorOptions{}))
	defer evaluator.Close()
	e := orExit(evaluator.Evaluate(lgm.Values{"rho": {1.5}}))
	fmt.Printf("log marginal %.4f, slope in rho %.4f\n", e.LogMarginal, e.Gradient["rho"][0])
	// Output: log marginal -7.0970, slope in rho -0.3898
}

// A device that cannot be used is an error, so any fallback is the caller's choice.
func ExampleOpenDevice() {
	options := lgm.DeviceOptions{Threads: 2, Placed: func(devices, _ string) { fmt.Println("running on", devices) }}
	device, err := lgm.OpenDevice("opencl:99", options)
	if err != nil {
		device = orExit(lgm.OpenDevice("cpu", options))
	}
	defer device.Close()
	posterior := orExit(lgm.Bind(orExit(model.Parse("mean", commonMean)), fourRows()))
	orExit(posterior.NewEvaluator(device, lgm.EvaluatorOptions{})).Close()
	// Output: running on cpu
}

// On fourRows, the exact posterior of mu has mean 1 and variance 1/3.
const commonMean = `
param mu ~ normal(0, 1)
latent f ~ gp(diag(1))
y ~ normal(mu + f, 1)`

func ExamplePosterior_Sample() {
	posterior := orExit(lgm.Bind(orExit(model.Parse("mean", commonMean)), fourRows()))
	device := orExit(lgm.OpenDevice("cpu", lgm.DeviceOptions{}))
	defer device.Close()
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Minute)
	defer cancel()

	seed, finished := uint64(1), 0
	run := orExit(posterior.Sample(ctx, device, lgm.SampleOptions{
		Draws: 4000,
		Seed:  &seed,
		Progress: func(p lgm.Progress) {
			if p.Iteration == p.Total {
				finished++
			}
		},
	}))
	defer func() { _ = run.Close() }() // no Output was named, so this removes the draws

	mu, _ := orExit(run.Summary(ctx, lgm.SummaryOptions{})).Estimate("mu")
	fmt.Printf("%d chains: mu = %.1f ± %.1f\n", finished, mu.Mean, mu.SD)
	// Output: 4 chains: mu = 1.0 ± 0.6
}

func ExamplePosterior_Optimize() {
	posterior := orExit(lgm.Bind(orExit(model.Parse("mean", commonMean)), fourRows()))
	device := orExit(lgm.OpenDevice("cpu", lgm.DeviceOptions{}))
	defer device.Close()
	optimum := orExit(posterior.Optimize(context.Background(), device, lgm.OptimizeOptions{}))
	fmt.Printf("converged %v: mu = %.3f ± %.3f\n", optimum.Converged, optimum.Mode["mu"][0], optimum.StandardErrors["mu"][0])
	// Output: converged true: mu = 1.000 ± 0.577
}

// A covariance written as a Go function of two rows needs no derivative, and runs on any device.
func Example_derivedAdjoint() {
	var b model.Builder
	one := model.Number(1)
	rho := b.Param("rho", model.Exponential(one))
	cauchy := func(row, other []model.Expr) model.Expr {
		r := row[0].Sub(other[0]).Div(rho)
		return one.Div(one.Add(r.Square()))
	}
	f := b.Latent("f", model.Pairwise([]model.Expr{model.Data("x")}, cauchy))
	b.Observe(model.Data("y"), model.NormalNoise(f, model.Number(0.5)))
	printMarginal(orExit(b.Build("derived")))
	// Output: log marginal -6.8576, slope in rho 0.3404
}

// exponentialKernel is exp(-|x - x'| / rho), of the arguments x and rho.
func exponentialKernel() model.Covariance {
	return model.Covariance{
		Value: func(args [][]float64) (mat.Matrix, error) {
			x, rho := args[0], args[1][0]
			k := mat.NewDense(len(x), len(x), nil)
			k.Apply(func(i, j int, _ float64) float64 { return math.Exp(-math.Abs(x[i]-x[j]) / rho) }, k)
			return k, nil
		},
		// x is data, so its gradient is not needed.
		Adjoint: func(gradients, args [][]float64, cotangent mat.Symmetric) error {
			x, rho := args[0], args[1][0]
			for i := range x {
				for j := range x {
					r := math.Abs(x[i]-x[j]) / rho
					gradients[1][0] += cotangent.At(i, j) * math.Exp(-r) * r / rho
				}
			}
			return nil
		},
	}
}

// Any Go code can be a covariance, if it comes with its adjoint.
func Example_suppliedAdjoint() {
	var b model.Builder
	kernel := b.Covariance("my_kernel", exponentialKernel())
	f := b.Latent("f", kernel(model.Data("x"), b.Param("rho", model.Exponential(model.Number(1)))))
	b.Observe(model.Data("y"), model.NormalNoise(f, model.Number(0.5)))
	printMarginal(orExit(b.Build("supplied")))
	// Output: log marginal -7.1426, slope in rho 0.4965
}

// A likelihood is a Go function of expressions. This one is for right-censored
// exponential times.
func Example_ownLikelihood() {
	censored := func(time, event, logRate model.Expr) model.Expr {
		return event.Mul(logRate).Sub(time.Mul(model.Exp(logRate)))
	}
	var b model.Builder
	rho := b.Param("rho", model.Exponential(model.Number(1)))
	frailty := b.Latent("frailty", model.Diag(rho.Square()))
	b.LogLik(censored(model.Data("y"), model.Data("event"), frailty))
	printMarginal(orExit(b.Build("survival")))
	// Output: log marginal -7.5079, slope in rho -1.1742
}
