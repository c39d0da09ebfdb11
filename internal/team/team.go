// Package team runs short parallel loops without allocating.
//
// Waking a thread takes longer than many of the loops do, so a helper stays for
// a moment after each loop, watching for the next, and then ends. An idle Team
// therefore has no goroutines and needs no closing.
package team

import (
	"runtime"
	"sync/atomic"
	"time"
)

// linger is how long a helper waits for another loop.
const linger = 500 * time.Microsecond

// Team serves one calling goroutine, which is worker 0.
type Team struct {
	helpers []helper
	body    func(worker, task int)

	_ [64]byte
	// tickets holds the number of tasks above the number taken, 32 bits each. One
	// word keeps a late helper from mixing up two loops.
	tickets  atomic.Uint64
	finished atomic.Int64
	_        [64]byte
}

type helper struct {
	running atomic.Bool
	// serve is bound once, since a go statement with arguments allocates.
	serve func()
}

// New returns a team of the given size, or of one if threads is less.
func New(threads int) *Team {
	t := &Team{helpers: make([]helper, max(threads, 1)-1)}
	for i := range t.helpers {
		t.helpers[i].serve = func() { t.serve(i + 1) }
	}
	return t
}

// Size returns the number of workers.
func (t *Team) Size() int { return len(t.helpers) + 1 }

// Run calls body for each task in [0, tasks) and returns when all are done.
// Tasks start in order, and the caller never waits for a helper that has not
// taken one. Since body escapes, callers that must not allocate bind it once.
func (t *Team) Run(tasks int, body func(worker, task int)) {
	if tasks <= 1 || len(t.helpers) == 0 {
		for task := range tasks {
			body(0, task)
		}
		return
	}
	t.body = body
	t.finished.Store(0)
	t.tickets.Store(uint64(tasks) << 32)
	for i := range min(len(t.helpers), tasks-1) {
		if h := &t.helpers[i]; !h.running.Load() && !h.running.Swap(true) {
			go h.serve()
		}
	}
	t.work(0)
	for spins := 1; t.finished.Load() < int64(tasks); spins++ {
		// A helper that was preempted in mid-task may need this processor.
		if spins%(1<<16) == 0 {
			runtime.Gosched()
		}
	}
}

// work runs tasks until none is left, and reports whether it ran any.
func (t *Team) work(worker int) (worked bool) {
	for {
		tickets := t.tickets.Load()
		task := uint32(tickets)
		if task == uint32(tickets>>32) {
			return worked
		}
		if t.tickets.CompareAndSwap(tickets, tickets+1) {
			t.body(worker, int(task))
			t.finished.Add(1)
			worked = true
		}
	}
}

func (t *Team) serve(worker int) {
	for idle := time.Now(); time.Since(idle) < linger; {
		for range 1 << 10 {
			if t.work(worker) {
				idle = time.Now()
				break
			}
		}
	}
	t.helpers[worker-1].running.Store(false)
}
