package isa

import "testing"

func TestEnvironmentCapsBest(t *testing.T) {
	levels := Available()
	top := levels[len(levels)-1]
	for value, want := range map[string]Level{
		"":        top,
		"unknown": top,
		"generic": Generic,
		"AVX2":    min(top, AVX2),
		"avx512":  top,
	} {
		t.Setenv("LGM_ISA", value)
		if got := Best(); got != want {
			t.Errorf("LGM_ISA=%q: got %v, want %v", value, got, want)
		}
		if got := len(Available()); got != len(levels) {
			t.Errorf("LGM_ISA=%q: %d levels available, want %d", value, got, len(levels))
		}
	}
}
