package rundir

import (
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func testManifest() Manifest {
	return Manifest{
		ModelName: "disease-map", ModelText: "param alpha ~ normal(0, 1)\n", Method: Laplace,
		Bindings: []Binding{{"x", "[a, b]"}}, Devices: []string{"cpu"},
		Settings: Settings{Chains: 2, Warmup: 10, Draws: 6, Thin: 1, Seed: 1, AdaptDelta: 0.8, MaxDepth: 10, Metric: Diagonal},
		Variables: []Variable{
			{Name: "alpha", Role: Parameter, Size: 1, Scalar: true},
			{Name: "rho", Role: Parameter, Size: 1, Scalar: true},
			{Name: "theta", Role: Latent, Size: 2, Labels: []string{"a", "b"}},
		},
	}
}

func testData() func(io.Writer) error {
	return content([]byte(`{"y": [1, 2]}`))
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func wantError(t *testing.T, err, kind error, words string) {
	t.Helper()
	if err == nil || kind != nil && !errors.Is(err, kind) || !strings.Contains(err.Error(), words) {
		t.Errorf("got error %v, want %v with %q", err, kind, words)
	}
}

func newTestRun(tb testing.TB, m Manifest) *Run {
	tb.Helper()
	r, err := Create(filepath.Join(tb.TempDir(), "out"), m, testData(), false)
	must(tb, err)
	return r
}

func testRow(chain, draw, width int) []float64 {
	row := make([]float64, width)
	for i := range row {
		row[i] = math.Sin(float64(chain*1_000_003+draw*1009+i)) * math.Pow(10, float64(i%40-20))
	}
	return row
}

// sample stands for the sampling loop: it resumes a chain, saves a checkpoint in
// warm-up and at every fourth row, and stops unfinished before row stop.
func sample(r *Run, chain, stop int) (err error) {
	w, resume, err := r.OpenChain(chain)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, w.Close()) }()
	draw := 0
	if resume != nil {
		draw = int(resume.State[0])
	} else if err := w.Checkpoint([]byte{0}, Facts{}); err != nil {
		return err
	}
	if err := w.WriteAdaptation(0.5, []float64{1.5, 0.25}); err != nil {
		return err
	}
	for draw < r.Manifest.Settings.Rows() {
		if draw == stop {
			return nil
		}
		if err := w.WriteRow(testRow(chain, draw, r.Manifest.Width())); err != nil {
			return err
		}
		if draw++; draw%4 == 0 {
			if err := w.Checkpoint([]byte{byte(draw)}, Facts{Iteration: draw}); err != nil {
				return err
			}
		}
	}
	return w.Finish(Facts{Iteration: draw, WarmupSeconds: 0.5, SamplingSeconds: 1.25})
}

const toTheEnd = -1

func readFile(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	must(t, err)
	return string(text)
}

func writeFile(t *testing.T, path, text string) {
	t.Helper()
	must(t, os.WriteFile(path, []byte(text), 0o666))
}

func editFile(t *testing.T, path, from, to string) {
	t.Helper()
	text := readFile(t, path)
	if !strings.Contains(text, from) {
		t.Fatalf("%s does not hold %q", path, from)
	}
	writeFile(t, path, strings.Replace(text, from, to, 1))
}

func snapshot(t *testing.T, dir string) map[string]string {
	t.Helper()
	entries, err := os.ReadDir(dir)
	must(t, err)
	files := map[string]string{}
	for _, entry := range entries {
		files[entry.Name()] = readFile(t, filepath.Join(dir, entry.Name()))
	}
	return files
}

// unbroken returns the file of chain 1 from a run that nothing disturbed.
func unbroken(t *testing.T, draws int) string {
	t.Helper()
	m := testManifest()
	m.Settings.Draws = draws
	r := newTestRun(t, m)
	must(t, sample(r, 1, toTheEnd))
	return readFile(t, r.ChainPath(1))
}
