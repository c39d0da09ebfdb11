package device

import (
	"io/fs"
	"math"
	"path"
	"slices"
	"strconv"
	"strings"
)

// groupMemory returns the lowest memory limit of the process's control group and of
// those above it, as containers and Slurm set them, or +∞ if there is none.
func groupMemory(root fs.FS) float64 {
	lowest := math.Inf(1)
	groups, _ := fs.ReadFile(root, "proc/self/cgroup") // no file, no limit
	for line := range strings.Lines(string(groups)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		switch {
		case len(fields) < 3:
		case fields[1] == "":
			lowest = min(lowest, lowestLimit(root, "sys/fs/cgroup", fields[2], "memory.max"))
		case slices.Contains(strings.Split(fields[1], ","), "memory"):
			lowest = min(lowest, lowestLimit(root, "sys/fs/cgroup/memory", fields[2], "memory.limit_in_bytes"))
		}
	}
	return lowest
}

// lowestLimit goes on past absent folders: a container sees its own group at the mount.
func lowestLimit(root fs.FS, mount, group, file string) float64 {
	lowest := math.Inf(1)
	for group = path.Clean("/" + group); ; group = path.Dir(group) {
		text, _ := fs.ReadFile(root, path.Join(mount, group, file))
		if limit, err := strconv.ParseUint(strings.TrimSpace(string(text)), 10, 64); err == nil && limit > 0 {
			lowest = min(lowest, float64(limit))
		}
		if group == "/" {
			return lowest
		}
	}
}
