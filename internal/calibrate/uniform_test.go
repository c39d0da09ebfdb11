package calibrate

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

func TestPValueEqualsEnumeration(t *testing.T) {
	const n, values, outcomes = 6, 4, 4096
	test := newUniformity(n, values)
	var statistics []float64
	for code := range outcomes {
		ranks := make([]int, n)
		for k := range ranks {
			ranks[k] = code >> (2 * k) & 3
		}
		statistics = append(statistics, test.statistic(ranks))
	}
	slices.Sort(statistics)
	if want := 2 / math.Pow(values, n); math.Abs(statistics[0]-want) > 1e-15 {
		t.Errorf("ranks that are all 0 have the statistic %v, want %v", statistics[0], want)
	}
	for _, gamma := range slices.Compact(slices.Clone(statistics)) {
		count, _ := slices.BinarySearch(statistics, gamma*(1+1e-10))
		if got, want := test.pValue(gamma), float64(count)/outcomes; math.Abs(got-want) > 1e-12 {
			t.Errorf("at %v the p-value is %v, want %v", gamma, got, want)
		}
	}
}

func TestTheBandHoldsUniformRanksAtItsLevel(t *testing.T) {
	const n, trials, level = 100, 10000, 0.05
	test, rng, outside := newUniformity(n, Kept+1), rand.New(rand.NewPCG(1, 2)), 0.0
	gamma, ranks := test.threshold(level), make([]int, n)
	for range trials {
		for k := range ranks {
			ranks[k] = rng.IntN(Kept + 1)
		}
		if test.statistic(ranks) <= gamma {
			outside++
		}
	}
	if math.Abs(outside/trials-level) > 0.009 {
		t.Errorf("%v of uniform samples leave the band, want %v", outside/trials, level)
	}
}

func TestHolm(t *testing.T) {
	got := holm([]float64{0.04, 0.01, 0.03, 0.9})
	if diff := cmp.Diff([]float64{0.09, 0.04, 0.09, 0.9}, got, cmpopts.EquateApprox(1e-12, 0)); diff != "" {
		t.Error(diff)
	}
}

func TestTiesAreBrokenEvenly(t *testing.T) {
	rng, counts := rand.New(rand.NewPCG(1, 2)), make([]int, 5)
	for range 3000 {
		counts[rank(1, []float64{-9, 0, -9, 1, -9, 1, -9, 2}, 2, rng)]++
	}
	if counts[0]+counts[4] > 0 || slices.Min(counts[1:4]) < 900 {
		t.Errorf("got the counts %v, want ranks 1 to 3 alike", counts)
	}
}

func TestVerdicts(t *testing.T) {
	for _, c := range []struct {
		rank           func(k int) int
		failed         int
		verdict, fault string
	}{
		{func(k int) int { return k }, 0, "Passed", ""},
		{func(k int) int { return k }, 5, "Passed", ""},
		{func(k int) int { return k }, 6, "Inconclusive: 6 of 106", ""},
		{nil, 30, "Inconclusive: 30 of 30", ""},
		{func(k int) int { return k / 2 }, 0, "Not calibrated", "too high"},
		{func(int) int { return 0 }, 0, "Not calibrated", "too high"},
		{func(k int) int { return 50 + k/2 }, 0, "Not calibrated", "too low"},
		{func(k int) int { return 25 + k/2 }, 0, "Not calibrated", "too wide"},
		{func(k int) int { return (75 + k/2) % 100 }, 0, "Not calibrated", "too narrow"},
	} {
		replicates := slices.Repeat([]replicate{{failure: errors.New("the cause")}}, c.failed)
		for k := 0; k < 100 && c.rank != nil; k++ {
			replicates = append(replicates, replicate{ranks: []int{c.rank(k)}, stride: 4})
		}
		r := conclude([]string{"mu"}, replicates, Job{})
		if !strings.HasPrefix(r.Verdict, c.verdict) || r.Passed != (c.verdict == "Passed") || !strings.HasSuffix(r.Quantities[0].Fault, c.fault) {
			t.Errorf("got %q and %q, want %q and %q", r.Verdict, r.Quantities[0].Fault, c.verdict, c.fault)
		}
		if len(r.Failures) != c.failed || strings.Contains(strings.Join(r.Warnings, ""), "the cause") != (c.failed > 0) {
			t.Errorf("%d failures gave the warnings %q", c.failed, r.Warnings)
		}
		if _, err := r.Plot().Encode("svg"); err != nil {
			t.Error(err)
		}
	}
}
