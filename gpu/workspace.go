package gpu

import (
	"math"

	"github.com/lgm-gpu/lgm/gpu/internal/cl"
)

// workspace carries vectors to and from the device. A call lays out all that it
// needs in one buffer, with its inputs first, so that they take one transfer.
type workspace struct {
	vectors *cl.Buffer
	// staging holds inputs until the device has copied them. It is filled from the
	// front, and is free again after any wait.
	staging *cl.Staging
	// sent is the end of the staged inputs that are queued, and packed of all.
	sent, packed int
	// results is the host's side of blocking transfers.
	results []float64
}

// none stands for the offset of a vector that is absent.
const none = -1

// reserve makes room for a call that uses total doubles, of which it packs inputs.
// The buffer's contents are then unspecified.
func (e *engine) reserve(inputs, total int) bool {
	if total > math.MaxInt32 {
		e.ok(e.device.fault("the vectors of one operation need more than 16 GB", useAnother))
	}
	if e.err == nil && (e.vectors == nil || e.vectors.Len() < total) {
		e.vectors.Release()
		e.vectors = e.newBuffer(total, "the workspace")
	}
	// Room for several calls lets them queue up without a wait.
	const calls, least = 4, 1 << 15
	switch {
	case e.err != nil || inputs == 0:
	case e.staging == nil || len(e.staging.Values) < inputs:
		e.staging.Release()
		staging, err := e.queue.NewStaging(max(inputs, min(max(least, calls*inputs), int(e.device.info.MaxBuffer/8))))
		e.staging = staging
		e.waited(err)
	case e.packed+inputs > len(e.staging.Values):
		e.waited(e.queue.Finish())
	}
	return e.err == nil
}

func (e *engine) waited(err error) {
	e.counts.Waits++
	e.sent, e.packed = 0, 0
	e.ok(err)
}

// claim returns the next n inputs to fill in, and pads them to whole panels.
func (e *engine) claim(n int) []float64 {
	space := e.staging.Values[e.packed : e.packed+e.pad(n)]
	clear(space[n:])
	e.packed += len(space)
	return space[:n]
}

func (e *engine) pack(x []float64) {
	if len(x) > 0 {
		copy(e.claim(len(x)), x)
	}
}

// send queues the copy of what was packed to the start of the buffer.
func (e *engine) send() {
	if e.packed > e.sent {
		e.ok(e.queue.StartWrite(e.vectors, 0, e.staging, e.sent, e.packed-e.sent))
		e.sent = e.packed
	}
}

// scratch returns host memory that is valid until the next transfer.
func (e *engine) scratch(length int) []float64 {
	if len(e.results) < length {
		e.results = make([]float64, length)
	}
	return e.results[:length]
}

// read waits for the device and returns part of a buffer, in scratch.
func (e *engine) read(from *cl.Buffer, offset, length int) []float64 {
	out := e.scratch(length)
	if e.err == nil && length > 0 {
		e.waited(e.queue.Read(out, from, offset))
	}
	return out
}

// sum describes a call of the kernel combine. All but dst are offsets or counts
// within the workspace.
type sum struct {
	dst                     *cl.Buffer
	to, from, parts, length int
	next, scale             int
}

func (e *engine) combine(s sum) {
	e.run(combineKernel, e.strided(s.length), values(s.dst), whole(s.to), values(e.vectors),
		whole(s.from), whole(s.parts), whole(s.length), whole(s.next), whole(s.scale))
}
