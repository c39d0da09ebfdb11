package cl

import "unsafe"

const (
	contextPlatform = 0x1084

	memReadWrite    = 1 << 0
	memAllocHostPtr = 1 << 4
)

// Context holds the buffers, programs and queues of one device.
type Context struct {
	library        *Library
	device, handle uintptr
}

// NewContext makes a context for d alone.
func (d *Device) NewContext() (*Context, error) {
	defer d.library.signals.restore()
	properties := [...]uintptr{contextPlatform, d.platform, 0}
	handle, err := d.library.createContext.create(uintptr(unsafe.Pointer(&properties)),
		1, uintptr(unsafe.Pointer(&d.handle)), 0, 0)
	if err != nil {
		return nil, err
	}
	return &Context{library: d.library, device: d.handle, handle: handle}, nil
}

// Release frees the context once everything made from it has been released.
func (c *Context) Release() { c.library.releaseContext.release(&c.handle) }

// Buffer is an array of doubles on a device. Offsets and lengths count doubles.
type Buffer struct {
	library *Library
	handle  uintptr
	length  int
}

// NewBuffer allocates a buffer of at least one double, with unspecified contents.
// A driver may put off the allocation, and its failure, until the first use.
func (c *Context) NewBuffer(length int) (*Buffer, error) { return c.newBuffer(length, memReadWrite) }

func (c *Context) newBuffer(length int, flags uintptr) (*Buffer, error) {
	handle, err := c.library.createBuffer.create(c.handle, flags, inBytes(max(length, 1)), 0)
	if err != nil {
		return nil, err
	}
	return &Buffer{library: c.library, handle: handle, length: length}, nil
}

// Len returns the number of doubles in b.
func (b *Buffer) Len() int { return b.length }

// Release frees the buffer once the commands queued on it have run. It does
// nothing to a nil or released buffer.
func (b *Buffer) Release() {
	if b != nil {
		b.library.releaseMemObject.release(&b.handle)
	}
}

func inBytes(doubles int) uintptr { return uintptr(doubles) * wordSize }
