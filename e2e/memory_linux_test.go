package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// BenchmarkResidentMemory follows one chain of 12 latent values, and reports the peak
// resident memory of its process before and after 100,000 gradients. The 10,000 before
// them load the driver and fill the heap.
func BenchmarkResidentMemory(b *testing.B) {
	for _, device := range []string{"cpu", "opencl"} {
		b.Run(device, func(b *testing.B) {
			for b.Loop() {
				output := b.TempDir()
				line := small + "--chains 1 --draws 100000000 --device " + device
				command := exec.CommandContext(b.Context(), binary, append(strings.Fields(line), "--output", output)...)
				command.Dir = "testdata"
				if err := command.Start(); err != nil {
					b.Fatal(err)
				}
				first := awaitGradients(b, output, 10_000)
				before := peakMegabytes(b, command.Process.Pid)
				last := awaitGradients(b, output, first+100_000)
				after := peakMegabytes(b, command.Process.Pid)
				_ = command.Process.Kill()
				_ = command.Wait()
				b.ReportMetric(float64(last-first), "gradients")
				b.ReportMetric(before, "MB-before")
				b.ReportMetric(after, "MB-after")
			}
		})
	}
}

// awaitGradients waits until the chain has counted so many, and returns its count.
func awaitGradients(b *testing.B, dir string, wanted int) int {
	for deadline := time.Now().Add(5 * time.Minute); time.Now().Before(deadline); time.Sleep(100 * time.Millisecond) {
		var checkpoint struct {
			Record struct{ Latest struct{ Gradients int } }
		}
		text, _ := os.ReadFile(filepath.Join(dir, "chain-1.checkpoint"))
		if json.Unmarshal(text, &checkpoint) == nil && checkpoint.Record.Latest.Gradients >= wanted {
			return checkpoint.Record.Latest.Gradients
		}
	}
	b.Fatalf("the chain did not reach %d gradients", wanted)
	return 0
}

func peakMegabytes(b *testing.B, process int) float64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", process))
	_, peak, _ := strings.Cut(string(status), "VmHWM:")
	var kilobytes float64
	if _, err := fmt.Sscan(peak, &kilobytes); err != nil {
		b.Fatalf("no peak in the status of the process: %v", err)
	}
	return kilobytes * 1024 / 1e6
}
