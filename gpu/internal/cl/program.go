package cl

import (
	"errors"
	"fmt"
	"runtime"
	"unsafe"
)

const (
	programBuildLog = 0x1183

	kernelWorkGroupSize                  = 0x11B0
	kernelLocalMemSize                   = 0x11B2
	kernelPreferredWorkGroupSizeMultiple = 0x11B3
)

// Program is source code built for one device.
type Program struct {
	context *Context
	handle  uintptr
}

// Build compiles source. If that fails, the *Error holds the compiler's log.
func (c *Context) Build(source, options string) (*Program, error) {
	l := c.library
	defer l.signals.restore()
	var pinner runtime.Pinner
	defer pinner.Unpin()
	text := cString(source)
	pinner.Pin(text)
	handle, err := l.createProgramWithSource.create(c.handle, 1, uintptr(unsafe.Pointer(&text)), 0)
	if err != nil {
		return nil, err
	}
	p := &Program{context: c, handle: handle}
	// With no list of devices it builds for all in the context, which has one.
	err = l.buildProgram.call(handle, 0, 0, uintptr(unsafe.Pointer(cString(options))), 0, 0)
	if failure, ok := errors.AsType[*Error](err); ok {
		q := query{function: &l.getProgramBuildInfo, subject: []uintptr{handle, c.device}}
		failure.Log = q.text(programBuildLog)
		p.Release()
		return nil, failure
	}
	return p, nil
}

// Release frees the program once its kernels have been released.
func (p *Program) Release() { p.context.library.releaseProgram.release(&p.handle) }

func cString(s string) *byte { return &append([]byte(s), 0)[0] }

// Kernel is a function of a program, with its arguments. They keep their values
// from one launch to the next.
type Kernel struct {
	Name string
	// MaxWorkGroup is the most work-items in a group, which may be fewer than the
	// device allows other kernels. Groups run best in multiples of WorkGroupMultiple.
	MaxWorkGroup, WorkGroupMultiple int
	// LocalMemory is the bytes of local memory that the kernel declares.
	LocalMemory int64

	library *Library
	handle  uintptr
	frame   frame

	// Arguments that the driver reads through pointers.
	integer int32
	double  float64
	buffer  uintptr

	launched bool
	local    Range
}

// NewKernel returns a new instance of the named kernel.
func (p *Program) NewKernel(name string) (*Kernel, error) {
	l := p.context.library
	defer l.signals.restore()
	handle, err := l.createKernel.create(p.handle, uintptr(unsafe.Pointer(cString(name))))
	if err != nil {
		return nil, fmt.Errorf("kernel %s: %w", name, err)
	}
	// Oclgrind insists on the device, and PoCL refuses one that is a partition.
	q := query{function: &l.getKernelWorkGroupInfo, subject: []uintptr{handle, p.context.device}}
	if q.number(kernelWorkGroupSize); q.err != nil {
		q = query{function: q.function, subject: []uintptr{handle, 0}}
	}
	k := &Kernel{
		Name:              name,
		MaxWorkGroup:      int(q.number(kernelWorkGroupSize)),
		WorkGroupMultiple: int(q.number(kernelPreferredWorkGroupSizeMultiple)),
		LocalMemory:       q.number(kernelLocalMemSize),
		library:           l,
		handle:            handle,
	}
	if q.err != nil {
		k.Release()
		return nil, fmt.Errorf("kernel %s: %w", name, q.err)
	}
	return k, nil
}

// SetBuffer sets an argument of type global double*. A nil buffer gives NULL.
func (k *Kernel) SetBuffer(index int, b *Buffer) error {
	k.buffer = 0
	if b != nil {
		k.buffer = b.handle
	}
	return k.set(index, wordSize, k.frame.pin(unsafe.Pointer(&k.buffer)))
}

// SetInt sets an argument of type int.
func (k *Kernel) SetInt(index int, value int32) error {
	k.integer = value
	return k.set(index, unsafe.Sizeof(value), k.frame.pin(unsafe.Pointer(&k.integer)))
}

// SetDouble sets an argument of type double.
func (k *Kernel) SetDouble(index int, value float64) error {
	k.double = value
	return k.set(index, wordSize, k.frame.pin(unsafe.Pointer(&k.double)))
}

// SetLocal gives an argument of type local double* room for length doubles.
func (k *Kernel) SetLocal(index, length int) error { return k.set(index, inBytes(length), 0) }

func (k *Kernel) set(index int, size, address uintptr) error {
	return k.frame.call(&k.library.setKernelArg, k.handle, uintptr(index), size, address)
}

// Release frees the kernel once its launches have run. It does nothing to a nil
// or released kernel.
func (k *Kernel) Release() {
	if k != nil {
		k.library.releaseKernel.release(&k.handle)
	}
}
