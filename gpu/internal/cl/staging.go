package cl

import "unsafe"

const mapReadWrite = 1<<0 | 1<<1

// Staging is host memory that the driver owns, and page-locks where that helps.
// Unlike Go memory, it may be read or written after a call has returned.
type Staging struct {
	Values []float64

	queue   *Queue
	buffer  *Buffer
	address uintptr
}

// NewStaging allocates staging memory for length doubles, and waits for the
// queue. Release it before the queue.
func (q *Queue) NewStaging(length int) (*Staging, error) {
	buffer, err := q.context.newBuffer(length, memReadWrite|memAllocHostPtr)
	if err != nil {
		return nil, err
	}
	s := &Staging{queue: q, buffer: buffer}
	s.address, err = q.library.enqueueMapBuffer.create(q.handle, buffer.handle, blocking, mapReadWrite,
		0, inBytes(max(length, 1)), 0, 0, 0)
	if err != nil {
		buffer.Release()
		return nil, err
	}
	// The address is outside Go's heap, so it may be read as a pointer.
	s.Values = unsafe.Slice(*(**float64)(unsafe.Pointer(&s.address)), length)
	return s, nil
}

// Release waits for the queue and frees the memory, after which no slice of
// Values may be used. It does nothing to nil or released memory.
func (s *Staging) Release() {
	if s == nil || s.address == 0 {
		return
	}
	// These fail only on a lost device, which an earlier call has reported.
	_ = s.queue.library.enqueueUnmapMemObject.call(s.queue.handle, s.buffer.handle, s.address, 0, 0, 0)
	_ = s.queue.Finish()
	s.buffer.Release()
	s.Values, s.address = nil, 0
}
