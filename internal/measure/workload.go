// Package measure checks and times backends on synthetic problems, and keeps the
// results between runs.
package measure

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/lgm-gpu/lgm/internal/compile"
	"github.com/lgm-gpu/lgm/internal/data"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/syntax"
)

const modelText = `param alpha > 0 ~ normal(0, 1)
param rho > 0 ~ lognormal(1, 1)
%s
latent theta ~ gp(exp_quad([x1, x2], alpha, rho) %s)
y ~ poisson_log(theta + log(ye))
`

// Workload is a problem, and a point at which to take its gradient.
type Workload struct {
	Problem *problem.Problem
	Phi     []float64
}

// DiseaseMap returns the columns x1, x2, ye and y of a made-up map of n cells. They
// depend on n alone.
func DiseaseMap(n int) []*data.Variable {
	rng, side := rand.New(rand.NewPCG(1, 1)), int(math.Ceil(math.Sqrt(float64(n))))
	var columns []*data.Variable
	for _, name := range []string{"x1", "x2", "ye", "y"} {
		columns = append(columns, &data.Variable{Name: name, Dims: []int{n}, Values: make([]float64, n)})
	}
	for i := range n {
		x1, x2, expected := float64(i%side), float64(i/side), math.Exp(2.5+rng.NormFloat64())
		mean := expected * math.Exp(0.4*math.Sin(x1/3)*math.Cos(x2/4))
		count := max(0, math.Round(mean+math.Sqrt(mean)*rng.NormFloat64()))
		for k, value := range [...]float64{x1, x2, expected, count} {
			columns[k].Values[i] = value
		}
	}
	return columns
}

// Design returns a matrix of n by p standard normal covariates.
func Design(name string, n, p int) *data.Variable {
	rng, values := rand.New(rand.NewPCG(2, 2)), make([]float64, n*p)
	for k := range values {
		values[k] = rng.NormFloat64()
	}
	return &data.Variable{Name: name, Dims: []int{n, p}, Values: values}
}

// Synthetic returns a disease map of n cells. Unless p is 0 it also has p covariates,
// each with its own scale, as a sparse regression does.
func Synthetic(n, p int) (*Workload, error) {
	variables, at := DiseaseMap(n), map[string][]float64{"alpha": {0.3}, "rho": {3}}
	text := fmt.Sprintf(modelText, "", "")
	if p > 0 {
		text = fmt.Sprintf(modelText, "param lambda[cols(z)] > 0 ~ normal(0, 1)", "+ gram(z, lambda^2)")
		variables = append(variables, Design("z", n, p))
		at["lambda"] = slices.Repeat([]float64{0.2 / math.Sqrt(float64(p))}, p)
	}
	set, err := data.NewSet(variables...)
	if err != nil {
		return nil, err
	}
	return Bind(text, set, at)
}

// Bind returns the workload of any model.
func Bind(modelText string, set *data.Set, at map[string][]float64) (*Workload, error) {
	tree, err := syntax.Parse("workload", modelText)
	if err != nil {
		return nil, err
	}
	bound, err := compile.Bind(tree, set, compile.Options{})
	if err != nil {
		return nil, err
	}
	phi, err := bound.Pack(at, false)
	return &Workload{Problem: bound.Problem, Phi: phi}, err
}
