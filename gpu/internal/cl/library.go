// Package cl binds the OpenCL 1.2 C API at run time, without cgo.
//
// A Library, Device, Context and Program may be shared between goroutines. A
// Queue and a Kernel serve one goroutine at a time, and their calls do not
// allocate. No call asks for an event, so none can leak.
//
// The driver sees Go memory only during a call, and only while it is pinned.
// Transfers that outlive their call go through Staging, which the driver owns.
package cl

import (
	"errors"
	"fmt"
	"runtime"
	"unsafe"

	"github.com/ebitengine/purego"
)

// Library is a loaded OpenCL library. It is never unloaded, because drivers
// start threads that they do not stop.
type Library struct {
	getPlatformIDs, getPlatformInfo, getDeviceIDs, getDeviceInfo function
	createSubDevices, releaseDevice                              function
	createContext, releaseContext                                function
	createCommandQueue, releaseCommandQueue, flush, finish       function
	createBuffer, releaseMemObject                               function
	enqueueWriteBuffer, enqueueReadBuffer                        function
	enqueueFillBuffer, enqueueCopyBuffer                         function
	enqueueMapBuffer, enqueueUnmapMemObject                      function
	createProgramWithSource, buildProgram                        function
	getProgramBuildInfo, releaseProgram                          function
	createKernel, setKernelArg, getKernelWorkGroupInfo           function
	releaseKernel, enqueueNDRangeKernel                          function

	signals *signalGuard
}

// function is an entry point of the C API.
type function struct {
	name    string
	address uintptr
}

func (l *Library) functions() map[string]*function {
	return map[string]*function{
		"clGetPlatformIDs":          &l.getPlatformIDs,
		"clGetPlatformInfo":         &l.getPlatformInfo,
		"clGetDeviceIDs":            &l.getDeviceIDs,
		"clGetDeviceInfo":           &l.getDeviceInfo,
		"clCreateSubDevices":        &l.createSubDevices,
		"clReleaseDevice":           &l.releaseDevice,
		"clCreateContext":           &l.createContext,
		"clReleaseContext":          &l.releaseContext,
		"clCreateCommandQueue":      &l.createCommandQueue,
		"clReleaseCommandQueue":     &l.releaseCommandQueue,
		"clFlush":                   &l.flush,
		"clFinish":                  &l.finish,
		"clCreateBuffer":            &l.createBuffer,
		"clReleaseMemObject":        &l.releaseMemObject,
		"clEnqueueWriteBuffer":      &l.enqueueWriteBuffer,
		"clEnqueueReadBuffer":       &l.enqueueReadBuffer,
		"clEnqueueFillBuffer":       &l.enqueueFillBuffer,
		"clEnqueueCopyBuffer":       &l.enqueueCopyBuffer,
		"clEnqueueMapBuffer":        &l.enqueueMapBuffer,
		"clEnqueueUnmapMemObject":   &l.enqueueUnmapMemObject,
		"clCreateProgramWithSource": &l.createProgramWithSource,
		"clBuildProgram":            &l.buildProgram,
		"clGetProgramBuildInfo":     &l.getProgramBuildInfo,
		"clReleaseProgram":          &l.releaseProgram,
		"clCreateKernel":            &l.createKernel,
		"clSetKernelArg":            &l.setKernelArg,
		"clGetKernelWorkGroupInfo":  &l.getKernelWorkGroupInfo,
		"clReleaseKernel":           &l.releaseKernel,
		"clEnqueueNDRangeKernel":    &l.enqueueNDRangeKernel,
	}
}

// Load loads the named library or, if name is empty, the system's.
func Load(name string) (*Library, error) {
	signals, err := newSignalGuard()
	if err != nil {
		return nil, err
	}
	defer signals.restore()
	handle, err := openLibrary(name)
	if err != nil {
		return nil, err
	}
	l := &Library{signals: signals}
	for symbol, f := range l.functions() {
		f.name = symbol
		if f.address, err = findSymbol(handle, symbol); err != nil {
			return nil, errors.Join(ErrIncomplete, err)
		}
	}
	return l, nil
}

// ErrIncomplete means that a library lacks a function of OpenCL 1.2.
var ErrIncomplete = errors.New("the library does not provide OpenCL 1.2")

// call calls a function that returns a status. A pointer must be converted to
// uintptr in the argument list itself, as for syscall.Syscall.
//
//go:uintptrescapes
func (f *function) call(args ...uintptr) error {
	status, _, _ := purego.SyscallN(f.address, args...)
	return f.check(Status(status))
}

// create calls a function that returns an object and takes, after args, a
// pointer to its status. Pointers are passed as for call.
//
//go:uintptrescapes
func (f *function) create(args ...uintptr) (uintptr, error) {
	var pinner runtime.Pinner
	defer pinner.Unpin()
	status := new(Status)
	pinner.Pin(status)
	object, _, _ := purego.SyscallN(f.address, append(args, uintptr(unsafe.Pointer(status)))...)
	if *status == Success && object == 0 {
		return 0, fmt.Errorf("%s returned neither an object nor an error", f.name)
	}
	return object, f.check(*status)
}

// release drops the reference in *handle, once. It has no error to return: a
// release fails only on a lost device, which an earlier call has reported.
func (f *function) release(handle *uintptr) {
	if *handle != 0 {
		_ = f.call(*handle)
		*handle = 0
	}
}

func (f *function) check(status Status) error {
	if status == Success {
		return nil
	}
	return &Error{Call: f.name, Status: status}
}

// frame makes calls without allocating. SyscallN moves its argument list to the
// heap, so a frame keeps one there, and pins what the list points to.
type frame struct {
	args   [9]uintptr
	pinner runtime.Pinner
}

// pin returns the address of p, which holds until the next call has returned.
func (fr *frame) pin(p unsafe.Pointer) uintptr {
	fr.pinner.Pin(p)
	return uintptr(p)
}

func (fr *frame) call(f *function, args ...uintptr) error {
	n := copy(fr.args[:], args)
	status, _, _ := purego.SyscallN(f.address, fr.args[:n]...)
	fr.pinner.Unpin()
	return f.check(Status(status))
}
