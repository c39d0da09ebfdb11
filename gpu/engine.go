package gpu

import (
	"fmt"
	"math"

	"github.com/lgm-gpu/lgm/gpu/internal/cl"
	"github.com/lgm-gpu/lgm/internal/backend"
)

// engine is a backend on one device. It shares only a context and built programs
// with the device's other backends, so their work overlaps.
type engine struct {
	tiles
	device  *Device
	context *cl.Context
	queue   *cl.Queue
	// threads is how many work-groups the CPU shape starts at most.
	threads int
	// threadWork is the least work that repays waking another thread.
	threadWork int
	// launchWork bounds the operations in one launch.
	launchWork float64
	// solveSpan is the size of the diagonal blocks that one work-group solves with.
	solveSpan int

	kernels  map[kernelName]*cl.Kernel
	maps     map[string]*cl.Kernel // by source
	matrices map[*matrix]struct{}
	workspace
	plan []placedStep

	counts backend.Counts
	err    error
	closed bool
}

// gpuLaunchWork takes a third of a second at 100 GFLOPS, which is a slow GPU's rate
// in double precision. Display watchdogs allow two seconds.
const gpuLaunchWork = 1 << 35

// cpuSolveSpan is a whole number of panels, of either height.
const cpuSolveSpan = 480

// Open returns a new backend. Most kernels are built when they are first used, so a
// failed build may show only in the backend's Err. The error is a *backend.Error.
func (d *Device) Open(options Options) (backend.Backend, error) {
	if err := d.Usable(); err != nil {
		return nil, err
	}
	info := d.Info()
	for {
		t, err := d.choose(info, options)
		if err != nil {
			return nil, err
		}
		e, err := d.open(t)
		if err != nil {
			return nil, err
		}
		limit := e.groupLimit()
		if e.err == nil && limit >= t.group() {
			return e, nil
		}
		e.Close()
		if e.err != nil {
			return nil, e.err
		}
		info.MaxWorkGroup = limit
	}
}

// groupLimit returns the largest work-group that the heavy kernels allow. It may be
// below the device's own limit, and is known only once they are built.
func (e *engine) groupLimit() int {
	limit := e.group()
	for _, name := range []kernelName{factorKernel, productKernel, invertKernel, squareKernel} {
		if e.forGPU() && e.kernel(name) != nil {
			limit = min(limit, e.kernel(name).MaxWorkGroup)
		}
	}
	return limit
}

func (d *Device) open(t tiles) (*engine, error) {
	context, err := d.context()
	if err != nil {
		return nil, err
	}
	queue, err := context.NewQueue()
	if err != nil {
		return nil, d.explain(err)
	}
	info := d.Info()
	e := &engine{
		tiles: t, device: d, context: context, queue: queue,
		threads: max(1, info.ComputeUnits), threadWork: 200_000, launchWork: gpuLaunchWork, solveSpan: t.block,
		kernels: map[kernelName]*cl.Kernel{}, maps: map[string]*cl.Kernel{}, matrices: map[*matrix]struct{}{},
	}
	if info.Type == "cpu" {
		e.launchWork = math.Inf(1)
	}
	if !t.forGPU() {
		e.solveSpan = cpuSolveSpan
	}
	// Making staging memory takes a wait, which is better had now than in the first call.
	if !e.reserve(1, 1) {
		e.Close()
		return nil, e.err
	}
	e.counts = backend.Counts{}
	return e, nil
}

func (e *engine) Counts() backend.Counts { return e.counts }

func (e *engine) Err() error { return e.err }

func (e *engine) Close() {
	for m := range e.matrices {
		m.Free()
	}
	for _, k := range e.kernels {
		k.Release()
	}
	for _, k := range e.maps {
		k.Release()
	}
	e.vectors.Release()
	e.staging.Release()
	e.queue.Release()
	e.closed = true
}

// ok keeps err if it is the first failure, and says whether all is still well.
func (e *engine) ok(err error) bool {
	if e.err == nil && err != nil {
		e.err = e.device.explain(err)
	}
	return e.err == nil
}

// require fails the backend on a call that would reach outside a buffer, which on
// a device is silent corruption.
func (e *engine) require(condition bool, call string) bool {
	if e.err == nil && (!condition || e.closed) {
		e.ok(e.device.fault(call+" was given arguments that do not match, or that were freed", "report this as a bug"))
	}
	return e.err == nil
}

// newBuffer returns zeros, which are quick to compute with where they are padding.
func (e *engine) newBuffer(length int, what string) *cl.Buffer {
	if needed, limit := 8*float64(length), float64(e.device.info.MaxBuffer); needed > limit {
		e.ok(e.device.fault(fmt.Sprintf("%s needs %.4g MB, above the device's cap of %.4g MB on one buffer", what, needed/1e6, limit/1e6), useAnother))
	}
	if e.err != nil {
		return nil
	}
	buffer, err := e.context.NewBuffer(max(1, length))
	if !e.ok(err) {
		return nil
	}
	e.ok(e.queue.Fill(buffer, 0, length, 0))
	return buffer
}

// kernel returns this backend's instance of a kernel, or nil after a failure.
func (e *engine) kernel(name kernelName) *cl.Kernel {
	if e.kernels[name] == nil && e.err == nil {
		e.kernels[name] = e.build(e.sourceOf(name), string(name))
	}
	return e.kernels[name]
}

func (e *engine) build(source, name string) *cl.Kernel {
	program, err := e.device.program(source, e.buildOptions())
	if !e.ok(err) {
		return nil
	}
	k, err := program.NewKernel(name)
	if !e.ok(err) {
		return nil
	}
	return k
}
