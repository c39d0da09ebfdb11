package gpu

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/formula"
)

var benchmarkTiles = flag.String("tiles", "", "the candidate that benchmarks use")

// scene is a Gaussian process on random points in the plane.
type scene struct {
	backend.Backend
	n                         int
	k, b                      backend.Matrix
	x, y, weights             []float64
	assemble, scale, contract backend.Kernel
}

func randomVector(random *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = random.Float64()
	}
	return x
}

// scenePrograms returns K = exp(s₀ d²), B = I + r₀ K c₀, and the sums of a cotangent
// r₂c₂ - cell₀ times K and times K d².
func scenePrograms() (assemble, scale, contract *formula.Program) {
	var b formula.Builder
	row := func(slot int) formula.Expr { return b.Input(formula.Row, slot) }
	col := func(slot int) formula.Expr { return b.Input(formula.Col, slot) }
	dx, dy, cell := b.Sub(row(0), col(0)), b.Sub(row(1), col(1)), b.Input(formula.Cell, 0)
	square := b.Add(b.Mul(dx, dx), b.Mul(dy, dy))
	k := b.Unary(formula.Exp, b.Mul(b.Input(formula.Scalar, 0), square))
	weighted := b.Chain(b.Sub(b.Mul(row(2), col(2)), cell), k)
	return b.Program([]formula.Expr{k}, nil),
		b.Program([]formula.Expr{b.Add(b.Input(formula.Eye, 0), b.Mul(b.Mul(row(0), cell), col(0)))}, nil),
		b.Program(nil, []formula.Expr{weighted, b.Chain(weighted, square)})
}

func newScene(device backend.Backend, n int) *scene {
	random := rand.New(rand.NewPCG(1, 2))
	assemble, scale, contract := scenePrograms()
	return &scene{
		Backend: device, n: n, k: device.NewMatrix(n, n), b: device.NewMatrix(n, n),
		x: randomVector(random, n), y: randomVector(random, n), weights: randomVector(random, n),
		assemble: device.Compile(assemble, backend.Triangle),
		scale:    device.Compile(scale, backend.Triangle),
		contract: device.Compile(contract, backend.Triangle),
	}
}

func (s *scene) args(rate float64) *backend.Args {
	vectors := [][]float64{s.x, s.y, s.weights}
	return &backend.Args{
		Height: s.n, Width: s.n, Scalars: []float64{-rate}, Rows: vectors, Cols: vectors,
		Cells: []backend.Matrix{s.b}, Stores: []backend.Matrix{s.k}, Sums: make([]float64, 2),
	}
}

func (s *scene) scaleArgs() *backend.Args {
	w := [][]float64{s.weights}
	return &backend.Args{Height: s.n, Width: s.n, Rows: w, Cols: w, Cells: []backend.Matrix{s.k}, Stores: []backend.Matrix{s.b}}
}

// gradient returns a function with the calls of one cold gradient, and their results.
func (s *scene) gradient() func() []float64 {
	args, scaleArgs, solved := s.args(50), s.scaleArgs(), make([]float64, s.n)
	steps := []backend.Step{{Form: backend.Solve, Matrix: s.b}, {Form: backend.Symmetric, Matrix: s.k, Scale: s.weights, Out: solved}}
	results := make([]float64, 0, s.n+3)
	return func() []float64 {
		s.Map(s.assemble, args)
		s.Map(s.scale, scaleArgs)
		s.Cholesky(s.b)
		for range 25 {
			s.Apply(s.x, steps)
		}
		s.Map(s.scale, scaleArgs)
		halfLogDet, _ := s.Cholesky(s.b)
		s.Inverse(s.b)
		s.Map(s.contract, args)
		return append(append(append(results, halfLogDet), args.Sums...), solved...)
	}
}

func openForBenchmark(b *testing.B) backend.Backend {
	device, err := installedDevice(b).Open(Options{Tiles: *benchmarkTiles})
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(device.Close)
	return device
}

// measure times run, each time after prepare, and reports its best time and rate too.
func measure(b *testing.B, device backend.Backend, flops float64, prepare, run func()) {
	finish := func() { _ = device.(*engine).queue.Finish() }
	prepare()
	run()
	var times []time.Duration
	for b.Loop() {
		prepare()
		finish()
		start := time.Now()
		run()
		finish()
		times = append(times, time.Since(start))
	}
	if err := device.Err(); err != nil {
		b.Fatal(err)
	}
	slices.Sort(times)
	b.ReportMetric(float64(times[len(times)/2]), "ns/op")
	b.ReportMetric(float64(times[0]), "best-ns")
	if flops > 0 {
		b.ReportMetric(flops/float64(times[0]), "best-GFLOPS")
	}
}

// eachSize runs a benchmark of cubes·n³ operations, with K assembled and B factored.
func eachSize(b *testing.B, cubes float64, setup func(s *scene) (prepare, run func())) {
	for _, n := range []int{100, 911, 3206} {
		b.Run(fmt.Sprintf("n=%d", n), func(b *testing.B) {
			s := newScene(openForBenchmark(b), n)
			s.Map(s.assemble, s.args(50))
			s.factor()
			prepare, run := setup(s)
			measure(b, s.Backend, cubes*float64(n*n*n), prepare, run)
		})
	}
}

func (s *scene) factor() {
	s.Map(s.scale, s.scaleArgs())
	s.Cholesky(s.b)
}

func nothing() {}

func BenchmarkCholesky(b *testing.B) {
	eachSize(b, 1.0/3, func(s *scene) (prepare, run func()) {
		return func() { s.Map(s.scale, s.scaleArgs()) }, func() { s.Cholesky(s.b) }
	})
}

func BenchmarkInverse(b *testing.B) {
	eachSize(b, 2.0/3, func(s *scene) (prepare, run func()) { return s.factor, func() { s.Inverse(s.b) } })
}

func BenchmarkMul(b *testing.B) {
	eachSize(b, 2, func(s *scene) (prepare, run func()) {
		s.InvertFactor(s.b)
		return nothing, func() { s.Mul(s.k, 1, s.b, false, s.b, false, 0) }
	})
}

func benchmarkApply(b *testing.B, first backend.Form) {
	eachSize(b, 0, func(s *scene) (prepare, run func()) {
		steps := []backend.Step{{Form: first, Matrix: s.b}, {Form: backend.Symmetric, Matrix: s.k, Scale: s.weights, Out: s.y}}
		return nothing, func() { s.Apply(s.x, steps) }
	})
}

func BenchmarkSolveThenSymmetric(b *testing.B) { benchmarkApply(b, backend.Solve) }

func BenchmarkSymmetricTwice(b *testing.B) { benchmarkApply(b, backend.Symmetric) }

func BenchmarkAssemble(b *testing.B) {
	eachSize(b, 0, func(s *scene) (prepare, run func()) { return nothing, func() { s.Map(s.assemble, s.args(50)) } })
}

func BenchmarkContract(b *testing.B) {
	eachSize(b, 0, func(s *scene) (prepare, run func()) { return nothing, func() { s.Map(s.contract, s.args(50)) } })
}

func BenchmarkGradient(b *testing.B) {
	eachSize(b, 4.0/3, func(s *scene) (prepare, run func()) {
		gradient := s.gradient()
		return nothing, func() { gradient() }
	})
}

func BenchmarkCorrelate(b *testing.B) {
	for _, kernel := range []struct {
		name string
		rate float64
	}{{"smooth", 15}, {"rough", 5000}} {
		b.Run(kernel.name, func(b *testing.B) {
			eachSize(b, 0, func(s *scene) (prepare, run func()) {
				f := make([]float64, s.n)
				return func() { s.Map(s.assemble, s.args(kernel.rate)) }, func() { s.Correlate(f, s.k, s.weights, 1e-12) }
			})
		})
	}
}

func BenchmarkGram(b *testing.B) {
	const n, p = 102, 5966
	device, random := openForBenchmark(b), rand.New(rand.NewPCG(1, 2))
	k, w, dw := device.NewMatrix(n, n), randomVector(random, p), make([]float64, p)
	for pairing, name := range []string{backend.Product: "product", backend.SquaredDifference: "difference"} {
		x := device.NewDesign(n, p, randomVector(random, n*p), backend.Pairing(pairing))
		gram := func() { device.Gram(k, x, x, w) }
		b.Run(name, func(b *testing.B) { measure(b, device, n*n*p, nothing, gram) })
		b.Run(name+"-adjoint", func(b *testing.B) {
			measure(b, device, n*n*p, gram, func() { device.GramAdjoint(dw, k, x) })
		})
	}
}
