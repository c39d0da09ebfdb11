//go:build !linux && !darwin && !windows

package device

func hostMemory() float64 { return 0 }

func processorName() string { return "" }
