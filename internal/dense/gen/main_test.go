package main

import (
	"path/filepath"
	"testing"
)

func TestCommittedAssemblyIsCurrent(t *testing.T) {
	for name, file := range files() {
		if err := file.Check(filepath.Join("..", name)); err != nil {
			t.Error(err)
		}
	}
}
