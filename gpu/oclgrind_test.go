package gpu

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lgm-gpu/lgm/gpu/internal/cl"
	"github.com/lgm-gpu/lgm/internal/backend/backendtest"
	"github.com/lgm-gpu/lgm/internal/testenv"
)

// simulatedVariable marks a copy of the test binary whose only device is Oclgrind.
const simulatedVariable = "LGM_TEST_SIMULATED"

// simulate runs body in a subprocess on Oclgrind, and returns Oclgrind's reports,
// which do not fail a process. In the subprocess itself, done is false.
func simulate(t *testing.T, body func(device *Device)) (reports string, done bool) {
	t.Helper()
	if os.Getenv(simulatedVariable) != "" {
		device := installedDevice(t)
		if !strings.Contains(device.info.Name, "Oclgrind") {
			t.Fatalf("the device is %v", device.info)
		}
		body(device)
		return "", false
	}
	t.Parallel()
	drivers, _ := filepath.Glob("/usr/lib*/oclgrind/liboclgrind-rt-icd.so")
	if len(drivers) == 0 {
		testenv.Missing(t, "Oclgrind is not installed")
	}
	folder := t.TempDir()
	if err := os.WriteFile(filepath.Join(folder, "oclgrind.icd"), []byte(drivers[0]+"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	command := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.run", "^"+strings.ReplaceAll(t.Name(), "/", "$/^")+"$")
	// These two repeat the memory accesses of the suite's other parts.
	command.Args = append(command.Args, "-test.skip", "././^(Repeat|Graded)$")
	if testing.Short() {
		command.Args = append(command.Args, "-test.short")
	}
	command.Env = append(os.Environ(), simulatedVariable+"=1", libraryVariable+"=", "OCL_ICD_VENDORS="+folder,
		"OCLGRIND_DATA_RACES=1", "OCLGRIND_UNIFORM_WRITES=1", "OCLGRIND_CHECK_API=1", "OCLGRIND_MAX_ERRORS=5")
	var errors strings.Builder
	command.Stderr = &errors
	output, err := command.Output()
	if err != nil || !strings.Contains(string(output), "--- PASS: "+t.Name()+" ") {
		lines := slices.DeleteFunc(strings.Split(string(output), "\n"), func(line string) bool {
			return strings.HasPrefix(line, "=== ") || strings.Contains(line, "--- PASS")
		})
		t.Errorf("the subprocess did not pass (%v):\n%s", err, strings.Join(lines, "\n"))
	}
	return errors.String(), true
}

// Oclgrind miscomputes the 2-bit integers that its optimiser can make of i % PANEL.
// If values are wrong here alone, try OCLGRIND_BUILD_OPTIONS=-cl-opt-disable.
func TestOclgrind(t *testing.T) {
	// Small tiles put the edge of every kind of block within a simulator's reach.
	for _, c := range []struct {
		tiles      tiles
		sizes      []int
		shortSizes int
	}{
		{gpuTiles(4, 4, 32), []int{5, 35}, 1},
		{gpuTiles(16, 4, 256), []int{11}, 0},
		{cpuTiles(4, 24), []int{5, 27}, 1},
		{cpuTiles(8, 96), []int{25}, 0},
	} {
		t.Run(c.tiles.String(), func(t *testing.T) {
			if testing.Short() {
				if c.sizes = c.sizes[:c.shortSizes]; len(c.sizes) == 0 {
					t.Skip("too slow for -short")
				}
			}
			reports, _ := simulate(t, func(device *Device) {
				backendtest.Run(t, opener(device, c.tiles, splitEverything), c.sizes)
			})
			if reports != "" {
				t.Errorf("Oclgrind reports:\n%s", reports)
			}
		})
	}
}

func TestOclgrindNoticesAMissingBarrier(t *testing.T) {
	reports, done := simulate(t, func(device *Device) {
		sizes := gpuTiles(4, 4, 32)
		e := opener(device, sizes, nil)(t).(*engine)
		defer e.Close()
		broken := strings.Replace(sizes.sourceOf(factorKernel), "#define SYNC barrier(CLK_LOCAL_MEM_FENCE)", "#define SYNC", 1)
		e.kernels = map[kernelName]*cl.Kernel{factorKernel: e.build(broken, string(factorKernel))}
		e.Cholesky(e.NewMatrix(3, 3))
		if e.Err() != nil {
			t.Error(e.Err())
		}
	})
	if done && !strings.Contains(reports, "data race") {
		t.Errorf("no race was reported:\n%s", reports)
	}
}
