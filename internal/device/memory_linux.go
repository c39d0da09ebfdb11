package device

import "golang.org/x/sys/unix"

// hostMemory returns the bytes of memory that this process may use, or 0 if unknown.
func hostMemory() float64 {
	var info unix.Sysinfo_t
	if unix.Sysinfo(&info) != nil {
		return 0
	}
	return float64(info.Totalram) * float64(info.Unit)
}
