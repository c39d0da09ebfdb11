package summary

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/lgm-gpu/lgm/internal/rundir"
)

// The columns of a fixture that follow the sampler's.
const (
	alphaColumn = rundir.SamplerColumns + iota
	ratioColumn
	thetaColumn
)

// fixture is a healthy run of independent standard normal draws of alpha and
// theta, and lognormal ones of lambda, until a test changes it.
type fixture struct {
	manifest rundir.Manifest
	rows     []int // of each chain; nil for all
	facts    rundir.Facts
	edit     func(chain, draw int, row []float64)
}

func newFixture(thetas, lambdas int) *fixture {
	labels := make([]string, lambdas)
	for i := range labels {
		labels[i] = fmt.Sprint("gene", i+1)
	}
	return &fixture{
		manifest: rundir.Manifest{
			ModelName: "test", Method: rundir.Laplace,
			Settings: rundir.Settings{Chains: 4, Warmup: 100, Draws: 500, Thin: 1, AdaptDelta: 0.8, MaxDepth: 10, Metric: rundir.Diagonal},
			Variables: []rundir.Variable{
				{Name: "alpha", Role: rundir.Parameter, Size: 1, Scalar: true},
				{Name: "log_ratio", Role: rundir.LogRatio, Size: 1, Scalar: true},
				{Name: "theta", Role: rundir.Latent, Size: thetas},
				{Name: "lambda", Role: rundir.Parameter, Size: lambdas, Labels: labels, Ranked: true},
			},
		},
		facts: rundir.Facts{Device: "cpu", Gradients: 7000, WarmupSeconds: 1, SamplingSeconds: 2},
		edit:  func(int, int, []float64) {},
	}
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func (f *fixture) write(tb testing.TB) *rundir.Run {
	tb.Helper()
	run, err := rundir.Create(tb.TempDir(), f.manifest, func(io.Writer) error { return nil }, false)
	must(tb, err)
	settings := f.manifest.Settings
	if f.rows == nil {
		f.rows = slices.Repeat([]int{settings.Rows()}, settings.Chains)
	}
	metric := []float64{1, 2}
	if settings.Metric == rundir.Dense {
		metric = []float64{1, 0.5, 0.5, 2}
	}
	row := make([]float64, f.manifest.Width())
	for chain, rows := range f.rows {
		w, _, err := run.OpenChain(chain + 1)
		must(tb, err)
		if f.manifest.Method != rundir.ADVI {
			must(tb, w.WriteAdaptation(0.5, metric))
		}
		random := rand.New(rand.NewPCG(7, uint64(chain)))
		for draw := range rows {
			f.fill(row, random)
			f.edit(chain+1, draw, row)
			must(tb, w.WriteRow(row))
		}
		if rows == settings.Rows() {
			must(tb, w.Finish(f.facts))
		}
		must(tb, w.Close())
	}
	return run
}

func (f *fixture) fill(row []float64, random *rand.Rand) {
	for i := range row {
		if row[i] = random.NormFloat64(); i >= thetaColumn+f.manifest.Variables[2].Size {
			row[i] = math.Exp(row[i])
		}
	}
	copy(row[rundir.ColumnAcceptStat:], []float64{0.9, 0.5, 3, 7, 0})
	row[ratioColumn] *= 0.2
}

func (f *fixture) summarize(t *testing.T) *Summary {
	t.Helper()
	s, err := Compute(t.Context(), f.write(t), Options{})
	must(t, err)
	return s
}

func variable(t *testing.T, s *Summary, name string) Variable {
	t.Helper()
	selected, err := s.Select([]string{name})
	must(t, err)
	return selected.Variables[0]
}

func text(t *testing.T, s *Summary, options TextOptions) string {
	t.Helper()
	var out strings.Builder
	must(t, s.WriteText(&out, options))
	return out.String()
}

func jsonText(t *testing.T, s *Summary) string {
	t.Helper()
	var out strings.Builder
	must(t, s.WriteJSON(&out))
	return out.String()
}

func codes(messages []Message) string {
	var list []string
	for _, m := range messages {
		list = append(list, m.Code)
	}
	return strings.Join(list, " ")
}

// wantWords ignores how the text is wrapped and aligned.
func wantWords(t *testing.T, text string, phrases ...string) {
	t.Helper()
	flat := strings.Join(strings.Fields(text), " ")
	for _, phrase := range phrases {
		if !strings.Contains(flat, phrase) {
			t.Errorf("%q is not in:\n%s", phrase, text)
		}
	}
}

func wantNear(t *testing.T, name string, got Number, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(float64(got)-want) <= tolerance) {
		t.Errorf("%s is %g, want %g within %g", name, got, want, tolerance)
	}
}
