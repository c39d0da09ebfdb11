//go:build unix

package cl

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

const cacheVariable = "POCL_CACHE_DIR"

// EnsureCompileCache points PoCL at a temporary folder if it could not write to
// its own, as on a cluster node with a read-only home. PoCL would then find no
// device or build nothing, where other drivers do without a cache. It reads the
// setting once, so this must come before the first Load.
func EnsureCompileCache() {
	if canCreateIn(poclCache()) {
		return
	}
	// If these fail, so does the driver, and that is reported.
	if folder, err := privateFolder(); err == nil {
		_ = os.Setenv(cacheVariable, folder)
	}
}

func poclCache() string {
	if folder := os.Getenv(cacheVariable); folder != "" {
		return folder
	}
	root := "/tmp"
	if folder := os.Getenv("XDG_CACHE_HOME"); folder != "" {
		root = folder
	} else if home := os.Getenv("HOME"); home != "" {
		root = filepath.Join(home, ".cache")
	}
	return filepath.Join(root, "pocl", "kcache")
}

// canCreateIn tries the nearest folder that exists. Permissions alone would not
// show an exhausted quota.
func canCreateIn(folder string) bool {
	probe, err := os.MkdirTemp(folder, ".probe")
	if parent := filepath.Dir(folder); errors.Is(err, os.ErrNotExist) && parent != folder {
		return canCreateIn(parent)
	}
	return err == nil && os.Remove(probe) == nil
}

// privateFolder returns a folder that no other user can write to, since the
// driver runs code from it. It is the same on every run, where that is safe.
func privateFolder() (string, error) {
	folder := filepath.Join(os.TempDir(), fmt.Sprintf("lgm-gpu-pocl-%d", os.Geteuid()))
	_ = os.Mkdir(folder, 0o700) // It may exist; what is there is checked next.
	var status unix.Stat_t
	if unix.Lstat(folder, &status) == nil && int(status.Uid) == os.Geteuid() &&
		status.Mode&(unix.S_IFMT|0o777) == unix.S_IFDIR|0o700 {
		return folder, nil
	}
	return os.MkdirTemp("", "lgm-gpu-pocl-")
}
