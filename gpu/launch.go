package gpu

import "github.com/lgm-gpu/lgm/gpu/internal/cl"

// argument is a kernel's argument. An interface would allocate at every launch.
type argument struct {
	kind   argumentKind
	buffer *cl.Buffer
	whole  int
	double float64
}

type argumentKind uint8

const (
	intArgument argumentKind = iota
	doubleArgument
	bufferArgument
)

func whole(n int) argument { return argument{kind: intArgument, whole: n} }

func double(x float64) argument { return argument{kind: doubleArgument, double: x} }

func values(b *cl.Buffer) argument { return argument{kind: bufferArgument, buffer: b} }

func truth(set bool) argument {
	if set {
		return whole(1)
	}
	return whole(0)
}

func (a argument) set(k *cl.Kernel, index int) error {
	switch a.kind {
	case doubleArgument:
		return k.SetDouble(index, a.double)
	case bufferArgument:
		return k.SetBuffer(index, a.buffer)
	}
	return k.SetInt(index, int32(a.whole))
}

// job is the extent of a launch.
type job struct {
	tasks int
	// work is about the number of operations in the dearest task.
	work int
}

// hands returns how many threads of the CPU shape should share a job.
func (e *engine) hands(j job) int {
	return max(1, min(e.threads, j.tasks, j.tasks*j.work/e.threadWork))
}

// run queues a kernel from a file. The arguments are those after TASKS.
func (e *engine) run(name kernelName, j job, arguments ...argument) {
	if j.tasks > 0 {
		e.launch(e.kernel(name), j, arguments)
	}
}

// launch queues k for every task. In the GPU shape it makes as many launches as
// keep each one short.
func (e *engine) launch(k *cl.Kernel, j job, arguments []argument) {
	for i, a := range arguments {
		if e.err != nil || !e.ok(a.set(k, 2+i)) {
			return
		}
	}
	if !e.forGPU() {
		e.start(k, 0, j.tasks, e.hands(j))
		return
	}
	slice := int(max(1, min(maxGroups, e.launchWork/float64(j.work+1))))
	for first := 0; first < j.tasks; first += slice {
		if first > 0 {
			// A watchdog times all that the driver submits together.
			e.flush()
		}
		last := min(j.tasks, first+slice)
		e.start(k, first, last, last-first)
	}
}

// maxGroups is within what every GPU allows along the third dimension of a grid.
const maxGroups = 1 << 15

// start lays the groups along the third dimension. PoCL 3 loads a kernel anew for
// each wider grid, confuses the copies when two queues run them at once, and aborts.
// It takes the width from the first two dimensions alone.
func (e *engine) start(k *cl.Kernel, first, last, groups int) {
	if e.err == nil && e.ok(k.SetInt(0, int32(first))) && e.ok(k.SetInt(1, int32(last))) &&
		e.ok(e.queue.Launch(k, cl.Range{e.group(), 1, groups}, cl.Range{e.group(), 1, 1})) {
		e.counts.Launches++
	}
}

// flush starts the device on what is queued, while the host goes on.
func (e *engine) flush() {
	if e.err == nil {
		e.ok(e.queue.Flush())
	}
}

// strided returns the job of a kernel whose work-items stride over n elements. It
// is a single launch, since such a kernel does not look at its tasks.
func (e *engine) strided(n int) job { return job{tasks: min(maxGroups, blocks(n, e.group()))} }

// tiled returns the job with a task for each tile of a product over depth terms.
func (e *engine) tiled(rows, cols, depth int) job {
	side := e.tile()
	return job{blocks(rows, side) * blocks(cols, side), 2 * side * side * depth}
}
