package nuts

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mathext"
)

func TestRecoversCorrelatedGaussian(t *testing.T) {
	g := correlated()
	for name, cfg := range variants() {
		t.Run(name, func(t *testing.T) {
			cfg.Warmup = 500
			c := sample(t, mustNew(t, g, uniformStart(3, 1), cfg), 20_000)
			if c.divergent > 0 {
				t.Errorf("%d draws diverged", c.divergent)
			}
			for i, column := range c.columns {
				checkMean(t, fmt.Sprint("mean ", i), column, g.mean[i])
				for j := range i + 1 {
					products := make([]float64, len(column))
					for k := range products {
						products[k] = (column[k] - g.mean[i]) * (c.columns[j][k] - g.mean[j])
					}
					checkMean(t, fmt.Sprint("covariance ", i, j), products, g.covariance(i, j))
				}
			}
		})
	}
}

func TestRecoversSkewedTarget(t *testing.T) {
	c := sample(t, mustNew(t, targetFunc(skewedPair), uniformStart(2, 1), Config{Warmup: 500}), 50_000)
	meanLog := mathext.Digamma(8) - math.Log(8)
	checkMean(t, "mean 0", c.columns[0], meanLog/2)
	checkMean(t, "mean 1", c.columns[1], 1+2*meanLog/3)
}

func TestFunnelDiverges(t *testing.T) {
	divergent := 0
	for chain := range 4 {
		s := mustNew(t, targetFunc(funnel), uniformStart(3, 1), Config{Warmup: 500, Chain: chain})
		c := sample(t, s, 2000)
		divergent += c.divergent
		if c.rejected > 0 {
			t.Errorf("%d rejections from a target that rejects nothing", c.rejected)
		}
	}
	if divergent < 10 {
		t.Errorf("only %d divergences", divergent)
	}
}

// Each target is a standard normal that fails in its own way below 0.
func TestUnusablePointsAreDivergences(t *testing.T) {
	for name, failure := range map[string]struct {
		logDensity, gradient float64
		err                  error
	}{
		"rejected":          {5, 0, fmt.Errorf("no mode: %w", ErrReject)},
		"NaN":               {logDensity: math.NaN()},
		"+Inf":              {logDensity: math.Inf(1)},
		"-Inf":              {logDensity: math.Inf(-1)},
		"NaN gradient":      {gradient: math.NaN()},
		"infinite gradient": {gradient: math.Inf(1)},
	} {
		target := targetFunc(func(x, grad []float64) (float64, error) {
			if x[0] < 0 {
				grad[0] = failure.gradient
				return failure.logDensity, failure.err
			}
			return standardNormal(x, grad)
		})
		c := sample(t, mustNew(t, target, []float64{1}, Config{Warmup: 200}), 10_000)
		checkMean(t, name, c.columns[0], math.Sqrt(2/math.Pi))
		wantRejected := 0
		if name == "rejected" {
			wantRejected = c.divergent
		}
		if slices.Min(c.columns[0]) < 0 || c.divergent == 0 || c.rejected != wantRejected {
			t.Errorf("%s: lowest draw %v, %d divergent, %d rejected", name, slices.Min(c.columns[0]), c.divergent, c.rejected)
		}
		if _, err := New(target, []float64{-1}, Config{}); !errors.Is(err, ErrReject) {
			t.Errorf("%s at the start gave %v", name, err)
		}
	}
}

// Whichever evaluation fails or is cancelled, Step returns at once, and the chain
// goes on as if nothing had happened.
func TestInterruptionLosesNothing(t *testing.T) {
	cfg, lost := Config{Warmup: 20}, errors.New("device lost")
	reference := &counted{Target: correlated()}
	want := sample(t, mustNew(t, reference, uniformStart(3, 1), cfg), 5).columns[0]
	for failAt := 2; failAt < reference.calls; failAt++ {
		ctx, cancel := context.WithCancel(t.Context())
		wantErr := []error{lost, context.Canceled}[failAt%2]
		target := &counted{}
		target.Target = targetFunc(func(x, grad []float64) (float64, error) {
			if target.calls == failAt {
				if errors.Is(wantErr, lost) {
					return 0, lost
				}
				cancel()
			}
			return correlated().LogDensity(x, grad)
		})
		s := mustNew(t, target, uniformStart(3, 1), cfg)
		var err error
		for err == nil {
			_, err = s.Step(ctx)
		}
		cancel()
		if !errors.Is(err, wantErr) || target.calls != failAt {
			t.Fatalf("failure at call %d: error %v after %d calls", failAt, err, target.calls)
		}
		for s.Iterations() < 25 {
			mustStep(t, s)
		}
		if s.Position()[0] != want[4] {
			t.Fatalf("failure at call %d changed the chain", failAt)
		}
	}
}

func TestTransitionDescribesTheDraw(t *testing.T) {
	target := &counted{Target: correlated()}
	s := mustNew(t, target, uniformStart(3, 1), Config{Warmup: 100, MaxDepth: 2, Metric: DiagonalMetric})
	sample(t, s, 1)
	const draws = 4000
	kinetic := make([]float64, draws)
	for i := range kinetic {
		before := target.calls
		got := mustStep(t, s)
		want, _ := correlated().LogDensity(s.Position(), make([]float64, 3))
		if got.LogDensity != want || got.Leapfrogs != target.calls-before || got.Depth > 2 || got.StepSize != s.StepSize() {
			t.Fatalf("got %+v after %d gradients, at log density %v", got, target.calls-before, want)
		}
		kinetic[i] = got.Energy + got.LogDensity
	}
	checkMean(t, "the kinetic energy", kinetic, 1.5)
}

func TestStreams(t *testing.T) {
	draw := func(seed uint64, chain int) float64 {
		return sample(t, mustNew(t, correlated(), uniformStart(3, 1), Config{Warmup: 30, Seed: seed, Chain: chain}), 1).columns[0][0]
	}
	draws := []float64{draw(1, 2), draw(2, 1), draw(1, 1), draw(2, 2), draw(1, 2)}
	if slices.Sort(draws); len(slices.Compact(draws)) != 4 {
		t.Errorf("four streams, one of them twice, gave %v", draws)
	}
}

func TestSamplingDoesNotAllocate(t *testing.T) {
	for name, cfg := range variants() {
		cfg.Warmup = 50
		s := mustNew(t, correlated(), uniformStart(3, 1), cfg)
		sample(t, s, 1)
		if n := testing.AllocsPerRun(100, func() { mustStep(t, s) }); n > 0 {
			t.Errorf("%s: %v allocations a draw", name, n)
		}
	}
}

func TestHopelessTargets(t *testing.T) {
	for want, target := range map[string]targetFunc{
		"improper": func(_, grad []float64) (float64, error) { clear(grad); return 0, nil },
		"nearby": func(x, grad []float64) (float64, error) {
			if x[0] != 0 {
				return 0, ErrReject
			}
			return standardNormal(x, grad)
		},
	} {
		if _, err := mustNew(t, target, []float64{0}, Config{}).Step(t.Context()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestBadArguments(t *testing.T) {
	one := []float64{0}
	for want, c := range map[string]struct {
		start []float64
		cfg   Config
	}{
		"0 dimensions":       {},
		"position[1] is NaN": {start: []float64{0, math.NaN()}},
		"warm-up is -1":      {one, Config{Warmup: -1}},
		"depth is 31":        {one, Config{MaxDepth: 31}},
		"depth is -1":        {one, Config{MaxDepth: -1}},
		"delta is 1":         {one, Config{AdaptDelta: 1}},
		"delta is NaN":       {one, Config{AdaptDelta: math.NaN()}},
		"unknown metric":     {one, Config{Metric: 7}},
		"unknown adaptation": {one, Config{Adaptation: 7}},
		"chain number":       {one, Config{Chain: -1}},
		"target has 6000":    {make([]float64, 6000), Config{Metric: DenseMetric}},
	} {
		if _, err := New(targetFunc(standardNormal), c.start, c.cfg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	if _, err := New(nil, one, Config{}); err == nil {
		t.Error("a nil target was accepted")
	}
}
