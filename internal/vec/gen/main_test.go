package main

import (
	"path/filepath"
	"testing"
)

func TestOutputIsCurrent(t *testing.T) {
	for path, file := range files() {
		if err := file.Check(filepath.Join("..", path)); err != nil {
			t.Error(err)
		}
	}
}
