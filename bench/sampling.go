package main

import (
	"fmt"
	"math"
	"path/filepath"
)

func shape(chains, warmup, draws int) string {
	return fmt.Sprintf("%d × (%d + %d)", chains, warmup, draws)
}

func (b *bench) reuse() error {
	iterations := b.iterations(150)
	s, err := b.sample(b.named("finland_911"), 2, iterations, iterations)
	if err != nil {
		return err
	}
	each := s.factorisations / s.gradients
	table("finland_911", "gradients", "factorisations, those for draws included", "for each gradient", "target", "CPU time a gradient")(
		shape(2, iterations, iterations), figures(s.gradients), figures(s.factorisations), figures(each), atMost(each, 1.5), duration(s.cpu/s.gradients))
	return nil
}

func (b *bench) prostate() error {
	c, peer, warmup := b.named("prostate_horseshoe"), math.Inf(1), b.iterations(100)
	lengths := []int{b.iterations(60), b.iterations(300)}
	var runs []sampled
	for _, draws := range lengths {
		e, err := b.peer(c, "--threads", "1")
		if err != nil {
			return err
		}
		s, err := b.sample(c, 2, warmup, draws, b.depthLimit()...)
		if err != nil {
			return err
		}
		peer, runs = min(peer, e.Seconds), append(runs, s)
	}
	row := table("run", "gradients", "CPU time a gradient, whole process", "OpenBLAS, one thread", "ratio", "target", "peak memory", "target, MB")
	for k, s := range runs {
		each := s.cpu / s.gradients
		row(shape(2, warmup, lengths[k]), figures(s.gradients), duration(each), duration(peer), times(peer/each), atLeast(peer/each, 2),
			megabytes(s.peak), atMost(s.peak/1e6, 500))
	}
	return nil
}

// depthLimit keeps a short run short, since its warm-up is too brief to tune the steps.
func (b *bench) depthLimit() []string {
	if b.short {
		return []string{"--max-depth", "4"}
	}
	return nil
}

func (b *bench) warmup() error {
	row := table("case", "run", "warm-up", "metric", "gradients, warm-up included", "lowest bulk ESS of a scalar", "ESS for 1,000 gradients", "divergences")
	for _, study := range []struct {
		name               string
		chains, iterations int
	}{{"finland_100", 4, b.iterations(500)}, {"prostate_skim", 2, b.iterations(250)}} {
		for _, adaptation := range []string{"gradients", "windows"} {
			for _, metric := range []string{"diag", "dense"} {
				flags := append(b.depthLimit(), "--adaptation", adaptation, "--metric", metric)
				s, err := b.sample(b.named(study.name), study.chains, study.iterations, study.iterations, flags...)
				if err != nil {
					return err
				}
				row(study.name, shape(study.chains, study.iterations, study.iterations), adaptation, metric,
					figures(s.gradients), figures(s.ess), figures(1000*s.ess/s.gradients), figures(s.divergences))
			}
		}
	}
	return nil
}

// stan runs ours before and after the peer, and averages the two.
func (b *bench) stan() error {
	c := b.named("finland_100")
	before, err := b.sample(c, 4, 500, 500)
	if err != nil {
		return err
	}
	peer, _, err := executeJSON[struct {
		Seconds     float64 `json:"cpu_seconds"`
		ESS         float64 `json:"min_ess_bulk"`
		Divergences float64
	}](b, "Rscript", filepath.Join(b.shared, "peers", "stan_full_hmc.R"), c.Data, "0.8")
	if err != nil {
		return err
	}
	after, err := b.sample(c, 4, 500, 500)
	if err != nil {
		return err
	}
	seconds := (before.cpu + after.cpu) / 2
	ours, theirs := after.ess/seconds, peer.ESS/peer.Seconds
	row := table("finland_100, "+shape(4, 500, 500), "CPU time", "lower bulk ESS of alpha and rho", "divergences", "ESS a CPU second", "ratio", "target")
	row("Stan, adapt_delta 0.8, without compiling", duration(peer.Seconds), figures(peer.ESS), figures(peer.Divergences), figures(theirs), "", "")
	row("ours, whole process", duration(seconds), figures(after.ess), figures(after.divergences), figures(ours), times(ours/theirs), atLeast(ours/theirs, 100))
	return nil
}
