package device

import (
	"fmt"

	"github.com/lgm-gpu/lgm/fallback"
	"github.com/lgm-gpu/lgm/gpu"
	"github.com/lgm-gpu/lgm/internal/backend"
)

// hardware is what a unit needs of a *gpu.Device.
type hardware interface {
	Info() gpu.Info
	Usable() error
	LimitThreads(n int) error
	Candidates(shape gpu.Shape) []string
	MatrixBytes(options gpu.Options, rows, cols int) (int64, error)
	Open(options gpu.Options) (backend.Backend, error)
}

// Unit is the host or one OpenCL device.
type Unit struct {
	openCL  hardware // nil for the host
	options gpu.Options
}

// Name returns the unit's name on the command line.
func (u Unit) Name() string {
	if u.openCL == nil {
		return "cpu"
	}
	return fmt.Sprintf("opencl:%d", u.openCL.Info().Index)
}

// exactName adds tile sizes other than the default, since they change the rounding.
func (u Unit) exactName() string {
	if u.options.Tiles == "" {
		return u.Name()
	}
	return u.Name() + "/" + u.options.Tiles
}

// String returns the unit's name on the command line, and its own.
func (u Unit) String() string {
	if u.openCL == nil {
		return u.Name()
	}
	return u.openCL.Info().String()
}

// identity changes whenever what was measured of an OpenCL unit may no longer hold.
func (u Unit) identity() string {
	info := u.openCL.Info()
	return fmt.Sprintf("%v, %s, %s %s", info, info.Type, info.Platform, info.Driver)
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
