package asmgen

import (
	"path/filepath"
	"testing"
)

func TestCheckNoticesStaleOutput(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out.s")
	f := New("a test")
	f.Func("f", 0, 0)
	if f.Check(path) == nil {
		t.Error("a missing file passed")
	}
	if err := f.Write(path); err != nil {
		t.Fatal(err)
	}
	if err := f.Check(path); err != nil {
		t.Error(err)
	}
	f.Ins("RET")
	if f.Check(path) == nil {
		t.Error("a stale file passed")
	}
}
