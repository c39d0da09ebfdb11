//go:build linux

package gpu

import (
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"syscall"
	"testing"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/faultycl"
)

// factorAndSolve checks a backend on Aᵢⱼ = 4 min(i, j), whose factor is all twos.
// It returns the backend's error, or else one for a wrong number.
func factorAndSolve(b backend.Backend, n int) error {
	values, x := make([]float64, n*n), make([]float64, n)
	for i := range n {
		for j := range n {
			values[i*n+j] = 4 * float64(min(i, j)+1)
			x[i] += values[i*n+j]
		}
	}
	a := b.NewMatrix(n, n)
	defer a.Free()
	b.Upload(a, values)
	halfLogDet, ok := b.Cholesky(a)
	b.Apply(x, []backend.Step{{Form: backend.Solve, Matrix: a, Out: x}})
	if err := b.Err(); err != nil {
		return err
	}
	worst := math.Abs(halfLogDet - float64(n)*math.Ln2)
	for _, one := range x {
		worst = max(worst, math.Abs(one-1))
	}
	if !ok || !(worst < 1e-9) {
		return fmt.Errorf("no error was reported, but ok is %v and a result is off by %g", ok, worst)
	}
	return nil
}

func openAndSolve(device *Device, options Options, n int) error {
	b, err := device.Open(options)
	if err != nil {
		return err
	}
	defer b.Close()
	return factorAndSolve(b, n)
}

func TestFaultsNameCauseAndRemedy(t *testing.T) {
	for name, c := range map[string]struct {
		faults        faultycl.Faults
		shape         Shape
		cause, remedy string
	}{
		"failed build":       {faultycl.Faults{FailBuild: true}, ShapeCPU, "injected build failure", "update the driver"},
		"failed build, gpu":  {faultycl.Faults{FailBuild: true}, ShapeGPU, "could not build the kernels", "--device cpu"},
		"small buffer cap":   {faultycl.Faults{MaxBuffer: 50_000}, ShapeCPU, "cap of 0.05 MB on one buffer", "--device cpu"},
		"little memory":      {faultycl.Faults{Memory: 50_000}, ShapeCPU, "0.05 MB of memory are used up", "fewer chains"},
		"work-group of one":  {faultycl.Faults{MaxWorkGroup: 1}, ShapeGPU, "needs a work-group of 16", "--kernel-shape cpu"},
		"kernels' own limit": {faultycl.Faults{MaxKernelGroup: 1}, ShapeGPU, "needs a work-group of 16", "--kernel-shape cpu"},
	} {
		t.Run(name, func(t *testing.T) {
			expectDeviceError(t, openAndSolve(faultyDevice(t, c.faults), Options{Shape: c.shape}, 100), c.cause, c.remedy)
		})
	}
}

func TestDeviceWithoutDoublesIsListedButRefused(t *testing.T) {
	t.Setenv(libraryVariable, faultycl.Library(t, faultycl.Faults{NoFP64: true}))
	installed, err := Devices()
	if err != nil {
		t.Fatal(err)
	}
	_, err = Best(installed)
	expectDeviceError(t, err, "no double precision", "--device cpu")
	expectDeviceError(t, openAndSolve(installed[0], Options{}, 10), "no double precision", "--device cpu")
}

func TestLimitsAreWorkedAround(t *testing.T) {
	for name, faults := range map[string]faultycl.Faults{
		"work-group of one":  {AsGPU: true, MaxWorkGroup: 1},
		"kernels' own limit": {AsGPU: true, MaxKernelGroup: 1},
		"small buffer cap":   {MaxBuffer: 200_000},
	} {
		t.Run(name, func(t *testing.T) {
			if err := openAndSolve(faultyDevice(t, faults), Options{}, 100); err != nil {
				t.Error(err)
			}
		})
	}
}

func TestClosedBackendsGiveBackTheirMemory(t *testing.T) {
	device := faultyDevice(t, faultycl.Faults{Memory: 8 << 20})
	for range 100 {
		b, err := device.Open(Options{})
		if err != nil {
			t.Fatal(err)
		}
		b.NewMatrix(200, 200)
		err = factorAndSolve(b, 10)
		if b.Close(); err != nil {
			t.Fatal(err)
		}
	}
}

// The device is lost at each launch in turn, and that round must be the one to say so.
func TestLostDeviceNeverGivesANumber(t *testing.T) {
	const n = 100
	b, err := installedDevice(t).Open(Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer b.Close()
	if err := factorAndSolve(b, n); err != nil {
		t.Fatal(err)
	}
	launches := b.Counts().Launches
	for survived := launches; survived < 2*launches; survived++ {
		b, err := faultyDevice(t, faultycl.Faults{LostAfter: survived}).Open(Options{})
		if err != nil {
			t.Fatal(err)
		}
		if err := factorAndSolve(b, n); err != nil {
			t.Errorf("before launch %d: %v", survived+1, err)
		}
		expectDeviceError(t, factorAndSolve(b, n), "the device was lost", "lgm-gpu resume")
		expectDeviceError(t, factorAndSolve(b, n), "the device was lost", "lgm-gpu resume")
		b.Close()
	}
}

func solveInFourChains(device *Device) error {
	var errs [4]error
	var chains sync.WaitGroup
	for i := range errs {
		chains.Go(func() { errs[i] = openAndSolve(device, Options{}, 30) })
	}
	chains.Wait()
	return errors.Join(errs[:]...)
}

// A driver finds its cache once, so each case needs processes of its own.
func TestChainsStartTogetherOnAnyCache(t *testing.T) {
	const child = "LGM_TEST_CHAINS"
	if device := installedDevice(t); os.Getenv(child) != "" {
		if err := solveInFourChains(device); err != nil {
			t.Fatal(err)
		}
		return
	}
	if testing.Short() {
		t.Skip("too slow for -short")
	}
	t.Parallel()
	folder, program, user := unprivileged(t)
	cache := filepath.Join(folder, "cache")
	start := func(state string) {
		command := exec.CommandContext(t.Context(), program, "-test.run=^"+t.Name()+"$")
		command.Env = append(os.Environ(), child+"=1", "CI=1", "POCL_CACHE_DIR="+cache, "TMPDIR="+folder)
		command.Dir, command.SysProcAttr = folder, user
		if output, err := command.CombinedOutput(); err != nil {
			t.Errorf("on a %s cache: %v\n%s", state, err, output)
		}
	}
	// Two processes share the cold cache, as the tasks of a job array do.
	var processes sync.WaitGroup
	processes.Go(func() { start("cold") })
	start("cold")
	processes.Wait()

	if err := errors.Join(os.RemoveAll(cache), os.Mkdir(cache, 0o555)); err != nil {
		t.Fatal(err)
	}
	start("read-only")
	if written, err := os.ReadDir(cache); len(written) > 0 || err != nil {
		t.Errorf("the cache was not read-only: it holds %v (%v)", written, err)
	}
}

// unprivileged returns a scratch folder, a copy of this program in it, and a user
// to run it as who, unlike root, is bound by permissions.
func unprivileged(t *testing.T) (folder, program string, user *syscall.SysProcAttr) {
	folder = t.TempDir()
	program = filepath.Join(folder, "gpu.test")
	self, err := os.ReadFile("/proc/self/exe")
	if err == nil {
		// A child forked meanwhile would hold the file open, and so busy.
		syscall.ForkLock.RLock()
		err = os.WriteFile(program, self, 0o755)
		syscall.ForkLock.RUnlock()
	}
	if os.Geteuid() == 0 {
		const nobody = 65534
		user = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
		err = errors.Join(err, os.Chmod(filepath.Dir(folder), 0o755), os.Chown(folder, nobody, nobody))
	}
	if err != nil {
		t.Fatal(err)
	}
	return folder, program, user
}

func TestChainsShareLimitedThreads(t *testing.T) {
	device := installedDevice(t)
	// The second round follows the release of the first one's sub-device.
	for range 2 {
		if err := errors.Join(device.LimitThreads(1), solveInFourChains(device)); err != nil {
			t.Error(err)
		}
		device.Close()
	}
}
