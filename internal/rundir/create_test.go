package rundir

import (
	"errors"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/sync/errgroup"
)

func TestManifestAndDataReadBack(t *testing.T) {
	m := testManifest()
	m.Settings.Seed, m.Settings.Init = 1<<64-1, map[string][]float64{"alpha": {0.1}}
	r, err := Open(newTestRun(t, m).Dir)
	must(t, err)
	m.FormatVersion, m.GoVersion, m.DataSHA256 = 1, r.Manifest.GoVersion, r.Manifest.DataSHA256
	if diff := cmp.Diff(m, r.Manifest); diff != "" {
		t.Error(diff)
	}
	read := func(in io.Reader) error {
		text, err := io.ReadAll(in)
		if string(text) != `{"y": [1, 2]}` {
			t.Errorf("the data read back as %q", text)
		}
		return err
	}
	must(t, r.ReadData(read))
	other, err := Create(t.TempDir(), m, content([]byte("{}")), false)
	must(t, err)
	for _, text := range []string{readFile(t, other.path(dataName)), readFile(t, r.path(dataName))[:20], ""} {
		writeFile(t, r.path(dataName), text)
		wantError(t, r.ReadData(read), ErrCorrupt, dataName)
	}
}

// The files in testdata/format1 must never be regenerated.
func TestFormatOneStillOpensAndResumes(t *testing.T) {
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS("testdata/format1")))
	r, err := Open(dir)
	must(t, err)
	must(t, r.ReadData(func(io.Reader) error { return nil }))
	want := testManifest()
	want.FormatVersion, want.GoVersion, want.DataSHA256 = 1, r.Manifest.GoVersion, r.Manifest.DataSHA256
	if diff := cmp.Diff(want, r.Manifest); diff != "" {
		t.Error(diff)
	}
	w, resume, err := r.OpenChain(1)
	must(t, err)
	must(t, w.Close())
	if diff := cmp.Diff(&Checkpoint{[]byte{4}, Facts{Iteration: 4}, 4}, resume); diff != "" {
		t.Error(diff)
	}
}

func TestOpenRefuses(t *testing.T) {
	for _, c := range []struct {
		from, to string
		kind     error
		words    string
	}{
		{`"format_version": 1`, `"format_version": 2, "settings": []`, ErrNewerFormat, "format 2"},
		{`"format_version": 1,`, ``, ErrCorrupt, "no format_version"},
		{`"thin": 1`, `"thin": 0`, ErrCorrupt, "thin"},
		{`"size": 2`, `"size": 9000000000000000000`, ErrCorrupt, "size"},
		{`}`, ``, ErrCorrupt, manifestName},
	} {
		r := newTestRun(t, testManifest())
		editFile(t, r.path(manifestName), c.from, c.to)
		_, err := Open(r.Dir)
		wantError(t, err, c.kind, c.words)
	}
	for _, dir := range []string{t.TempDir(), filepath.Join(t.TempDir(), "absent")} {
		_, err := Open(dir)
		wantError(t, err, ErrNoRun, dir)
	}
}

func TestCreateRefusesAndWritesNothing(t *testing.T) {
	for _, c := range []struct {
		run, force bool
		file       string
		kind       error
	}{
		{true, false, "notes.txt", ErrExists},
		{false, false, "notes.txt", ErrNotEmpty},
		{true, true, "mine.CSV", ErrForeignFile},
		{true, true, "chain-9.csv", ErrForeignFile},
		{false, true, "chain-1.csv", ErrForeignFile},
		{false, true, dataName, ErrForeignFile},
		{false, true, manifestName, ErrForeignFile},
	} {
		dir := t.TempDir()
		if c.run {
			dir = newTestRun(t, testManifest()).Dir
		}
		writeFile(t, filepath.Join(dir, c.file), "{}")
		before := snapshot(t, dir)
		_, err := Create(dir, testManifest(), testData(), c.force)
		wantError(t, err, c.kind, "")
		_, err = Create(filepath.Join(dir, c.file), testManifest(), testData(), c.force)
		wantError(t, err, ErrNotDirectory, c.file)
		if !c.run {
			_, err = Join(dir, testManifest(), testData(), Adopt{})
			wantError(t, err, ErrNotEmpty, c.file)
		}
		if !maps.Equal(before, snapshot(t, dir)) {
			t.Errorf("%+v: the directory changed", c)
		}
	}
}

func TestCreateRefusesColumnsThatReadersWouldMisread(t *testing.T) {
	for _, name := range []string{"a.b", "a,b", "x__", "", "rho"} {
		m, dir := testManifest(), filepath.Join(t.TempDir(), "out")
		m.Variables[0].Name = name
		if _, err := Create(dir, m, testData(), false); err == nil || exists(dir) {
			t.Errorf("%q: error %v", name, err)
		}
	}
}

func TestForce(t *testing.T) {
	old := newTestRun(t, testManifest())
	must(t, sample(old, 1, toTheEnd))
	writeFile(t, old.path("report.html"), "mine")
	w, _, err := old.OpenChain(2)
	must(t, err)
	before := snapshot(t, old.Dir)
	m := testManifest()
	m.Settings.Chains = 1
	_, err = Create(old.Dir, m, testData(), true)
	wantError(t, err, ErrLocked, "chain 2")
	must(t, w.Close())
	broken := errors.New("no data")
	_, err = Create(old.Dir, m, func(io.Writer) error { return broken }, true)
	wantError(t, err, broken, "")
	if !maps.Equal(before, snapshot(t, old.Dir)) {
		t.Error("a failed Create changed the old run")
	}
	_, err = Create(old.Dir, m, testData(), true)
	must(t, err)
	if got := slices.Sorted(maps.Keys(snapshot(t, old.Dir))); !slices.Equal(got, []string{dataName, "report.html", manifestName, runLockName}) {
		t.Errorf("left %v", got)
	}
	_, _, err = old.OpenChain(1)
	wantError(t, err, ErrMismatch, "chains is 1 there and 2 here")
}

func TestJoinersAgreeOnOneRun(t *testing.T) {
	const chains = 8
	for range 5 {
		dir := filepath.Join(t.TempDir(), "out")
		var seeds [chains]uint64
		var group errgroup.Group
		for i := range chains {
			group.Go(func() error {
				m := testManifest()
				m.Settings.Chains, m.Settings.Seed, m.KernelShape = chains, uint64(i), string(rune('a'+i))
				r, err := Join(dir, m, testData(), Adopt{Seed: true, Devices: true})
				if err != nil {
					return err
				}
				seeds[i] = r.Manifest.Settings.Seed
				return sample(r, i+1, 0)
			})
		}
		must(t, group.Wait())
		if slices.Min(seeds[:]) != slices.Max(seeds[:]) {
			t.Fatalf("seeds %v", seeds)
		}
	}
}

func TestJoinNamesTheDifference(t *testing.T) {
	dir := newTestRun(t, testManifest()).Dir
	for words, change := range map[string]func(*Manifest){
		"the model differs":                     func(m *Manifest) { m.ModelText += "x" },
		"--set":                                 func(m *Manifest) { m.Bindings = nil },
		"method is laplace there and full here": func(m *Manifest) { m.Method = Full },
		"seed is 1 there and 2 here":            func(m *Manifest) { m.Settings.Seed = 2 },
		"adapt_delta is 0.8 there and 0.9 here": func(m *Manifest) { m.Settings.AdaptDelta = 0.9 },
		"init values":                           func(m *Manifest) { m.Settings.Init = map[string][]float64{"rho": {1}} },
		"device":                                func(m *Manifest) { m.Devices = []string{"opencl:0"} },
		"columns":                               func(m *Manifest) { m.Variables = m.Variables[1:] },
	} {
		m := testManifest()
		change(&m)
		_, err := Join(dir, m, testData(), Adopt{})
		wantError(t, err, ErrMismatch, words)
	}
	_, err := Join(dir, testManifest(), content([]byte("{}")), Adopt{})
	wantError(t, err, ErrMismatch, "the data differ")
}

func TestUpdatesFromTwoProcessesBothLast(t *testing.T) {
	first := newTestRun(t, testManifest())
	second, err := Open(first.Dir)
	must(t, err)
	must(t, first.Extend(20))
	must(t, second.SetDevices([]string{"opencl:1"}, "gpu"))
	wantError(t, second.Extend(19), nil, "cannot be cut")
	r, err := Open(first.Dir)
	must(t, err)
	if m := r.Manifest; m.Settings.Draws != 20 || m.Devices[0] != "opencl:1" || m.KernelShape != "gpu" {
		t.Errorf("got %+v", m)
	}
}
