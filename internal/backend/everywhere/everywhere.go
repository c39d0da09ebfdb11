// Package everywhere opens each kind of backend for tests.
package everywhere

import (
	"testing"

	"github.com/lgm-gpu/lgm/fallback"
	"github.com/lgm-gpu/lgm/gpu"
	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/testenv"
)

// Host returns a host backend that is closed when the test ends.
func Host(tb testing.TB, threads int) backend.Backend {
	b := fallback.New(threads)
	tb.Cleanup(b.Close)
	return b
}

// OpenCL returns a backend on the best OpenCL device that is closed when the test ends.
func OpenCL(tb testing.TB, shape gpu.Shape) backend.Backend {
	tb.Helper()
	devices, err := gpu.Devices()
	if err != nil {
		testenv.Missing(tb, err.Error())
	}
	device, err := gpu.Best(devices)
	if err != nil {
		testenv.Missing(tb, err.Error())
	}
	b, err := device.Open(gpu.Options{Shape: shape})
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { b.Close(); device.Close() })
	return b
}

// Run runs a test on the host, and on OpenCL in both kernel shapes.
func Run(t *testing.T, test func(t *testing.T, b backend.Backend)) {
	t.Run("cpu", func(t *testing.T) { test(t, Host(t, 1)) })
	for _, shape := range []gpu.Shape{gpu.ShapeCPU, gpu.ShapeGPU} {
		t.Run("opencl-"+string(shape), func(t *testing.T) { test(t, OpenCL(t, shape)) })
	}
}
