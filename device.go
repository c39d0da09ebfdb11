package lgm

import (
	"strings"

	"github.com/lgm-gpu/lgm/gpu"
	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/device"
	"github.com/lgm-gpu/lgm/internal/measure"
)

// Device is where the matrix work is done: the host, some OpenCL devices, or whichever
// is fastest for each problem.
type Device struct {
	set    *device.Set
	placed func(devices, reason string)
}

// DeviceOptions adjust how a Device is used.
type DeviceOptions struct {
	// KernelShape is "gpu" or "cpu", to override the kind of OpenCL kernel.
	KernelShape string
	// Threads caps the use of the processor by each call that is given the device.
	Threads int
	// Placed, unless nil, is told where each problem goes and, if that was not plainly
	// asked for, why.
	Placed func(devices, reason string)
}

// OpenDevice opens "auto", "cpu", "opencl" (the best OpenCL device), "opencl:N", or
// several, joined by commas, to share the chains. A device that cannot be used is an error.
//
// "auto" may time the devices once for each size of problem. It keeps the results in the
// user's cache folder, or in $LGM_CACHE_DIR.
func OpenDevice(names string, options DeviceOptions) (*Device, error) {
	set, err := device.Open(names, device.Options{
		Shape: gpu.Shape(options.KernelShape), Threads: options.Threads, Cache: measure.CacheFolder(), Version: Version(),
	})
	if err != nil {
		return nil, badInput(err)
	}
	return &Device{set: set, placed: options.Placed}, nil
}

// Close frees the device, once all work on it has ended.
func (d *Device) Close() { d.set.Close() }

func (d *Device) place(needs device.Needs) (*device.Placement, error) {
	if d == nil || d.set == nil {
		return nil, badInputf("no device was given; open one with OpenDevice")
	}
	placement, err := d.set.Place(needs)
	if err != nil {
		return nil, badInput(err)
	}
	if d.placed != nil {
		names := make([]string, len(placement.Units))
		for k, unit := range placement.Units {
			names[k] = unit.String()
		}
		d.placed(strings.Join(names, ", "), placement.Reason)
	}
	return placement, nil
}

// openOne returns a backend for work that is not shared among chains, and its device's name.
func (d *Device) openOne(needs device.Needs) (b backend.Backend, name string, err error) {
	placement, err := d.place(needs)
	if err != nil {
		return nil, "", err
	}
	b, err = placement.Open(0)
	return b, placement.Unit(0).Name(), err
}
