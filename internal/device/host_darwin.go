package device

import "golang.org/x/sys/unix"

// hostMemory returns the bytes of memory that this process may use, or 0 if unknown.
func hostMemory() float64 {
	bytes, err := unix.SysctlUint64("hw.memsize")
	if err != nil {
		return 0
	}
	return float64(bytes)
}

// processorName returns the processor's model, or "" if unknown.
func processorName() string {
	name, _ := unix.Sysctl("machdep.cpu.brand_string")
	return name
}
