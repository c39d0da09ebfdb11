package gpu

import (
	"errors"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/lgm-gpu/lgm/gpu/internal/cl"
	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/faultycl"
	"github.com/lgm-gpu/lgm/internal/testenv"
)

// installedDevice returns the best device, and closes it after the test.
func installedDevice(t testing.TB) *Device {
	t.Helper()
	devices, err := Devices()
	if err != nil {
		testenv.Missing(t, err.Error())
	}
	device, err := Best(devices)
	if err != nil {
		testenv.Missing(t, err.Error())
	}
	t.Cleanup(device.Close)
	return device
}

func expectDeviceError(t *testing.T, err error, cause, remedy string) {
	t.Helper()
	failure, ok := errors.AsType[*backend.Error](err)
	if !ok || !strings.Contains(failure.Cause, cause) || !strings.Contains(failure.Remedy, remedy) {
		t.Errorf("got %v, want a device error with the cause %q and the remedy %q", err, cause, remedy)
	}
}

func TestInfoMeetsTheSpecificationsMinimums(t *testing.T) {
	info := installedDevice(t).Info()
	if info.Name == "" || info.Driver == "" || !info.FP64 || info.ComputeUnits < 1 || info.DoubleWidth < 1 ||
		info.MaxWorkGroup < 1 || info.MaxWorkItems[2] < 1 || info.LocalMemory < 32<<10 ||
		info.MaxBuffer < 128<<20 || info.GlobalMemory < info.MaxBuffer {
		t.Errorf("%#v", info)
	}
}

func TestNoDevices(t *testing.T) {
	for _, c := range []struct{ library, cause, remedy string }{
		{filepath.Join(t.TempDir(), "absent.so"), "absent.so", "unset the variable"},
		{faultycl.Library(t, faultycl.Faults{NoDriver: true}), "no OpenCL driver", "pocl-opencl-icd"},
		{faultycl.Library(t, faultycl.Faults{NoDevice: true}), "no device was found", "clinfo"},
		{"libm.so.6", "does not provide OpenCL 1.2", "unset the variable"},
	} {
		t.Setenv(libraryVariable, c.library)
		_, err := Devices()
		expectDeviceError(t, err, c.cause, c.remedy)
	}
}

func TestBest(t *testing.T) {
	device := func(name string, kind cl.DeviceType, units int, hostMemory, fp64 bool, version string) *Device {
		p := cl.Properties{
			Name: name, Type: kind, ComputeUnits: units, ClockMHz: 1000, HostMemory: hostMemory, FP64: fp64,
			Version: version, Available: true, Compiler: true,
		}
		return &Device{whole: &cl.Device{Properties: p}, info: describe(0, "", p)}
	}
	worstFirst := []*Device{
		device("single precision", cl.GPU, 999, false, false, "OpenCL 3.0"),
		device("old", cl.GPU, 999, false, true, "OpenCL 1.1 Mesa"),
		device("processor", cl.CPU, 128, true, true, "OpenCL 3.0"),
		device("integrated", cl.GPU, 96, true, true, "OpenCL 2.1"),
		device("small", cl.GPU, 20, false, true, "OpenCL 1.2 CUDA"),
		device("large", cl.GPU, 80, false, true, "OpenCL 3.0 CUDA"),
	}
	for last := 2; last < len(worstFirst); last++ {
		if got, err := Best(worstFirst[:last+1]); got != worstFirst[last] {
			t.Errorf("%v was not chosen (%v)", worstFirst[last].Info(), err)
		}
	}
	_, err := Best(worstFirst[:2])
	for _, reason := range []string{"no double precision", "1.2 is needed"} {
		if err == nil || !strings.Contains(err.Error(), reason) {
			t.Errorf("got %v, want %q", err, reason)
		}
	}
}

func TestProgramsAreBuiltOnceForEachSourceAndOptions(t *testing.T) {
	device := installedDevice(t)
	var programs [4]*cl.Program
	var group sync.WaitGroup
	for i := range programs {
		group.Go(func() {
			var err error
			programs[i], err = device.program("kernel void f(global int *x) { *x = N; }", []string{"-DN=0", "-DN=1"}[i%2])
			if err != nil {
				t.Error(err)
			}
		})
	}
	group.Wait()
	if programs[0] != programs[2] || programs[1] != programs[3] || programs[0] == programs[1] {
		t.Errorf("got the programs %p", programs[:])
	}
}

func TestLimitThreads(t *testing.T) {
	device := installedDevice(t)
	all := device.Info().ComputeUnits
	if device.Info().Type != "cpu" || all < 2 {
		t.Skip("only a processor with several cores can be limited")
	}
	if _, err := device.context(); err != nil {
		t.Fatal(err)
	}
	expectDeviceError(t, device.LimitThreads(1), "in use", "before opening")
	device.Close()
	if err := device.LimitThreads(1); err != nil || device.Info().ComputeUnits != 1 {
		t.Errorf("got %d compute units and %v", device.Info().ComputeUnits, err)
	}
	device.Close()
	if got := device.Info().ComputeUnits; got != all {
		t.Errorf("got %d compute units after Close, want %d", got, all)
	}
}
