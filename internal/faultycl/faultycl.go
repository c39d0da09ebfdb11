// Package faultycl builds, for tests, OpenCL libraries that fail in chosen ways
// and otherwise pass every call to the system's library. It needs Linux, gcc and
// the OpenCL headers.
package faultycl

import (
	_ "embed"
	"fmt"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/lgm-gpu/lgm/internal/testenv"
)

// Variable is the environment variable that makes the product load a library.
const Variable = "LGM_OPENCL_LIBRARY"

//go:embed shim/shim.c
var source string

// Faults says what is wrong with a library. Zero values change nothing.
type Faults struct {
	NoDriver, NoDevice, NoFP64, FailBuild bool
	// AsGPU makes every device claim to be a GPU.
	AsGPU bool
	// MaxBuffer and Memory cap the bytes in one buffer and in all of them.
	MaxBuffer, Memory int
	// MaxWorkGroup is the limit of the device and of its kernels. MaxKernelGroup
	// is that of the kernels alone, which shows only once they are built.
	MaxWorkGroup, MaxKernelGroup int
	// LostAfter is the number of launches in the process that the device survives.
	LostAfter int
}

// Library builds a library with the given faults and returns its path, to be
// given in Variable. Each has its own counts of launches and memory.
func Library(tb testing.TB, faults Faults) string {
	tb.Helper()
	if runtime.GOOS != "linux" {
		tb.Skip("faults are injected on Linux only")
	}
	path := filepath.Join(tb.TempDir(), "libfaultycl.so")
	args := []string{"-shared", "-fPIC", "-o", path, "-x", "c", "-", "-ldl", "-Wl,--no-as-needed", "-l:libOpenCL.so.1"}
	for macro, value := range faults.macros() {
		args = append(args, fmt.Sprintf("-D%s=%d", macro, value))
	}
	gcc := exec.CommandContext(tb.Context(), "gcc", args...)
	gcc.Stdin = strings.NewReader(source)
	if output, err := gcc.CombinedOutput(); err != nil {
		testenv.Missing(tb, fmt.Sprintf("gcc, the OpenCL headers and libOpenCL are needed: %v\n%s", err, output))
	}
	return path
}

func (f Faults) macros() map[string]int {
	bit := map[bool]int{true: 1}
	return map[string]int{
		"NO_DRIVER": bit[f.NoDriver], "NO_DEVICE": bit[f.NoDevice], "NO_FP64": bit[f.NoFP64],
		"FAIL_BUILD": bit[f.FailBuild], "AS_GPU": bit[f.AsGPU],
		"MAX_BUFFER": f.MaxBuffer, "MEMORY": f.Memory,
		"MAX_WORK_GROUP": f.MaxWorkGroup, "MAX_KERNEL_GROUP": f.MaxKernelGroup,
		"LOST_AFTER": f.LostAfter,
	}
}
