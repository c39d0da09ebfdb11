package team

import (
	"runtime"
	"sync/atomic"
	"testing"
	"time"
)

func TestEachTaskRunsOnceAndWorkersDoNotOverlap(t *testing.T) {
	for _, threads := range []int{-1, 1, 2, 5} {
		team := New(threads)
		busy := make([]atomic.Bool, max(threads, 1))
		for round := range 2000 {
			runs := make([]int, round%13)
			team.Run(len(runs), func(worker, task int) {
				if busy[worker].Swap(true) {
					t.Errorf("worker %d has two tasks at once", worker)
				}
				runs[task]++
				busy[worker].Store(false)
			})
			for task, count := range runs {
				if count != 1 {
					t.Fatalf("%d threads: task %d of %d ran %d times", threads, task, len(runs), count)
				}
			}
		}
	}
}

func TestHelpersJoinInAndLeaveWhenIdle(t *testing.T) {
	team := New(2)
	for range 3 {
		// Neither task can finish until both have started.
		meeting := make(chan struct{})
		team.Run(2, func(_, _ int) {
			select {
			case meeting <- struct{}{}:
			case <-meeting:
			case <-time.After(time.Minute):
				t.Error("no helper took a task")
			}
		})
		for deadline := time.Now().Add(time.Minute); team.helpers[0].running.Load(); runtime.Gosched() {
			if time.Now().After(deadline) {
				t.Fatal("the helper is still running")
			}
		}
	}
}
