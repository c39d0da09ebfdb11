package laplace

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/backend/everywhere"
	"github.com/lgm-gpu/lgm/internal/compile"
	"github.com/lgm-gpu/lgm/internal/data"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/syntax"
	"github.com/lgm-gpu/lgm/internal/testenv"
)

func must[T any](value T, err error) func(testing.TB) T {
	return func(tb testing.TB) T {
		tb.Helper()
		if err != nil {
			tb.Fatal(err)
		}
		return value
	}
}

func column(name string, values ...float64) *data.Variable {
	return &data.Variable{Name: name, Dims: []int{len(values)}, Values: values}
}

func generated(n int, f func(i int) float64) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = f(i)
	}
	return values
}

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 1)) }

func bindText(tb testing.TB, text string, variables ...*data.Variable) *problem.Problem {
	tb.Helper()
	tree := must(syntax.Parse("test", text))(tb)
	return must(compile.Bind(tree, must(data.NewSet(variables...))(tb), compile.Options{}))(tb).Problem
}

// bindCase returns a shared case's problem and point.
func bindCase(tb testing.TB, c *testenv.Case) (*problem.Problem, []float64) {
	tb.Helper()
	var options compile.Options
	for name, expr := range c.Set {
		options.Set = append(options.Set, compile.Binding{Name: name, Expr: expr})
	}
	tree, set := must(syntax.Parse(c.Name, c.ModelText))(tb), must(data.Read(c.DataPath, data.Options{}))(tb)
	p := must(compile.Bind(tree, set, options))(tb).Problem
	return p, must(p.Pack(c.Point(), false))(tb)
}

func onHost(tb testing.TB) backend.Backend { return everywhere.Host(tb, 1) }

// near fails the test unless got is within tolerance·max(1, |want|) of want.
func near(tb testing.TB, what string, got, want, tolerance float64) {
	tb.Helper()
	if !(math.Abs(got-want) <= tolerance*max(1, math.Abs(want))) {
		tb.Errorf("%s = %.15g, want %.15g", what, got, want)
	}
}

func gradientAt(tb testing.TB, s *Solver, phi []float64) (float64, []float64) {
	tb.Helper()
	gradient := make([]float64, len(phi))
	return must(s.Gradient(gradient, phi, false))(tb), gradient
}
