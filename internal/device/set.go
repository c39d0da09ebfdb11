// Package device chooses where a problem's matrix work is done, checks that it
// fits there, and shares the processor's threads among the chains.
package device

import (
	"fmt"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/lgm-gpu/lgm/gpu"
	"github.com/lgm-gpu/lgm/internal/isa"
)

// Options adjust how devices are used.
type Options struct {
	Shape gpu.Shape
	// Threads caps the use of the processor. 0 means all that Go may use.
	Threads int
	// Cache is the folder of measurements, of which only those by this Version of the
	// program are read. With none, a name alone decides a device's tile sizes.
	Cache, Version string
}

// Set is the units that a user asked for, or the freedom to choose. It is safe for
// concurrent use.
type Set struct {
	options Options
	// units is nil for "auto".
	units []Unit

	// The machine is reached through these, so that tests can describe another.
	list    func() ([]hardware, error)
	compare func(Unit, class) (comparison, error)
	memory  func() float64
	level   isa.Level

	mutex     sync.Mutex
	listed    bool
	openCL    []*gpu.Device
	openCLErr error

	// choosing keeps measurements from overlapping, and guards unsaved: those that the
	// cache could not take.
	choosing sync.Mutex
	unsaved  map[string]comparison
}

// Open reads a list of devices such as "auto", "cpu", "opencl" or "opencl:0,opencl:1".
// It loads the OpenCL driver only if the list names it.
func Open(names string, options Options) (*Set, error) {
	if !slices.Contains([]gpu.Shape{gpu.ShapeAuto, gpu.ShapeCPU, gpu.ShapeGPU}, options.Shape) {
		return nil, fmt.Errorf("the kernel shape is %q, but must be gpu or cpu", options.Shape)
	}
	if options.Threads < 0 {
		return nil, fmt.Errorf("the number of threads is %d, but must be at least 1", options.Threads)
	}
	if options.Threads == 0 || options.Threads > runtime.GOMAXPROCS(0) {
		options.Threads = runtime.GOMAXPROCS(0)
	}
	s := &Set{options: options, memory: hostMemory, level: isa.Best(), unsaved: map[string]comparison{}}
	s.list, s.compare = s.listHardware, s.measure
	if names == "" || names == "auto" {
		return s, nil
	}
	for name := range strings.SplitSeq(names, ",") {
		unit, err := s.find(strings.TrimSpace(name))
		if err != nil {
			s.Close()
			return nil, err
		}
		s.units = append(s.units, unit)
	}
	return s, nil
}

// Threads returns the cap on the use of the processor.
func (s *Set) Threads() int { return s.options.Threads }

// Shape returns the kernel shape that was asked for.
func (s *Set) Shape() gpu.Shape { return s.options.Shape }

// Automatic reports whether the choice of device was left open.
func (s *Set) Automatic() bool { return s.units == nil }

// openCLDevices lists the OpenCL devices, once.
func (s *Set) openCLDevices() ([]*gpu.Device, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if !s.listed {
		s.listed = true
		s.openCL, s.openCLErr = gpu.Devices()
	}
	return s.openCL, s.openCLErr
}

func (s *Set) listHardware() ([]hardware, error) {
	devices, err := s.openCLDevices()
	list := make([]hardware, len(devices))
	for k, d := range devices {
		list[k] = d
	}
	return list, err
}

func (s *Set) find(fullName string) (Unit, error) {
	if fullName == "cpu" {
		return Unit{}, nil
	}
	name, tiles, pinned := strings.Cut(fullName, "/")
	number, numbered := strings.CutPrefix(name, "opencl:")
	index, err := strconv.Atoi(number)
	if name != "opencl" && (!numbered || err != nil || index < 0) {
		return Unit{}, fmt.Errorf("unknown device %q: use auto, cpu, opencl, or opencl:N as `lgm-gpu devices` lists them", fullName)
	}
	d, err := s.findOpenCL(index, numbered)
	if err != nil {
		return Unit{}, err
	}
	unit, err := s.unit(d)
	if err != nil || !pinned {
		return unit, err
	}
	if unit.options.Tiles = tiles; tiles == "default" {
		unit.options.Tiles = ""
	} else if offered := d.Candidates(s.options.Shape); !slices.Contains(offered, tiles) {
		return Unit{}, fmt.Errorf("%v has no tile sizes %q in this kernel shape: use one of default, %s", unit, tiles, strings.Join(offered, ", "))
	}
	return unit, nil
}

func (s *Set) findOpenCL(index int, numbered bool) (*gpu.Device, error) {
	devices, err := s.openCLDevices()
	switch {
	case err != nil:
		return nil, err
	case !numbered:
		return gpu.Best(devices)
	case index >= len(devices):
		return nil, fmt.Errorf("unknown device \"opencl:%d\": the last here is %s", index, devices[len(devices)-1].Info())
	}
	return devices[index], nil
}

// unit readies a device for use, with the tile sizes that were found best for it.
func (s *Set) unit(d hardware) (Unit, error) {
	u := Unit{openCL: d, options: gpu.Options{Shape: s.options.Shape}}
	if err := d.Usable(); err != nil {
		return u, err
	}
	if tuned, ok := s.tunings().Load(u.identity()); ok && slices.Index(d.Candidates(s.options.Shape), tuned.Tiles) > 0 {
		u.options.Tiles = tuned.Tiles
	}
	return u, d.LimitThreads(s.options.Threads)
}

// Close frees the devices. Their backends must be closed first.
func (s *Set) Close() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for _, d := range s.openCL {
		d.Close()
	}
}
