package device

import (
	"slices"
	"testing"
)

func TestThreadsAreSharedAmongChains(t *testing.T) {
	m := newMachine(t, "")
	for chains, want := range map[int][]int{1: {4}, 2: {2, 2}, 4: {1, 1, 1, 1}, 5: {1, 1, 1, 1, 4}, 6: {1, 1, 1, 1, 2, 2}} {
		p := m.share(dense(1000, chains), Unit{})
		var got []int
		for chain := range chains {
			got = append(got, p.threadsOf(chain))
		}
		if !slices.Equal(got, want) || p.Concurrent != min(chains, 4) {
			t.Errorf("%d chains have the threads %v, %d at once; want %v", chains, got, p.Concurrent, want)
		}
	}
}

func TestWhatDoesNotFitIsRefusedWithTheAmount(t *testing.T) {
	a, b, shared := Unit{openCL: newCard("gpu", 1)}, Unit{openCL: newCard("gpu", 1)}, newCard("gpu", 1)
	shared.info.SharesHostMemory, shared.info.GlobalMemory = true, 64e9
	for name, c := range map[string]struct {
		units []Unit
		needs Needs
		want  []string // nil if it fits
	}{
		"auto":            {nil, dense(200_000, 1), []string{"the host", "960.0 GB", "16.0 GB", "fewer latent"}},
		"no overflow":     {nil, dense(10_000_000, 4), []string{"9600000.0 GB"}},
		"too many chains": {[]Unit{{}}, dense(20_000, 4), []string{"4 chains", "38.4 GB", "--threads"}},
		"one of them":     {[]Unit{{}}, dense(20_000, 1), nil},
		"padding counts":  {[]Unit{a}, dense(9001, 4), []string{"opencl:0", "9.6 GB", "8.0 GB"}},
		"two cards":       {[]Unit{a, b}, dense(9001, 4), nil},
		"one card twice":  {[]Unit{a, a}, dense(9001, 4), []string{"9.6 GB"}},
		"buffer cap":      {[]Unit{a}, Needs{Order: 23_000, Matrices: 1, Chains: 1}, []string{"4.2 GB", "caps a buffer at 4.0 GB"}},
		"shared memory":   {[]Unit{{openCL: shared}}, dense(20_000, 2), []string{"the host", "19.2 GB"}},
	} {
		t.Run(name, func(t *testing.T) {
			m := newMachine(t, "", newCard("gpu", 9))
			m.units = c.units
			if _, err := m.Place(c.needs); c.want != nil {
				wantError(t, err, c.want...)
			} else if err != nil {
				t.Error(err)
			}
			if m.measurements > 0 {
				t.Error("it measured a device that has no room")
			}
		})
	}
}

func TestUnknownNamesAreRefused(t *testing.T) {
	for _, names := range []string{"gpu", "opencl:", "opencl:-1", "cpu,", "cpu,auto", "cpu/default"} {
		_, err := Open(names, Options{})
		wantError(t, err, "unknown device")
	}
}
