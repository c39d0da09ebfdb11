package cl

import "unsafe"

const (
	nonBlocking = 0
	blocking    = 1
)

// Queue runs commands in order. A command of zero size does nothing.
type Queue struct {
	library *Library
	context *Context
	handle  uintptr
	frame   frame

	// Arguments that the driver reads through pointers.
	global, local Range
	pattern       float64

	// compiling is set from the launch of a new kernel or group size to the next
	// wait: drivers finish compiling then, on threads of their own, and may take
	// signals again.
	compiling bool
}

// Range is a size in up to three dimensions. Unused trailing ones are 0.
type Range [3]int

// NewQueue makes an in-order queue.
func (c *Context) NewQueue() (*Queue, error) {
	defer c.library.signals.restore()
	handle, err := c.library.createCommandQueue.create(c.handle, c.device, 0)
	if err != nil {
		return nil, err
	}
	return &Queue{library: c.library, context: c, handle: handle}, nil
}

// Launch queues k, with its arguments as they are now, over global work-items in
// groups of local. global has as many dimensions as its last one that is not 0,
// and is a multiple of local. A zero local leaves the groups to the driver.
func (q *Queue) Launch(k *Kernel, global, local Range) error {
	dimensions := len(global)
	for dimensions > 0 && global[dimensions-1] == 0 {
		dimensions--
	}
	if dimensions == 0 || global[0] == 0 || dimensions == 3 && global[1] == 0 {
		return nil
	}
	q.global, q.local = global, local
	var group uintptr
	if local != (Range{}) {
		group = q.frame.pin(unsafe.Pointer(&q.local))
	}
	if !k.launched || k.local != local {
		k.launched, k.local, q.compiling = true, local, true
	}
	return q.frame.call(&q.library.enqueueNDRangeKernel, q.handle, k.handle, uintptr(dimensions),
		0, q.frame.pin(unsafe.Pointer(&q.global)), group, 0, 0, 0)
}

// Write copies values to dst from offset on, and returns once values may be
// reused.
func (q *Queue) Write(dst *Buffer, offset int, values []float64) error {
	return q.transfer(&q.library.enqueueWriteBuffer, dst, blocking, offset, values)
}

// Read waits for the queue and fills values from src, from offset on.
func (q *Queue) Read(values []float64, src *Buffer, offset int) error {
	if len(values) == 0 {
		return q.Finish()
	}
	defer q.waited()
	return q.transfer(&q.library.enqueueReadBuffer, src, blocking, offset, values)
}

// StartWrite queues a copy of src.Values[from:from+length] to dst at offset.
// Those values must not change before the next Finish or Read has returned.
func (q *Queue) StartWrite(dst *Buffer, offset int, src *Staging, from, length int) error {
	return q.transfer(&q.library.enqueueWriteBuffer, dst, nonBlocking, offset, src.Values[from:from+length])
}

// StartRead queues a copy from src at offset to dst.Values[to:to+length]. They
// are there once the next Finish or Read has returned.
func (q *Queue) StartRead(dst *Staging, to int, src *Buffer, offset, length int) error {
	return q.transfer(&q.library.enqueueReadBuffer, src, nonBlocking, offset, dst.Values[to:to+length])
}

func (q *Queue) transfer(f *function, b *Buffer, mode uintptr, offset int, values []float64) error {
	if len(values) == 0 {
		return nil
	}
	return q.frame.call(f, q.handle, b.handle, mode, inBytes(offset), inBytes(len(values)),
		q.frame.pin(unsafe.Pointer(&values[0])), 0, 0, 0)
}

// Fill queues the setting of length doubles of dst, from offset on, to value.
func (q *Queue) Fill(dst *Buffer, offset, length int, value float64) error {
	if length == 0 {
		return nil
	}
	q.pattern = value
	return q.frame.call(&q.library.enqueueFillBuffer, q.handle, dst.handle,
		q.frame.pin(unsafe.Pointer(&q.pattern)), wordSize, inBytes(offset), inBytes(length), 0, 0, 0)
}

// Copy queues a copy of length doubles between ranges that do not overlap.
func (q *Queue) Copy(dst *Buffer, to int, src *Buffer, from, length int) error {
	if length == 0 {
		return nil
	}
	return q.frame.call(&q.library.enqueueCopyBuffer, q.handle, src.handle, dst.handle,
		inBytes(from), inBytes(to), inBytes(length), 0, 0, 0)
}

// Flush hands the queued commands to the device without waiting.
func (q *Queue) Flush() error { return q.frame.call(&q.library.flush, q.handle) }

// Finish waits for every queued command.
func (q *Queue) Finish() error {
	defer q.waited()
	return q.frame.call(&q.library.finish, q.handle)
}

func (q *Queue) waited() {
	if q.compiling {
		q.compiling = false
		q.library.signals.restore()
	}
}

// Release waits for the queue and frees it. It does nothing to a nil or released
// queue.
func (q *Queue) Release() {
	if q != nil && q.handle != 0 {
		_ = q.Finish() // A lost device has nothing to wait for.
		q.library.releaseCommandQueue.release(&q.handle)
	}
}
