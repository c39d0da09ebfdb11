//go:build linux

package gpu

import (
	"strings"
	"testing"

	"github.com/lgm-gpu/lgm/internal/faultycl"
)

func faultyDevice(t *testing.T, faults faultycl.Faults) *Device {
	t.Helper()
	t.Setenv(libraryVariable, faultycl.Library(t, faults))
	return installedDevice(t)
}

func TestTilesFitTheLimits(t *testing.T) {
	for _, c := range []struct {
		faults faultycl.Faults
		want   string
	}{
		{faultycl.Faults{}, "cpu-"},
		{faultycl.Faults{AsGPU: true}, "gpu-16x4-"},
		{faultycl.Faults{AsGPU: true, MaxWorkGroup: 128}, "gpu-8x4-"},
		{faultycl.Faults{AsGPU: true, MaxKernelGroup: 32}, "gpu-4x4-"},
	} {
		t.Run(c.want, func(t *testing.T) {
			if e := mustOpen(t, faultyDevice(t, c.faults), Options{}); !strings.HasPrefix(e.String(), c.want) {
				t.Errorf("%+v gave %v", c.faults, e.tiles)
			}
		})
	}
}

func TestFailuresAreSticky(t *testing.T) {
	for _, c := range []struct {
		cause  string
		faults faultycl.Faults
	}{
		{"a 200×200 matrix needs 0.4", faultycl.Faults{MaxBuffer: 300_000}},
		{"could not build", faultycl.Faults{FailBuild: true}},
		{"lost", faultycl.Faults{LostAfter: 20}},
	} {
		t.Run(c.cause, func(t *testing.T) {
			s := newScene(mustOpen(t, faultyDevice(t, c.faults), Options{}), 200)
			run := everyResult(s)
			run()
			expectDeviceError(t, s.Err(), c.cause, "--device cpu")
			before := s.Counts()
			run()
			if _, ok := s.Cholesky(s.b); ok || s.Counts() != before {
				t.Errorf("after the failure, Cholesky gave %v, and the counts went from %+v to %+v", ok, before, s.Counts())
			}
		})
	}
}
