package nuts

import (
	"maps"
	"slices"
	"testing"
)

// BenchmarkEfficiency counts gradients, warm-up included, for each effective draw
// of the worse of the last two coordinates kept. Each iteration is a new chain of
// 500 + 500.
func BenchmarkEfficiency(b *testing.B) {
	wide := gaussian{mean: make([]float64, 20), sd: make([]float64, 20), correlation: 0.7}
	for i := range wide.sd {
		wide.sd[i] = float64(1+i*i) / 30
	}
	for _, problem := range []struct {
		name      string
		target    Target
		dimension int
	}{
		{"pair", targetFunc(skewedPair), 2},
		{"gaussian", wide, 20},
		{"horseshoe", targetFunc(horseshoeLike), 6000},
	} {
		for _, name := range slices.Sorted(maps.Keys(variants())) {
			cfg := variants()[name]
			if cfg.Metric == DenseMetric && problem.dimension > denseLimit {
				continue
			}
			b.Run(problem.name+"/"+name, func(b *testing.B) { efficiency(b, problem.target, problem.dimension, cfg) })
		}
	}
}

func efficiency(b *testing.B, inner Target, dimension int, cfg Config) {
	const draws = 500
	target := &counted{Target: inner}
	var sizes [2]float64
	var leapfrogs, divergent, acceptStat float64
	for cfg.Warmup = draws; b.Loop(); cfg.Chain++ {
		c := sample(b, mustNew(b, target, uniformStart(dimension, uint64(cfg.Chain)), cfg), draws)
		for i := range sizes {
			sizes[i] += effectiveSize(c.columns[len(c.columns)-1-i])
		}
		leapfrogs += float64(c.leapfrogs)
		divergent += float64(c.divergent)
		acceptStat += c.acceptStat
	}
	chains := float64(cfg.Chain)
	b.ReportMetric(float64(target.calls)/min(sizes[0], sizes[1]), "gradients/ESS")
	b.ReportMetric((float64(target.calls)-leapfrogs)/chains, "warmup-gradients")
	b.ReportMetric(leapfrogs/chains/draws, "steps/draw")
	b.ReportMetric(100*divergent/chains/draws, "%divergent")
	b.ReportMetric(acceptStat/chains, "accept")
}

// BenchmarkOverhead is the sampler's own time, on a target that costs next to nothing.
func BenchmarkOverhead(b *testing.B) {
	s := mustNew(b, targetFunc(standardNormal), uniformStart(6000, 1), Config{Warmup: 50})
	sample(b, s, 1)
	leapfrogs := 0
	for b.Loop() {
		leapfrogs += mustStep(b, s).Leapfrogs
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(leapfrogs), "ns/leapfrog")
}

func BenchmarkMarshalInWarmup(b *testing.B) {
	s := mustNew(b, targetFunc(standardNormal), uniformStart(6000, 1), Config{Warmup: 50})
	for b.Loop() {
		if _, err := s.MarshalBinary(); err != nil {
			b.Fatal(err)
		}
	}
}
