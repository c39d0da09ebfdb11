package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// typed runs a command line without quotes, and returns all that it prints.
func typed(t *testing.T, line string, wantCode int) (stdout, stderr string) {
	t.Helper()
	var out, messages strings.Builder
	if code := run(t.Context(), strings.Fields(line), strings.NewReader(""), &out, &messages); code != wantCode {
		t.Fatalf("%s: exit code %d, want %d\n%s", line, code, wantCode, &messages)
	}
	return out.String(), messages.String()
}

// inFolderWith moves to a new folder that holds a small model, and the given files.
func inFolderWith(t *testing.T, files map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	files["m.lgm"] = "default centre = 0\nparam mu ~ normal(centre, 1)\nlatent f ~ gp(exp_quad(x, 1, 1))\ny ~ normal(mu + f, 0.001)\n"
	files["x.csv"] = "x\n0.5\n3\n7.5\n"
	for name, text := range files {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

func TestSimulateRepeatsFromItsTruth(t *testing.T) {
	inFolderWith(t, map[string]string{"other.json": `{"unused": 2}`})
	const simulate = "simulate --model m.lgm --data x.csv --data other.json --set y=height "
	_, notes := typed(t, simulate+"--output a.csv --truth truth.json --truth-latent", exitDone)
	if !strings.Contains(notes, "seed: ") || !strings.Contains(notes, "(unused)") {
		t.Errorf("the seed, or what the table lacks, is not in %q", notes)
	}
	var worlds [2]struct{ Height []float64 }
	for k := range worlds {
		text, _ := typed(t, simulate+"--at truth.json", exitDone)
		if err := json.Unmarshal([]byte(text), &worlds[k]); err != nil {
			t.Fatalf("%v in %s", err, text)
		}
	}
	if gap := worlds[0].Height[2] - worlds[1].Height[2]; gap == 0 || gap*gap > 1e-4 {
		t.Errorf("%v should differ by the noise alone", worlds)
	}
}

func TestReportReplacesOnlyAReport(t *testing.T) {
	inFolderWith(t, map[string]string{"mine.html": "precious"})
	typed(t, "simulate --model m.lgm --data x.csv --seed 1 --output y.csv", exitDone)
	typed(t, "sample --model m.lgm --data y.csv --chains 1 --warmup 50 --draws 50 --output out", exitDone)
	typed(t, "report out", exitDone)
	typed(t, "report out --plots out", exitDone)
	for _, flags := range []string{"--output mine.html", "--output out/r.csv", "--output no/r.html", "--plots x.csv", "--plots p --plot-format csv", "--coordinates z"} {
		typed(t, "report out "+flags, exitBadInput)
	}
	tables, _ := filepath.Glob("out/*.csv")
	plots, _ := filepath.Glob("out/*.svg")
	if mine, _ := os.ReadFile("mine.html"); string(mine) != "precious" || len(tables) != 1 || len(plots) != 4 {
		t.Errorf("got %q, the tables %v and the plots %v", mine, tables, plots)
	}
	typed(t, "report out --output mine.html --force", exitDone)
}

func TestCalibrateWritesItsVerdictAndPlot(t *testing.T) {
	inFolderWith(t, map[string]string{})
	text, _ := typed(t, "calibrate --model m.lgm --data x.csv --fit-set centre=4 --replicates 20 --warmup 50 --seed 1 --plot ranks.svg", exitDone)
	plot, _ := os.ReadFile("ranks.svg")
	if !strings.Contains(text, "Not calibrated") || !strings.Contains(string(plot), "mu (adjusted p") {
		t.Errorf("got %s and a plot of %d bytes", text, len(plot))
	}
}

func TestSimulateAndCalibrateWriteNothingOnBadUsage(t *testing.T) {
	inFolderWith(t, map[string]string{"at.json": `{"nu": 1}`})
	for _, line := range []string{
		"simulate --output x.csv", "simulate --output y.txt", "simulate --format xml", "simulate --truth-latent",
		"simulate --output y.json --truth y.json", "simulate --output y.csv --truth at.json", "simulate --at at.json --output y.csv",
		"calibrate --plot r.pdf", "calibrate --replicates 5 --plot r.svg", "calibrate --fit-model absent.lgm", "calibrate --fit-set centre",
	} {
		typed(t, line+" --model m.lgm --data x.csv", exitBadInput)
	}
	if files, _ := filepath.Glob("*"); len(files) != 3 {
		t.Errorf("the folder holds %v", files)
	}
}
