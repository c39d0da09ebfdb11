package summary

import (
	"flag"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lgm-gpu/lgm/internal/rundir"
	"github.com/lgm-gpu/lgm/internal/testenv"
)

var withR = flag.Bool("rstan", false, "load written runs in R, which needs rstan, posterior and jsonlite")

func checkInR(t *testing.T, run *rundir.Run, s *Summary) (string, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "summary.json")
	must(t, os.WriteFile(path, []byte(jsonText(t, s)), 0o666))
	script := filepath.Join(testenv.Root(), "scripts", "check_r.R")
	out, err := exec.CommandContext(t.Context(), "Rscript", script, run.Dir, path).CombinedOutput()
	return string(out), err
}

func TestRStanLoadsEveryLayout(t *testing.T) {
	if !*withR {
		t.Skip("slow; run with -rstan")
	}
	for name, change := range map[string]func(*fixture){
		"diagonal": func(f *fixture) {
			f.edit = func(_, draw int, row []float64) {
				row[thetaColumn] = 0
				row[alphaColumn] += math.Sin(float64(draw) / 9)
				if draw == 5 {
					row[rundir.ColumnDivergent], row[ratioColumn] = 1, math.Inf(-1)
				}
			}
		},
		"dense and thinned": func(f *fixture) { f.manifest.Settings.Metric, f.manifest.Settings.Thin = rundir.Dense, 3 },
		"one ADVI chain": func(f *fixture) {
			f.manifest.Method, f.manifest.Settings.Chains, f.manifest.Settings.Warmup = rundir.ADVI, 1, 0
			f.edit = func(_, _ int, row []float64) { clear(row[:rundir.SamplerColumns]) }
		},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(12, 1)
			change(f)
			run := f.write(t)
			s, err := Compute(t.Context(), run, Options{})
			must(t, err)
			if out, err := checkInR(t, run, s); err != nil {
				t.Fatalf("%v\n%s", err, out)
			}
			if name == "diagonal" {
				s.Variables[1].RHat += 1e-6
				if out, err := checkInR(t, run, s); err == nil || !strings.Contains(out, "alpha rhat") {
					t.Errorf("a wrong R-hat passed:\n%s", out)
				}
			}
		})
	}
}
