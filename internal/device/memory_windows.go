package device

import (
	"unsafe"

	"golang.org/x/sys/windows"
)

// hostMemory returns the machine's bytes of memory, or 0 if unknown.
func hostMemory() float64 {
	// MEMORYSTATUSEX.
	var status struct {
		length, _ uint32
		physical  uint64
		_         [6]uint64
	}
	status.length = uint32(unsafe.Sizeof(status))
	query := windows.NewLazySystemDLL("kernel32.dll").NewProc("GlobalMemoryStatusEx")
	// A failure leaves the status at 0.
	_, _, _ = query.Call(uintptr(unsafe.Pointer(&status)))
	return float64(status.physical)
}
