package device

import (
	"os"
	"unsafe"

	"golang.org/x/sys/windows"
)

// hostMemory returns the bytes of memory that this process may use, or 0 if unknown.
func hostMemory() float64 {
	// MEMORYSTATUSEX, of which only the physical total is wanted.
	var status struct {
		length, _ uint32
		physical  uint64
		_         [6]uint64
	}
	status.length = uint32(unsafe.Sizeof(status))
	query := windows.NewLazySystemDLL("kernel32.dll").NewProc("GlobalMemoryStatusEx")
	if query.Find() != nil {
		return 0
	}
	if ok, _, _ := query.Call(uintptr(unsafe.Pointer(&status))); ok == 0 {
		return 0
	}
	return float64(status.physical)
}

// processorName returns the processor's model, or "" if unknown.
func processorName() string { return os.Getenv("PROCESSOR_IDENTIFIER") }
