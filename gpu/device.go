// Package gpu does the matrix work of the Laplace approximation on OpenCL
// devices, in double precision.
//
// The system's OpenCL library is loaded by the first call of [Devices], so a
// program that imports this package still runs where there is none. The
// environment variable LGM_OPENCL_LIBRARY names another library to load instead.
package gpu

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"

	"github.com/lgm-gpu/lgm/gpu/internal/cl"
	"github.com/lgm-gpu/lgm/internal/backend"
)

const libraryVariable = "LGM_OPENCL_LIBRARY"

// Device is an OpenCL device. It is safe for concurrent use, and holds no
// resources until a backend is opened on it.
type Device struct {
	mutex    sync.Mutex
	info     Info
	whole    *cl.Device
	part     *cl.Device // the part of whole that LimitThreads chose, or nil
	shared   *cl.Context
	programs map[programKey]*cl.Program
}

type programKey struct{ source, options string }

// Info describes a device. Sizes of memory are in bytes.
type Info struct {
	// Index is the device's place in the list that Devices returns.
	Index                          int
	Name, Vendor, Platform, Driver string
	// Type is "gpu", "cpu" or "accelerator".
	Type string
	// FP64 says whether the device has double precision.
	FP64 bool
	// SharesHostMemory is true of processors and of most integrated GPUs.
	SharesHostMemory       bool
	ComputeUnits, ClockMHz int
	// MaxBuffer is the size of the largest single allocation.
	GlobalMemory, LocalMemory, MaxBuffer int64
	// MaxWorkGroup limits the work-items in a group, and MaxWorkItems those along
	// each of its dimensions.
	MaxWorkGroup int
	MaxWorkItems [3]int
	// DoubleWidth is the number of doubles in a native vector.
	DoubleWidth int
}

// String returns the device's name on the command line, and its own.
func (i Info) String() string { return fmt.Sprintf("opencl:%d (%s)", i.Index, i.Name) }

// listing makes calls of Devices take turns: PoCL crashes if a second thread asks
// about a device while the first is still setting it up.
var listing sync.Mutex

// Devices lists the devices of every installed driver, usable or not. If there
// is none, the error says why and what to do.
func Devices() ([]*Device, error) {
	listing.Lock()
	defer listing.Unlock()
	cl.EnsureCompileCache()
	name := os.Getenv(libraryVariable)
	library, err := cl.Load(name)
	if err != nil {
		return nil, noLibrary(name, err)
	}
	platforms, err := library.Platforms()
	if len(platforms) == 0 {
		return nil, noDriver(err)
	}
	var devices []*Device
	var failures error
	for _, platform := range platforms {
		// One broken driver must not hide the devices of the others.
		found, err := platform.Devices()
		failures = errors.Join(failures, err)
		for _, d := range found {
			devices = append(devices, &Device{whole: d, info: describe(len(devices), platform.Name, d.Properties)})
		}
	}
	if len(devices) == 0 {
		return nil, noDevice(platforms, failures)
	}
	return devices, nil
}

func describe(index int, platform string, p cl.Properties) Info {
	kind := "accelerator"
	switch {
	case p.Type&cl.GPU != 0:
		kind = "gpu"
	case p.Type&cl.CPU != 0:
		kind = "cpu"
	}
	return Info{
		Index: index, Name: p.Name, Vendor: p.Vendor, Platform: platform, Driver: p.Driver,
		Type: kind, FP64: p.FP64, SharesHostMemory: p.HostMemory,
		ComputeUnits: p.ComputeUnits, ClockMHz: p.ClockMHz,
		GlobalMemory: p.GlobalMemory, LocalMemory: p.LocalMemory, MaxBuffer: p.MaxBuffer,
		MaxWorkGroup: p.MaxWorkGroup, MaxWorkItems: p.MaxWorkItems, DoubleWidth: p.DoubleWidth,
	}
}

// Best returns the usable device that is likely to be fastest: one with memory
// of its own before an integrated GPU, that before a processor, and among
// equals the one with the most compute units times clock rate. If none is
// usable, the error gives the reason for each.
func Best(devices []*Device) (*Device, error) {
	var usable []*Device
	var reasons error
	for _, d := range devices {
		if err := d.Usable(); err != nil {
			reasons = errors.Join(reasons, err)
		} else {
			usable = append(usable, d)
		}
	}
	if len(usable) == 0 {
		return nil, cmp.Or(reasons, noDriver(nil))
	}
	return slices.MaxFunc(usable, func(a, b *Device) int {
		x, y := a.Info(), b.Info()
		return cmp.Or(cmp.Compare(x.class(), y.class()), cmp.Compare(x.ComputeUnits*x.ClockMHz, y.ComputeUnits*y.ClockMHz))
	}), nil
}

func (i Info) class() int {
	switch {
	case i.Type == "cpu":
		return 0
	case i.SharesHostMemory:
		return 1
	}
	return 2
}

// Info describes the device.
func (d *Device) Info() Info {
	info := d.info
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if d.part != nil {
		info.ComputeUnits = d.part.ComputeUnits
	}
	return info
}

// Usable returns nil if the device can run the backend, or else why not and what
// to do.
func (d *Device) Usable() error {
	var major, minor int
	_, unparsed := fmt.Sscanf(d.whole.Version, "OpenCL %d.%d", &major, &minor)
	switch {
	case !d.info.FP64:
		return d.fault("the device has no double precision (cl_khr_fp64)", useAnother)
	case unparsed == nil && major == 1 && minor < 2:
		return d.fault("the driver offers "+d.whole.Version+", and 1.2 is needed", "update the driver, or "+useAnother)
	case !d.whole.Available:
		return d.fault("the driver reports the device as unavailable", "stop the program that holds it, or "+useAnother)
	case !d.whole.Compiler:
		return d.fault("the driver has no OpenCL compiler", "install the full driver, or "+useAnother)
	}
	return nil
}

// LimitThreads makes all the backends of a processor share at most n threads.
// It must come before the first backend is opened. It does nothing to other
// types of device, or if n is not positive.
func (d *Device) LimitThreads(n int) error {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if d.info.Type != "cpu" || n <= 0 || n >= d.inUse().ComputeUnits {
		return nil
	}
	if d.shared != nil {
		return d.fault("the threads of a device in use cannot be limited", "set the limit before opening it")
	}
	part, err := d.whole.Partition(n)
	if err != nil {
		return d.fault(fmt.Sprintf("the driver cannot limit the device to %d threads (%v)", n, err), "leave out --threads, or use --device cpu")
	}
	d.releasePart()
	d.part = part
	return nil
}

func (d *Device) inUse() *cl.Device { return cmp.Or(d.part, d.whole) }

func (d *Device) releasePart() {
	if d.part != nil {
		d.part.Release()
		d.part = nil
	}
}

// context returns the context that the device's backends share. Its error is a
// *backend.Error.
func (d *Device) context() (*cl.Context, error) {
	if err := d.Usable(); err != nil {
		return nil, err
	}
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if d.shared == nil {
		context, err := d.inUse().NewContext()
		if err != nil {
			return nil, d.explain(err)
		}
		d.shared, d.programs = context, map[programKey]*cl.Program{}
	}
	return d.shared, nil
}

// program returns source as built with options, which the device owns. Its error
// is a *backend.Error. Builds take turns, so that chains which start together
// compile once and do not race in the driver's cache.
func (d *Device) program(source, options string) (*cl.Program, error) {
	context, err := d.context()
	if err != nil {
		return nil, err
	}
	d.mutex.Lock()
	defer d.mutex.Unlock()
	key := programKey{source, options}
	if d.programs[key] == nil {
		program, err := context.Build(source, options)
		if err != nil {
			return nil, d.explain(err)
		}
		d.programs[key] = program
	}
	return d.programs[key], nil
}

// Close frees what the device's backends shared, and lifts any limit on threads.
// Close the backends first. The device can then be opened again.
func (d *Device) Close() {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	for _, program := range d.programs {
		program.Release()
	}
	if d.shared != nil {
		d.shared.Release()
	}
	d.shared, d.programs = nil, nil
	d.releasePart()
}

// fault returns a *backend.Error about this device.
func (d *Device) fault(cause, remedy string) error {
	return &backend.Error{Device: d.info.String(), Cause: cause, Remedy: remedy}
}
