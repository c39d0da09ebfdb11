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
			t.Parallel()
			device := installedDevice(t)
			backendtest.Run(t, opener(device, candidates(device.info, c.shape)[0], nil), c.sizes)
		})
	}
}
