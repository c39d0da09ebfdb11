//go:build unix

package cl

import (
	"os"
	"path/filepath"
	"testing"
)

func TestWritableCacheIsKeptAndNotCreated(t *testing.T) {
	home := t.TempDir()
	t.Setenv(cacheVariable, "")
	t.Setenv("XDG_CACHE_HOME", home)
	EnsureCompileCache()
	if left, _ := os.ReadDir(home); len(left) > 0 || os.Getenv(cacheVariable) != "" {
		t.Errorf("left %v and chose %q", left, os.Getenv(cacheVariable))
	}
}

func TestUnwritableCacheMovesToPrivateFolder(t *testing.T) {
	t.Setenv("TMPDIR", t.TempDir())
	choose := func() string {
		t.Setenv(cacheVariable, filepath.Join(os.DevNull, "cache"))
		EnsureCompileCache()
		return os.Getenv(cacheVariable)
	}
	first := choose()
	if second := choose(); filepath.Dir(first) != os.TempDir() || second != first {
		t.Fatalf("chose %s and then %s", first, second)
	}
	check(t, os.Chmod(first, 0o777))
	if choose() == first {
		t.Error("chose a folder that other users can write to")
	}
}
