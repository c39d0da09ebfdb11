// Package device chooses where a problem's matrix work is done, checks that it
// fits there, and shares the processor's threads among the chains.
package device

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/lgm-gpu/lgm/fallback"
	"github.com/lgm-gpu/lgm/gpu"
	"github.com/lgm-gpu/lgm/internal/backend"
)

// Options adjust how devices are used.
type Options struct {
	Shape gpu.Shape
	// Threads caps the use of the processor. 0 means all that Go may use.
	Threads int
}

// Unit is the host or one OpenCL device.
type Unit struct {
	openCL  *gpu.Device // nil for the host
	options gpu.Options
}

// Name returns the unit's name on the command line.
func (u Unit) Name() string {
	if u.openCL == nil {
		return "cpu"
	}
	return fmt.Sprintf("opencl:%d", u.openCL.Info().Index)
}

// String returns the unit's name on the command line, and its own.
func (u Unit) String() string {
	if u.openCL == nil {
		return u.Name()
	}
	return u.openCL.Info().String()
}

// onProcessor reports whether the unit's work takes the host's threads.
func (u Unit) onProcessor() bool { return u.openCL == nil || u.openCL.Info().Type == "cpu" }

// Open returns a backend on the unit. threads applies to the host only.
func (u Unit) Open(threads int) (backend.Backend, error) {
	if u.openCL == nil {
		return fallback.New(threads), nil
	}
	return u.openCL.Open(u.options)
}

// Set is the units that a user asked for, or the freedom to choose. It is safe for
// concurrent use.
type Set struct {
	options Options
	// units is nil for "auto".
	units []Unit

	mutex     sync.Mutex
	listed    bool
	openCL    []*gpu.Device
	openCLErr error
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
	s := &Set{options: options}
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
		for _, d := range s.openCL {
			if d.Usable() == nil && s.options.Threads < d.Info().ComputeUnits {
				s.openCLErr = errors.Join(s.openCLErr, d.LimitThreads(s.options.Threads))
			}
		}
	}
	return s.openCL, s.openCLErr
}

func (s *Set) find(name string) (Unit, error) {
	if name == "cpu" {
		return Unit{}, nil
	}
	number, numbered := strings.CutPrefix(name, "opencl:")
	index, err := strconv.Atoi(number)
	if name != "opencl" && (!numbered || err != nil || index < 0) {
		return Unit{}, fmt.Errorf("unknown device %q: use auto, cpu, opencl, or opencl:N as `lgm-gpu devices` lists them", name)
	}
	devices, err := s.openCLDevices()
	switch {
	case err != nil:
		return Unit{}, err
	case !numbered:
		best, err := gpu.Best(devices)
		if err != nil {
			return Unit{}, err
		}
		return s.unit(best), nil
	case index >= len(devices):
		return Unit{}, fmt.Errorf("unknown device %q: the last here is %s", name, devices[len(devices)-1].Info())
	}
	return s.unit(devices[index]), devices[index].Usable()
}

func (s *Set) unit(d *gpu.Device) Unit {
	return Unit{openCL: d, options: gpu.Options{Shape: s.options.Shape}}
}

// Close frees the devices. Their backends must be closed first.
func (s *Set) Close() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for _, d := range s.openCL {
		d.Close()
	}
}
