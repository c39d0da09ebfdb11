// Package dense is blocked linear algebra on column-major matrices.
//
// Every n³ routine copies a panel of columns into slivers, each one vector high
// and contiguous, and multiplies them in register tiles. Symmetric and
// triangular routines neither read nor write above the diagonal. The order of
// each sum depends only on the sizes and the instruction set, so the number of
// threads does not change a bit of any result. On amd64, subnormal operands and
// results count as zero.
package dense

import (
	"github.com/lgm-gpu/lgm/internal/isa"
	"github.com/lgm-gpu/lgm/internal/team"
)

// Engine holds threads and workspace. It serves one goroutine, and allocates
// only when a problem is larger than any before it.
type Engine struct {
	kernels
	team *team.Team
	job  job
	body func(worker, task int)
	jobs jobs

	left, right, partial, in, out buffer
	scaled                        []buffer // one a worker
	order                         []int
}

// job is a loop of independent tasks.
type job interface {
	run(e *Engine, worker, task int)
}

// jobs gives each kind of job a place on the heap, so that starting one does
// not allocate.
type jobs struct {
	packing     packing
	tiling      tiling
	factoring   factoring
	inverting   inverting
	pivoting    pivoting
	gram        gram
	contraction contraction
	sweeping    sweeping
	symmetric   symmetricSweep
	solving     solving
}

// New returns an engine for a level that the processor has.
func New(level isa.Level, workers *team.Team) *Engine {
	e := &Engine{kernels: newKernels(level), team: workers, scaled: make([]buffer, workers.Size())}
	e.body = func(worker, task int) { flushed(e.job, e, worker, task) }
	return e
}

// memoryCost is the work of reading one element from beyond the nearest caches.
const memoryCost = 16

// run does a job's tasks. Work is a rough count of multiplications, too few of
// which are not worth sharing.
func (e *Engine) run(j job, tasks, work int) {
	const worthSharing = 1 << 19
	e.job = j
	if work >= worthSharing {
		e.team.Run(tasks, e.body)
		return
	}
	for task := range tasks {
		e.body(0, task)
	}
}

// start places a job in its slot and runs it, keeping none of its operands.
func start[J any, P interface {
	*J
	job
}](e *Engine, slot P, j J, tasks, work int) {
	*slot = j
	e.run(slot, tasks, work)
	*slot = *new(J)
}
