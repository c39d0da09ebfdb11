package e2e

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestTheSeedAloneFixesTheDraws(t *testing.T) {
	onDevices(t, func(u user, device string) {
		// The matrices are large enough to be shared among threads.
		table := "x1,x2,ye,y\n"
		for i := range 420 {
			table += fmt.Sprintf("%d,%d,3,%d\n", i%20, i/20, i%7)
		}
		u.write("counts.csv", table)
		line := small + "--chains 1 --warmup 2 --draws 2 --thin 1 --max-depth 2 --device " + device
		u.run(line + " --output one --threads 1").exits(0)
		u.run(line + " --output all").exits(0)
		u.sameRun("one", "all")
		u.run(line + " --output other --seed 2").exits(0)
		if u.rows("other", 1)[0] == u.rows("all", 1)[0] {
			u.Error("another seed gave the same draw")
		}
	})
}

func TestChainsDifferAndDoNotDependOnTheirOrder(t *testing.T) {
	u := newUser(t)
	u.run(small + "--chains 3 --output one --threads 1").exits(0)
	u.run(small + "--chains 3 --output all").exits(0)
	u.sameRun("one", "all")
	if u.rows("all", 1)[0] == u.rows("all", 2)[0] {
		t.Error("two chains gave the same draw")
	}
}

func TestResultsGoToStdoutAndPlainProgressToStderr(t *testing.T) {
	r := newUser(t).run(small + "--output out").exits(0)
	if !strings.Contains(r.stdout, "R-hat") || strings.Contains(r.stdout, "warm-up") || strings.ContainsAny(r.output, "\x1b\r") {
		t.Errorf("stdout is\n%s\nand stderr\n%q", r.stdout, r.stderr)
	}
	for _, line := range []string{`chain 1: 20/100 warm-up, \w+ left`, `chain 2: 60/100 sampling, \w+ left.*`, `chain 2: 100/100 done.*`, `Warning: .*`} {
		if !regexp.MustCompile("(?m)^" + line + "$").MatchString(r.stderr) {
			t.Errorf("stderr has no line %s:\n%s", line, r.stderr)
		}
	}
}

// With theta ~ N(0, 1) and y = 3 ~ N(theta, 1), theta is N(3/2, 1/2).
func TestAModelWithNoParameter(t *testing.T) {
	u := newUser(t)
	u.write("fixed.lgm", "latent theta ~ gp(diag(1))\ny ~ normal(theta, 1)\n")
	u.write("two.csv", "y\n3\n3\n")
	for _, method := range []string{"laplace", "full", "advi"} {
		line := "sample --model fixed.lgm --data two.csv --seed 1 --warmup 105 --method " + method
		u.run(line + " --output whole --force").exits(0)
		u.run(line + " --output extended --force --draws 15").exits(0)
		u.run("resume extended --draws 1000").exits(0)
		u.sameRun("extended", "whole")
		// ADVI's fit stops within a tenth of a standard deviation.
		theta := u.summary("whole").Variables[1]
		if math.Abs(float64(theta.Mean)-1.5) > 0.07 || math.Abs(float64(theta.SD)-math.Sqrt(0.5)) > 0.07 {
			t.Errorf("%s: %s has mean %v and sd %v", method, theta.Name, theta.Mean, theta.SD)
		}
	}
}

// m² is close to 9, so m has two narrow modes, and stays in the one where it starts.
func TestNoWarmupStartsFromInit(t *testing.T) {
	u := newUser(t)
	u.write("modes.lgm", "param m ~ normal(0, 10)\nlatent theta ~ gp(diag(0.01))\ny ~ normal(theta + m^2, 0.1)\n")
	u.write("two.csv", "y\n9\n9\n")
	for _, start := range []float64{-3, 3} {
		u.write("init.json", fmt.Sprintf(`{"m": %v}`, start))
		u.run("sample --model modes.lgm --data two.csv --seed 1 --output out --force --warmup 0 --draws 20 --init init.json").exits(0)
		for chain := 1; chain <= 4; chain++ {
			if m := u.column("out", chain, "m"); len(m) != 20 || floats.Min(m) < start-0.2 || floats.Max(m) > start+0.2 {
				t.Errorf("from %v, chain %d drew %v", start, chain, m)
			}
		}
	}
}

func TestWhenNoStartWorksEachIsExplained(t *testing.T) {
	u := newUser(t)
	u.write("impossible.lgm", "param a > 0 ~ normal(0, 1)\nlatent theta ~ gp(diag(a))\ny ~ poisson_log(theta + log(-a))\n")
	u.write("init.json", `{"alpha": 1, "rho": 2}`)
	u.refused(small+"--output out --model impossible.lgm", 1, "none of 30 starting points", "--init", "at (a = ", "row 1 of y is NaN")
	u.refused(small+"--output out --newton-steps 1 --init init.json", 1,
		"the starting point does not work", "--newton-steps", "at (alpha = 1, rho = 2)", "did not converge")
}

// So low a limit also fails at points that were accepted, when they are solved again for
// their latent draw. That must not end the chain.
func TestFailedNewtonSolvesAreRejectedCountedAndReported(t *testing.T) {
	u := newUser(t)
	u.write("init.json", `{"alpha": 0.05, "rho": 2}`)
	u.run(small+"--output out --newton-steps 4 --init init.json --draws 300 --thin 1 --max-depth 5").
		exits(0, "Newton solves failed during sampling", "did not converge in 4 steps", "--newton-steps")
	failures := int64(0)
	for _, chain := range u.summary("out").Chains {
		failures += chain.Facts.NewtonFailuresSampling
	}
	u.run("summary out").exits(0, fmt.Sprintf("Warning: %d Newton solves failed", failures))
}

func TestAnUnfinishedADVIFitIsReported(t *testing.T) {
	newUser(t).run(small+"--output out --method advi --advi-iterations 20").exits(0, "ADVI did not converge", "--advi-iterations")
}

func TestThinningHidesNoDivergence(t *testing.T) {
	u := newUser(t)
	line := small + "--method full --chains 1 --draws 200 --adapt-delta 0.2 "
	u.run(line + "--output all --thin 1").exits(0)
	want := floats.Sum(u.column("all", 1, "divergent__"))
	u.run(line+"--output thinned --thin 7").exits(0, fmt.Sprintf("Warning: %v of 200 draws", want), "before thinning")
	if kept := floats.Sum(u.column("thinned", 1, "divergent__")); kept >= want {
		t.Fatalf("thinning kept %v of %v divergences, so it was not tested", kept, want)
	}
	var every []string
	for group := range slices.Chunk(u.rows("all", 1), 7) {
		every = append(every, group[0])
	}
	u.sameLines("the thinned chain", u.rows("thinned", 1), every)
}
