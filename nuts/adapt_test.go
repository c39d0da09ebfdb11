package nuts

import (
	"math"
	"slices"
	"testing"
)

func TestWindowSchedule(t *testing.T) {
	for warmup, want := range map[int][]int{
		1000: {100, 150, 250, 450, 950},
		500:  {100, 150, 250, 450},
		150:  {100},
		100:  {80},
		20:   {10},
		1:    nil,
	} {
		var ends []int
		for iteration := range warmup {
			if end, ok := windowAt(iteration, warmup); ok {
				ends = append(ends, end)
			}
		}
		if ends = slices.Compact(ends); !slices.Equal(ends, want) {
			t.Errorf("warm-up %d: windows end at %v, want %v", warmup, ends, want)
		}
	}
}

func TestMetricIsLearned(t *testing.T) {
	for name, cfg := range variants() {
		g := correlated()
		if cfg.Metric == DiagonalMetric {
			g.correlation = 0
		}
		tolerance := 0.3
		if cfg.Adaptation == GradientAdaptation {
			tolerance = 1e-3 // exact for a normal target, but for the regularisation
		}
		cfg.Warmup = 1000
		s := mustNew(t, g, uniformStart(3, 1), cfg)
		sample(t, s, 1)
		values, dense := s.InverseMetric()
		if dense != (cfg.Metric == DenseMetric) {
			t.Errorf("%s: dense is %v", name, dense)
		}
		for k, got := range values {
			i, j := k, k
			if dense {
				i, j = k/3, k%3
			}
			if want := g.covariance(i, j); !(math.Abs(got-want) <= tolerance*g.sd[i]*g.sd[j]) {
				t.Errorf("%s: element (%d, %d) is %v, want %v", name, i, j, got, want)
			}
		}
	}
}

func TestShortWarmups(t *testing.T) {
	g := gaussian{mean: []float64{1, -1}, sd: []float64{0.5, 1.5}, correlation: 0.5}
	for name, cfg := range variants() {
		for _, cfg.Warmup = range []int{0, 1, 2, 3, 5, 10, 20, 40, 149, 150} {
			s := mustNew(t, g, []float64{0, 0}, cfg)
			c := sample(t, s, 2000)
			if s.Iterations() != cfg.Warmup+2000 || c.divergent > 0 || c.acceptStat < 0.6 {
				t.Errorf("%s, warm-up %d: %d iterations, %d divergent, acceptance %.2f", name, cfg.Warmup, s.Iterations(), c.divergent, c.acceptStat)
			}
			checkMean(t, name, c.columns[0], 1)
			if values, _ := s.InverseMetric(); cfg.Warmup >= 20 && values[0] == 1 || cfg.Warmup == 0 && values[0] != 1 {
				t.Errorf("%s, warm-up %d: the inverse metric is %v", name, cfg.Warmup, values)
			}
		}
	}
}

func TestAdaptDeltaIsReached(t *testing.T) {
	for _, delta := range []float64{0.6, 0.8, 0.95} {
		s := mustNew(t, targetFunc(standardNormal), uniformStart(100, 1), Config{Warmup: 500, AdaptDelta: delta})
		if got := sample(t, s, 500).acceptStat; math.Abs(got-delta) > (1-delta)/3 {
			t.Errorf("the acceptance statistic is %.3f, want %v", got, delta)
		}
	}
}

func TestExtremeScales(t *testing.T) {
	g := gaussian{mean: []float64{1, 1e5, 0}, sd: []float64{1e-6, 1e6, 1}, correlation: 0.9}
	target := &counted{Target: g}
	c := sample(t, mustNew(t, target, uniformStart(3, 1), Config{Warmup: 300}), 1000)
	for i, column := range c.columns {
		checkMean(t, "the mean", column, g.mean[i])
	}
	if target.calls > 15*1300 {
		t.Errorf("1,300 iterations took %d gradients", target.calls)
	}
}
