package device_test

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/lgm-gpu/lgm"
	"github.com/lgm-gpu/lgm/gpu"
	"github.com/lgm-gpu/lgm/internal/device"
	"github.com/lgm-gpu/lgm/internal/rundir"
	"github.com/lgm-gpu/lgm/internal/testenv"
)

// PoCL reads its list of devices once, when it is loaded.
func TestMain(m *testing.M) {
	if err := os.Setenv("POCL_DEVICES", "pthread pthread"); err != nil {
		panic(err)
	}
	m.Run()
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func twoDevices(t *testing.T) []*gpu.Device {
	t.Helper()
	devices, err := gpu.Devices()
	if err != nil || len(devices) != 2 || devices[0].Info().Platform != devices[1].Info().Platform {
		testenv.Missing(t, "PoCL is needed, as the only OpenCL driver")
	}
	t.Setenv("LGM_CACHE_DIR", t.TempDir())
	return devices
}

func sample(t *testing.T, names string, draws int) *lgm.Run {
	t.Helper()
	d := must(lgm.OpenDevice(names, lgm.DeviceOptions{}))
	defer d.Close()
	data := must(lgm.ReadData([]string{testenv.Root() + "/examples/nc_sids/nc_sids.csv"}, lgm.ReadOptions{}))
	posterior, seed := must(lgm.Bind(must(lgm.Preset("disease-map")), data)), uint64(1)
	return must(posterior.Sample(t.Context(), d, lgm.SampleOptions{
		Output: t.TempDir() + "/run", Chains: 3, Warmup: 8, Draws: draws, MaxDepth: 2, Seed: &seed,
	}))
}

func sameDraws(a, b *lgm.Run) bool {
	return slices.EqualFunc(must(a.Draws("theta.1")), must(b.Draws("theta.1")), slices.Equal)
}

func TestTwoDevicesShareTheChainsAndGiveTheDrawsOfOne(t *testing.T) {
	twoDevices(t)
	shared := sample(t, "opencl:0,opencl:1", 4)
	if !sameDraws(shared, sample(t, "opencl:0", 4)) {
		t.Error("the draws differ")
	}
	for k, want := range []string{"opencl:0", "opencl:1", "opencl:0"} {
		if got := must(must(rundir.Open(shared.Dir())).Facts(k + 1)).Device; !strings.HasPrefix(got, want) {
			t.Errorf("chain %d ran on %s, not %s", k+1, got, want)
		}
	}
}

func TestResumeKeepsTheTilesThatTheRunBeganWith(t *testing.T) {
	other := twoDevices(t)[0].Candidates(gpu.ShapeAuto)[1]
	plain, wholePlain := sample(t, "opencl:0", 2), sample(t, "opencl:0", 5)
	device.Tune(t, lgm.Version(), other)
	tuned, wholeTuned := sample(t, "opencl:0", 2), sample(t, "opencl:0", 5)
	if got := must(rundir.Open(tuned.Dir())).Manifest.Devices; got[0] != "opencl:0/"+other {
		t.Fatalf("the tuned run records %v", got)
	}
	resumed := func(run, whole *lgm.Run) {
		if err := run.Resume(t.Context(), nil, lgm.ResumeOptions{Draws: 5}); err != nil || !sameDraws(run, whole) {
			t.Errorf("the resumed run is not the unbroken one (error %v)", err)
		}
	}
	resumed(plain, wholePlain)
	device.Tune(t, lgm.Version(), "default")
	resumed(tuned, wholeTuned)
	if sameDraws(wholePlain, wholeTuned) {
		t.Error("these tiles round alike, so the test shows nothing")
	}
}
