package gpu

import (
	"errors"
	"fmt"
	"strings"

	"github.com/lgm-gpu/lgm/gpu/internal/cl"
	"github.com/lgm-gpu/lgm/internal/backend"
)

const (
	useAnother    = "use --device cpu or another device from `lgm-gpu devices`"
	installDriver = "install your GPU's OpenCL driver (or PoCL, as the package pocl-opencl-icd), or use --device cpu"
)

func noOpenCL(cause string, detail error, remedy string) error {
	if detail != nil {
		cause += " (" + strings.ReplaceAll(detail.Error(), "\n", ": ") + ")"
	}
	return &backend.Error{Device: "opencl", Cause: cause, Remedy: remedy}
}

func noLibrary(name string, err error) error {
	if name != "" {
		return noOpenCL("the library in "+libraryVariable+" cannot be loaded", err, "correct or unset the variable, or use --device cpu")
	}
	return noOpenCL("no OpenCL library can be loaded", err, installDriver)
}

func noDriver(err error) error { return noOpenCL("no OpenCL driver is installed", err, installDriver) }

func noDevice(platforms []cl.Platform, err error) error {
	names := make([]string, len(platforms))
	for i, platform := range platforms {
		names[i] = platform.Name
	}
	return noOpenCL("no device was found by the installed drivers: "+strings.Join(names, ", "), err,
		"check with clinfo that this user may reach the GPU, or use --device cpu")
}

// explain turns an error of the binding into a *backend.Error with its likely
// cause and remedy. It leaves nil and a *backend.Error as they are.
func (d *Device) explain(err error) error {
	if _, explained := errors.AsType[*backend.Error](err); explained || err == nil {
		return err
	}
	cause, remedy := "the driver failed", "update the driver, or "+useAnother
	switch cl.StatusOf(err) {
	case cl.BuildProgramFailure, cl.CompilerNotAvailable:
		cause = "the driver could not build the kernels"
		remedy = "check that its compile cache is not full, " + remedy
	case cl.InvalidBufferSize:
		cause = fmt.Sprintf("a matrix is larger than the device's cap of %.4g MB on one buffer", float64(d.info.MaxBuffer)/1e6)
		remedy = useAnother
	case cl.MemObjectAllocationFailure:
		cause = fmt.Sprintf("the device's %.4g MB of memory are used up", float64(d.info.GlobalMemory)/1e6)
		remedy = "run fewer chains at once, or " + useAnother
	case cl.OutOfHostMemory:
		cause, remedy = "the driver ran out of host memory", "run fewer chains at once, or close other programs"
	case cl.InvalidWorkGroupSize, cl.InvalidWorkItemSize:
		cause = fmt.Sprintf("the device refused a kernel's work-group size (its limit is %d)", d.info.MaxWorkGroup)
		remedy = "try --kernel-shape cpu, or " + useAnother
	case cl.OutOfResources, cl.DeviceNotAvailable, cl.InvalidContext, cl.InvalidCommandQueue, cl.WaitListFailure:
		// OpenCL has no status for a lost device: drivers use any of these.
		cause = "the device was lost, reset or ran out of resources"
		remedy = "look in the system log for a GPU reset or a display watchdog, then continue with `lgm-gpu resume`, on --device cpu if it recurs"
	}
	return d.fault(fmt.Sprintf("%s (%v)", cause, err), remedy)
}
