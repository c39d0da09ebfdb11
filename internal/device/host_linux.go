package device

import (
	"bufio"
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

// hostMemory returns the bytes of memory that this process may use, or 0 if unknown.
func hostMemory() float64 {
	var info unix.Sysinfo_t
	if unix.Sysinfo(&info) != nil {
		return 0
	}
	return min(float64(info.Totalram)*float64(info.Unit), groupMemory(os.DirFS("/")))
}

// processorName returns the processor's model, or "" if unknown.
func processorName() string {
	file, err := os.Open("/proc/cpuinfo")
	if err != nil {
		return ""
	}
	defer func() { _ = file.Close() }()
	for lines := bufio.NewScanner(file); lines.Scan(); {
		if key, name, _ := strings.Cut(lines.Text(), ":"); strings.TrimSpace(key) == "model name" {
			return strings.TrimSpace(name)
		}
	}
	return ""
}
