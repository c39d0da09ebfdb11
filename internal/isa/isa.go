// Package isa says which vector instructions the assembly kernels may use.
package isa

import (
	"os"
	"runtime"
	"strings"

	"golang.org/x/sys/cpu"
)

// Level is a set of instructions. Each includes those before it.
type Level uint8

const (
	// Generic is plain Go, on any processor.
	Generic Level = iota
	// AVX2 is amd64 with AVX2, FMA and BMI2.
	AVX2
	// AVX512 adds the F, DQ and VL subsets of AVX-512.
	AVX512
)

// String returns the level's name as LGM_ISA spells it.
func (l Level) String() string {
	return [...]string{"generic", "avx2", "avx512"}[l]
}

// Best returns the highest level that the processor has. The environment
// variable LGM_ISA caps it, if it holds generic, avx2 or avx512.
func Best() Level {
	limit := strings.TrimSpace(os.Getenv("LGM_ISA"))
	for _, level := range Available() {
		if strings.EqualFold(limit, level.String()) {
			return level
		}
	}
	return detect()
}

// Available lists every level that the processor has, lowest first, whatever
// LGM_ISA holds. Tests use it to run each path.
func Available() []Level {
	return []Level{Generic, AVX2, AVX512}[:detect()+1]
}

func detect() Level {
	x := &cpu.X86
	switch {
	case runtime.GOARCH != "amd64" || !x.HasAVX2 || !x.HasFMA || !x.HasBMI2:
		return Generic
	case x.HasAVX512F && x.HasAVX512DQ && x.HasAVX512VL:
		return AVX512
	}
	return AVX2
}
