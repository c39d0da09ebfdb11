package gpu

import (
	"testing"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/backend/backendtest"
)

// opener opens tiles that need not be among the device's candidates.
func opener(device *Device, sizes tiles, adjust func(*engine)) func(testing.TB) backend.Backend {
	return func(tb testing.TB) backend.Backend {
		tb.Helper()
		e, err := device.open(sizes)
		if err != nil {
			tb.Fatal(err)
		}
		if adjust != nil {
			adjust(e)
		}
		return e
	}
}

func TestConformance(t *testing.T) {
	for _, c := range []struct {
		shape Shape
		sizes []int
	}{
		{ShapeCPU, []int{1, 2, 7, 8, 23, 24, 25, 95, 96, 97, 193, 410}},
		{ShapeGPU, []int{1, 2, 15, 17, 32, 33, 63, 64, 65, 129, 257, 300}},
	} {
		t.Run(string(c.shape), func(t *testing.T) {
			device := installedDevice(t)
			t.Parallel()
			backendtest.Run(t, opener(device, candidates(device.info, c.shape)[0], nil), c.sizes)
		})
	}
}

// splitEverything makes small problems take the paths of large ones.
func splitEverything(e *engine) {
	e.threads, e.threadWork, e.launchWork, e.solveSpan = 3, 1, 20_000, e.block
}

// The narrow vectors of other processors, and the tiles of the smallest GPUs.
func TestConformanceWithSmallTiles(t *testing.T) {
	if testing.Short() {
		t.Skip("too slow for -short")
	}
	for _, sizes := range []tiles{cpuTiles(4, 24), gpuTiles(4, 4, 64)} {
		t.Run(sizes.String(), func(t *testing.T) {
			device := installedDevice(t)
			t.Parallel()
			backendtest.Run(t, opener(device, sizes, splitEverything), []int{3, 12, 49, 131, 200})
		})
	}
}
