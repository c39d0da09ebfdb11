package device

import "golang.org/x/sys/unix"

// hostMemory returns the machine's bytes of memory, or 0 if unknown.
func hostMemory() float64 {
	bytes, _ := unix.SysctlUint64("hw.memsize")
	return float64(bytes)
}
