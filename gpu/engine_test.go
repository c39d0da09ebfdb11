package gpu

import (
	"math"
	"runtime/debug"
	"slices"
	"sync"
	"testing"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/formula"
	"github.com/lgm-gpu/lgm/internal/special"
)

func mustOpen(t *testing.T, device *Device, options Options) *engine {
	t.Helper()
	opened, err := device.Open(options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(opened.Close)
	return opened.(*engine)
}

func eachShape(t *testing.T, test func(t *testing.T, device *Device, shape Shape)) {
	for _, shape := range []Shape{ShapeCPU, ShapeGPU} {
		t.Run(string(shape), func(t *testing.T) { test(t, installedDevice(t), shape) })
	}
}

// everyResult does a gradient and then the operations that it leaves out.
func everyResult(s *scene) func() []float64 {
	const p = 700
	covariates := make([]float64, s.n*p)
	for i := range covariates {
		covariates[i] = math.Sin(float64(i))
	}
	gradient, x := s.gradient(), s.NewDesign(s.n, p, covariates, backend.Product)
	dw, f, results := make([]float64, p), make([]float64, s.n), []float64(nil)
	return func() []float64 {
		results = append(results[:0], gradient()...)
		s.Gram(s.k, x, x, covariates[:p])
		s.GramAdjoint(dw, s.k, x)
		s.Correlate(f, s.b, s.x, 1e-9)
		results = append(append(results, dw...), f...)
		return results
	}
}

func TestChainsOverlapAndAgreeWhateverTheSplit(t *testing.T) {
	eachShape(t, func(t *testing.T, device *Device, shape Shape) {
		results := make([][]float64, 4)
		var chains sync.WaitGroup
		for chain := range results {
			e := mustOpen(t, device, Options{Shape: shape})
			e.threads, e.threadWork, e.launchWork = 1+2*chain, 1, math.Pow(10, float64(9-chain))
			chains.Go(func() {
				results[chain] = everyResult(newScene(e, 290))()
				if e.Err() != nil {
					t.Error(e.Err())
				}
			})
		}
		chains.Wait()
		for chain, result := range results[1:] {
			if !slices.Equal(result, results[0]) {
				t.Errorf("chain %d differs from the first, or has NaN", chain+2)
			}
		}
	})
}

func TestSteadyStateDoesNotAllocate(t *testing.T) {
	if build, ok := debug.ReadBuildInfo(); ok && slices.Contains(build.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("the race detector makes sync.Pool, which calls into the driver rely on, drop items")
	}
	eachShape(t, func(t *testing.T, device *Device, shape Shape) {
		s := newScene(mustOpen(t, device, Options{Shape: shape}), 70)
		run := everyResult(s)
		if allocations := testing.AllocsPerRun(5, func() { run() }); allocations > 0 || s.Err() != nil {
			t.Errorf("%v allocations, and the error %v", allocations, s.Err())
		}
	})
}

func TestLaunchesAndWaits(t *testing.T) {
	eachShape(t, func(t *testing.T, device *Device, shape Shape) {
		s := newScene(mustOpen(t, device, Options{Shape: shape}), 300)
		s.gradient()()
		solve := []backend.Step{{Form: backend.Solve, Matrix: s.b}, {Form: backend.Symmetric, Matrix: s.k, Scale: s.weights, Out: s.y}}
		for _, c := range []struct {
			name                            string
			call                            func()
			cpuLaunches, gpuLaunches, waits int
		}{
			{"Map", func() { s.Map(s.scale, s.scaleArgs()) }, 1, 1, 0},
			{"Cholesky", func() { s.Cholesky(s.b) }, 8, 21, 1},
			{"Apply", func() { s.Apply(s.x, solve) }, 4, 7, 1},
			{"Inverse", func() { s.Inverse(s.b) }, 2, 11, 0},
			{"Map with sums", func() { s.Map(s.contract, s.args(1)) }, 1, 1, 1},
		} {
			before, most := s.Counts(), map[Shape]int{ShapeCPU: c.cpuLaunches, ShapeGPU: c.gpuLaunches}[shape]
			c.call()
			launches, waits := s.Counts().Launches-before.Launches, s.Counts().Waits-before.Waits
			if launches < 1 || launches > most || waits != c.waits {
				t.Errorf("%s made %d launches and %d waits, want at most %d, and %d", c.name, launches, waits, most, c.waits)
			}
		}
		if s.Counts().MatrixTransfers != 0 {
			t.Error("a matrix crossed the bus")
		}
	})
}

// Enough calls without a wait to fill the staging memory several times over.
func TestQueuedInputsAreNotOverwritten(t *testing.T) {
	const n, calls = 100, 2000
	e := mustOpen(t, installedDevice(t), Options{})
	var b formula.Builder
	add := e.Compile(b.Program([]formula.Expr{b.Add(b.Input(formula.Cell, 0), b.Input(formula.Row, 0))}, nil), backend.Rectangle)
	totals, row := []backend.Matrix{e.NewMatrix(n, 1)}, make([]float64, n)
	e.Upload(totals[0], row)
	for call := range calls {
		row[n-1] = float64(call)
		e.Map(add, &backend.Args{Height: n, Width: 1, Rows: [][]float64{row}, Cells: totals, Stores: totals})
	}
	e.Download(row, totals[0])
	if want := calls * (calls - 1) / 2.0; row[n-1] != want || e.Err() != nil {
		t.Errorf("got %v and the error %v, want %v", row[n-1], e.Err(), want)
	}
}

// Drivers choose one method for a whole vector, so neighbouring lanes here differ wildly.
func TestFunctionsOverTheWholeRange(t *testing.T) {
	var b formula.Builder
	x, y := b.Input(formula.Row, 0), b.Input(formula.Row, 1)
	const tiny = 0x1p-1022
	operations := []struct {
		op                 formula.Op
		relative, absolute float64
	}{
		{formula.Exp, 1e-15, tiny}, {formula.Expm1, 2e-15, tiny}, {formula.Log, 2e-15, 0}, {formula.Log1p, 2e-15, tiny},
		// The reference is the less accurate of the two for these.
		{formula.Pow, 1e-13, tiny}, {formula.Sin, 0, 1e-15}, {formula.Cos, 0, 1e-15}, {formula.Tan, 1e-10, tiny},
		{formula.Tanh, 2e-15, tiny}, {formula.Atan, 2e-15, tiny}, {formula.Erf, 4e-15, tiny}, {formula.Erfc, 4e-15, tiny},
	}
	var stores []formula.Expr
	for _, c := range operations {
		stores = append(stores, b.Apply(c.op, 0, x, y))
	}
	var first, second []float64
	for i := range 1500 {
		u := math.Sin(float64(i))
		first = append(first, 760*u, u, math.Pow(10, 8*u), math.Pow(10, 300*u))
		second = append(second, float64(i%250), -float64(i%7), 60*math.Cos(float64(i)), 2*u)
	}
	first, second = append(first, 709.78, 709.79, -708.39, -708.4), append(second, 1, 1, 1, 1)
	eachShape(t, func(t *testing.T, device *Device, shape Shape) {
		e := mustOpen(t, device, Options{Shape: shape})
		args := &backend.Args{Height: len(first), Width: 1, Rows: [][]float64{first, second}}
		for range operations {
			args.Stores = append(args.Stores, e.NewMatrix(len(first), 1))
		}
		e.Map(e.Compile(b.Program(stores, nil), backend.Rectangle), args)
		values := make([]float64, len(first))
		for k, c := range operations {
			e.Download(values, args.Stores[k])
			for i, got := range values {
				want := special.Apply(c.op, 0, first[i], second[i])
				same := got == want || math.IsNaN(got) && math.IsNaN(want)
				if near := !math.IsInf(want, 0) && math.Abs(got-want) <= c.relative*math.Abs(want)+c.absolute; !same && !near {
					t.Errorf("op %d of %v and %v: got %v, want %v", c.op, first[i], second[i], got, want)
					break
				}
			}
		}
	})
}

func TestMisuseFailsTheBackend(t *testing.T) {
	device := installedDevice(t)
	for name, misuse := range map[string]func(e *engine){
		"Cholesky": func(e *engine) { e.Cholesky(e.NewMatrix(2, 3)) },
		"Mul":      func(e *engine) { e.Mul(e.NewMatrix(2, 2), 1, e.NewMatrix(2, 3), false, e.NewMatrix(2, 2), false, 0) },
		"Apply": func(e *engine) {
			e.Apply(make([]float64, 2), []backend.Step{{Form: backend.General, Matrix: e.NewMatrix(2, 3)}})
		},
		"Inverse": func(e *engine) {
			m := e.NewMatrix(2, 2)
			m.Free()
			e.Inverse(m)
		},
	} {
		e := mustOpen(t, device, Options{})
		misuse(e)
		expectDeviceError(t, e.Err(), name, "bug")
	}
}

func TestOptions(t *testing.T) {
	device := installedDevice(t)
	for _, name := range append(device.Candidates(ShapeCPU), device.Candidates(ShapeGPU)[0]) {
		e := mustOpen(t, device, Options{Tiles: name})
		bytes, err := device.MatrixBytes(Options{Tiles: name}, 101, 101)
		if allocated := 8 * e.newMatrix(101, 101).buffer.Len(); e.String() != name || err != nil || bytes != int64(allocated) {
			t.Errorf("%s opened %v, and took %d bytes where %d were announced (%v)", name, e.tiles, allocated, bytes, err)
		}
	}
	_, err := device.Open(Options{Shape: "fpga"})
	expectDeviceError(t, err, "fpga", "cpu or gpu")
	_, err = device.Open(Options{Shape: ShapeCPU, Tiles: "gpu-16x4-256"})
	expectDeviceError(t, err, "gpu-16x4-256", device.Candidates(ShapeCPU)[0])
}
