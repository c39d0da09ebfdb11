package main

import (
	"os"
	"runtime/debug"
	"syscall"
)

// forgetOwnPeak is needed because a child's peak memory starts from its parent's.
func forgetOwnPeak() {
	debug.FreeOSMemory()
	const resetPeak = "5"
	_ = os.WriteFile("/proc/self/clear_refs", []byte(resetPeak), 0) // on failure, peaks are overstated
}

func peakMemory(state *os.ProcessState) float64 {
	return 1024 * float64(state.SysUsage().(*syscall.Rusage).Maxrss)
}
