// Package testenv finds what tests need from outside the repository. Where a
// thing is absent the test is skipped, except in CI, where it fails.
package testenv

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

// Missing skips the test for the given reason, or fails it if CI is set.
func Missing(tb testing.TB, reason string) {
	tb.Helper()
	if os.Getenv("CI") != "" {
		tb.Fatalf("CI may not skip this test: %s", reason)
	}
	tb.Skip(reason)
}

// Root returns the top folder of the repository.
func Root() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..")
}

// Shared returns the path of a file in the folder of reference cases and data:
// $LGM_SHARED, or else the folder "shared" beside the repository.
func Shared(tb testing.TB, name string) string {
	tb.Helper()
	folder := os.Getenv("LGM_SHARED")
	if folder == "" {
		folder = filepath.Join(Root(), "..", "shared")
	}
	path := filepath.Join(folder, name)
	if _, err := os.Stat(path); err != nil {
		Missing(tb, "the shared data is absent: "+err.Error())
	}
	return path
}
