package device

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/lgm-gpu/lgm/internal/isa"
)

func TestAutoPicksTheFastest(t *testing.T) {
	small, single := newCard("gpu", 50), newCard("gpu", 50)
	small.info.GlobalMemory, single.unusable = 1e6, errors.New("no double precision")
	large := newCard("gpu", 0.5)
	large.info.GlobalMemory, large.info.MaxBuffer = 80e9, 20e9
	wide := Needs{Order: 100, Matrices: 4, ExtraValues: 2 * 100 * 60_000, Chains: 4}
	for name, c := range map[string]struct {
		cards                  []*card
		needs                  Needs
		want, reason           string
		listings, measurements int
	}{
		"diagonal":           {[]*card{newCard("gpu", 9)}, Needs{Order: 1e5, Chains: 4}, "cpu", "diagonal", 0, 0},
		"small":              {[]*card{newCard("gpu", 9)}, dense(100, 4), "cpu", "of order 100", 0, 0},
		"brief":              {[]*card{newCard("gpu", 9)}, dense(900, 1).Lasting(2), "cpu", "too short", 0, 0},
		"no driver":          {nil, dense(900, 4), "cpu", "not available", 1, 0},
		"fast":               {[]*card{newCard("gpu", 9)}, dense(900, 4), "opencl:0", "9.00 times", 1, 1},
		"wide":               {[]*card{newCard("gpu", 3)}, wide, "opencl:0", "3.00 times", 1, 1},
		"slow":               {[]*card{newCard("gpu", 0.5)}, dense(900, 4), "cpu", "0.50 times", 1, 1},
		"a tie":              {[]*card{newCard("gpu", 1.02)}, dense(900, 4), "cpu", "1.02 times", 1, 1},
		"unequal cards":      {[]*card{newCard("gpu", 2), newCard("gpu", 9)}, dense(900, 4), "opencl:1", "", 1, 2},
		"equal cards":        {[]*card{newCard("gpu", 8), newCard("gpu", 9)}, dense(900, 4), "opencl:1,opencl:0", "", 1, 2},
		"one chain":          {[]*card{newCard("gpu", 8), newCard("gpu", 9)}, dense(900, 1), "opencl:1", "", 1, 2},
		"no room":            {[]*card{small, newCard("gpu", 2)}, dense(900, 4), "opencl:1", "opencl:0 is passed over: not enough memory", 1, 1},
		"unusable":           {[]*card{single}, dense(900, 4), "cpu", "passed over: no double precision", 1, 0},
		"processor":          {[]*card{newCard("cpu", 2)}, dense(4000, 4), "cpu", "the same processor", 1, 0},
		"only the card fits": {[]*card{large}, dense(30_000, 1), "opencl:0", "does not fit in the host", 1, 1},
	} {
		t.Run(name, func(t *testing.T) {
			m := newMachine(t, t.TempDir(), c.cards...)
			m.wantChoice(t, c.needs, c.want, c.reason)
			if m.listings != c.listings || m.measurements != c.measurements {
				t.Errorf("%d listings and %d measurements; want %d and %d", m.listings, m.measurements, c.listings, c.measurements)
			}
		})
	}
}

func TestAProcessorIsMeasuredAgainstPlainGoIfTheWorkIsLong(t *testing.T) {
	m := newMachine(t, t.TempDir(), newCard("cpu", 5))
	m.level = isa.Generic
	m.wantChoice(t, dense(900, 1).Lasting(100), "cpu", "measuring it would cost more")
	m.wantChoice(t, dense(900, 4), "opencl:0", "5.00 times")
}

func TestACachedMeasurementStandsUntilItsKeyChanges(t *testing.T) {
	cache := t.TempDir()
	newMachine(t, cache, newCard("gpu", 9)).wantChoice(t, dense(1000, 4), "opencl:0", "9.00")
	later := newMachine(t, cache, newCard("gpu", 0.5))
	later.wantChoice(t, dense(950, 4), "opencl:0", "9.00")
	later.wantChoice(t, dense(1000, 4).Lasting(10), "opencl:0", "9.00")
	later.wantChoice(t, dense(1000, 4).Lasting(1), "cpu", "too short")
	later.wantChoice(t, dense(500, 4), "cpu", "0.50")
	later.wantChoice(t, dense(1000, 1), "cpu", "0.50")
	for _, change := range []func(*machine, *card){
		func(_ *machine, c *card) { c.info.Driver = "2" },
		func(_ *machine, c *card) { c.info.Name = "another" },
		func(m *machine, _ *card) { m.options.Version = "2" },
		func(m *machine, _ *card) { m.options.Threads = 5 },
	} {
		slow := newCard("gpu", 0.5)
		m := newMachine(t, cache, slow)
		change(m, slow)
		m.wantChoice(t, dense(1000, 4), "cpu", "0.50")
	}
}

func TestAnUnwritableCacheIsReportedAndMeasuredOnce(t *testing.T) {
	file := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(file, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	m := newMachine(t, file, newCard("gpu", 9))
	m.wantChoice(t, dense(1000, 4), "opencl:0", "cannot be cached")
	if m.wantChoice(t, dense(1000, 4), "opencl:0", ""); m.measurements != 1 {
		t.Errorf("it measured %d times", m.measurements)
	}
}

func TestAPassingFailureIsNotCached(t *testing.T) {
	cache := t.TempDir()
	m := newMachine(t, cache, newCard("gpu", 9))
	m.compare = func(Unit, class) (comparison, error) { return comparison{}, errors.New("it is full") }
	m.wantChoice(t, dense(1000, 4), "cpu", "passed over: it is full")
	newMachine(t, cache, newCard("gpu", 9)).wantChoice(t, dense(1000, 4), "opencl:0", "")
}

func TestAWrongDeviceIsPassedOver(t *testing.T) {
	wrong := newCard("gpu", 9)
	wrong.wrongTiles = "all"
	m := newMachine(t, t.TempDir(), wrong)
	m.compare = m.measure
	m.wantChoice(t, dense(260, 1).Lasting(1e6), "cpu", "passed over: its results differ from the host's")
}

func TestSurveyFailsADeviceWithOneWrongCandidate(t *testing.T) {
	wrong, cache := newCard("gpu", 9), t.TempDir()
	wrong.wrongTiles = "second"
	survey := func() error {
		report, err := newMachine(t, cache, wrong).Survey(t.Context(), SurveyOptions{Sizes: []int{60}, Chains: 4, Progress: func(string) {}})
		if err != nil {
			t.Fatal(err)
		}
		return report.Err()
	}
	wantError(t, survey(), "opencl:0 failed", "tiles second", "differ")
	newMachine(t, cache, wrong).wantChoice(t, dense(1000, 4), "cpu", "tiles second")

	wrong.wrongTiles = ""
	if err := survey(); err != nil {
		t.Fatal(err)
	}
	m := newMachine(t, cache, wrong)
	if p, err := m.Place(Needs{Order: 100, Matrices: 4, ExtraValues: 2 * 100 * 6000, Chains: 4}); err != nil || p.Unit(0).Name() != "opencl:0" || m.measurements != 0 {
		t.Errorf("after a clean survey: %+v, %v, with %d measurements", p, err, m.measurements)
	}
}

func TestTunedTilesAreUsedAndNamed(t *testing.T) {
	c := newCard("gpu", 9)
	m := newMachine(t, t.TempDir(), c)
	for tiles, want := range map[string]string{"second": "opencl:0/second", "default": "opencl:0", "withdrawn": "opencl:0"} {
		if err := m.tunings().Replace(Unit{openCL: c}.identity(), tuning{Tiles: tiles}); err != nil {
			t.Fatal(err)
		}
		m.wantChoice(t, dense(1000, 4), want, "")
	}
	if fastest([]float64{1, 0.98, 1.1}) != 0 || fastest([]float64{1, 0.98, 0.8}) != 2 {
		t.Error("the default must yield to a clear gain, and to no other")
	}
}
