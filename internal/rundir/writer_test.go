package rundir

import (
	"bufio"
	"fmt"
	"io"
	"maps"
	"math"
	"os"
	"os/exec"
	"strings"
	"testing"
)

func TestCSVLayout(t *testing.T) {
	const diagonal = `# model = disease_map
# method = sample
# num_samples = 6
# num_warmup = 10
# save_warmup = 0
# thin = 1
# algorithm = hmc
# engine = nuts
# max_depth = 10
# metric = diag_e
# id = 2
# seed = 1
# lgm_method = laplace
lp__,accept_stat__,stepsize__,treedepth__,n_leapfrog__,divergent__,energy__,alpha,rho,theta.1,theta.2
# Adaptation terminated
# Step size = 0.5
# Diagonal elements of inverse mass matrix:
# 1.5, 0.25
-330.1,0.9,0.5,20,1048575,0,331.5,0.73,17.2,-9e-09,NaN
` + "# \n#  Elapsed Time: 0.500 seconds (Warm-up)\n#                1.250 seconds (Sampling)\n#                1.750 seconds (Total)\n# \n"
	dense := strings.NewReplacer("diag_e", "dense_e", "Diagonal elements", "Elements", "1.5, 0.25", "1.5, 0.1\n# 0.1, 2").Replace(diagonal)
	advi := strings.NewReplacer("laplace", "advi", "size = 0.5", "size = 1", "1.5, 0.25", "1, 1, 1, 1").Replace(diagonal)
	for _, c := range []struct {
		method  Method
		metric  Metric
		inverse []float64
		want    string
	}{{Laplace, Diagonal, []float64{1.5, 0.25}, diagonal}, {Laplace, Dense, []float64{1.5, 0.1, 0.1, 2}, dense}, {ADVI, "", nil, advi}} {
		m := testManifest()
		m.Method, m.Settings.Metric = c.method, c.metric
		r := newTestRun(t, m)
		w, _, err := r.OpenChain(2)
		must(t, err)
		row := []float64{-330.1, 0.9, 0.5, 20, 1048575, 0, 331.5, 0.73, 17.2, -9e-9, math.NaN()}
		if c.inverse != nil {
			wantError(t, w.WriteRow(row), nil, "adaptation")
			must(t, w.WriteAdaptation(0.5, c.inverse))
		}
		wantError(t, w.WriteRow(row[1:]), nil, "10 values for 11 columns")
		must(t, w.WriteRow(row))
		must(t, w.Finish(Facts{WarmupSeconds: 0.5, SamplingSeconds: 1.25, ELBO: Number(math.Inf(-1))}))
		wantError(t, w.WriteRow(row), nil, "ended")
		must(t, w.Close())
		if got := readFile(t, r.ChainPath(2)); got != c.want {
			t.Errorf("got\n%s\nwant\n%s", got, c.want)
		}
	}
}

func TestResumeFromAnyRowGivesTheUnbrokenFile(t *testing.T) {
	want := unbroken(t, 6)
	for stop := range 7 {
		r := newTestRun(t, testManifest())
		must(t, sample(r, 1, stop))
		writeFile(t, r.ChainPath(1), readFile(t, r.ChainPath(1))+"-330.1,0.9,0.")
		must(t, sample(r, 1, toTheEnd))
		if readFile(t, r.ChainPath(1)) != want {
			t.Errorf("stopping at row %d changed the file", stop)
		}
	}
}

func TestExtendingGoesOnFromTheResumePoint(t *testing.T) {
	r := newTestRun(t, testManifest())
	must(t, sample(r, 1, toTheEnd))
	check := func(rows, iteration int, finished bool) {
		t.Helper()
		s, err := r.Status(1)
		must(t, err)
		if s.Rows != rows || s.Facts.Iteration != iteration || s.Finished != finished {
			t.Errorf("status %+v, facts %+v", s, s.Facts)
		}
	}
	check(6, 6, true)
	must(t, r.Extend(13))
	check(6, 6, false)
	must(t, sample(r, 1, 4))
	check(4, 4, false)
	must(t, sample(r, 1, toTheEnd))
	check(13, 13, true)
	if readFile(t, r.ChainPath(1)) != unbroken(t, 13) {
		t.Error("the extended file differs from an unbroken one")
	}
}

func TestResumeRefusesDamageAndChangesNothing(t *testing.T) {
	const checkpoint = "chain-1.checkpoint"
	for words, damage := range map[string]func(*Run){
		"shorter":        func(r *Run) { must(t, os.Truncate(r.ChainPath(1), 600)) },
		"missing":        func(r *Run) { must(t, os.Remove(r.ChainPath(1))) },
		"changed":        func(r *Run) { editFile(t, r.ChainPath(1), "1.5, 0.25", "1.6, 0.25") },
		"checksum":       func(r *Run) { editFile(t, r.path(checkpoint), `"rows":4`, `"rows":5`) },
		"belongs to":     func(r *Run) { editFile(t, r.path(checkpoint), `"chain":1`, `"chain":2`) },
		"unexpected end": func(r *Run) { writeFile(t, r.path(checkpoint), "") },
	} {
		r := newTestRun(t, testManifest())
		must(t, sample(r, 1, 5))
		damage(r)
		before := snapshot(t, r.Dir)
		wantError(t, sample(r, 1, toTheEnd), ErrCorrupt, words)
		if !maps.Equal(before, snapshot(t, r.Dir)) {
			t.Errorf("%s: the directory changed", words)
		}
		// The remedy that the message gives.
		must(t, os.Remove(r.path(checkpoint)))
		must(t, sample(r, 1, toTheEnd))
	}
}

func TestLockHoldsUntilTheProcessIsKilled(t *testing.T) {
	const variable = "RUNDIR_TEST_HOLD"
	if dir := os.Getenv(variable); dir != "" {
		r, err := Open(dir)
		must(t, err)
		w, _, err := r.OpenChain(1)
		must(t, err)
		fmt.Println("holding")
		_, err = io.Copy(io.Discard, os.Stdin)
		must(t, err)
		must(t, w.Close())
		return
	}
	r := newTestRun(t, testManifest())
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), variable+"="+r.Dir)
	_, err := child.StdinPipe()
	must(t, err)
	out, err := child.StdoutPipe()
	must(t, err)
	must(t, child.Start())
	if line, err := bufio.NewReader(out).ReadString('\n'); line != "holding\n" {
		t.Fatalf("the child said %q: %v", line, err)
	}
	wantError(t, sample(r, 1, toTheEnd), ErrLocked, "chain 1")
	must(t, sample(r, 2, toTheEnd))
	must(t, child.Process.Kill())
	wantError(t, child.Wait(), nil, "")
	must(t, sample(r, 1, toTheEnd))
}

func TestFormattingDoesNotAllocate(t *testing.T) {
	row := testRow(1, 1, 6000)
	text := appendRow(nil, row)
	if n := testing.AllocsPerRun(5, func() { text = appendRow(text[:0], row) }); n != 0 {
		t.Errorf("%g allocations a row", n)
	}
}

func BenchmarkAppendRow(b *testing.B) {
	row := testRow(1, 1, 6100)
	var text []byte
	for b.Loop() {
		text = appendRow(text[:0], row)
	}
}
