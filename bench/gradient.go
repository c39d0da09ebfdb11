package main

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"regexp"
	"runtime"
	"slices"
	"time"

	"github.com/lgm-gpu/lgm/internal/measure"
)

func (b *bench) gradient() error {
	row := table("case", "device", "ours", "OpenBLAS", "ratio", "target")
	for _, g := range []struct {
		name    string
		repeat  int
		devices []string
		target  float64
	}{
		{"finland_100", 3000, []string{"auto"}, 2},
		{"prostate_skim", 2000, []string{"auto"}, 2},
		{"prostate_horseshoe", 300, []string{"auto"}, 2},
		{"finland_911", 40, []string{"auto", "opencl"}, 4},
		{"spatial_3206", 3, []string{"auto", "opencl"}, 3},
	} {
		c, large := b.named(g.name), g.repeat < 10
		if b.short && g.name != "finland_911" {
			continue
		}
		timers := []measure.Timer{func() (float64, error) {
			var flags []string
			if large || b.short {
				// One thread cannot be the peer's best here, and takes long to try.
				flags = []string{"--threads", fmt.Sprint(runtime.NumCPU())}
			}
			e, err := b.peer(c, flags...)
			return e.Seconds, err
		}}
		for _, name := range g.devices {
			timers = append(timers, b.evalTimer(c, g.repeat, "--device", name))
		}
		seconds, err := measure.Fastest(b.rounds, 0, timers...)
		if err != nil {
			return err
		}
		for k, name := range g.devices {
			ratio := seconds[0] / seconds[k+1]
			row(c.Name, name, duration(seconds[k+1]), duration(seconds[0]), times(ratio), atLeast(ratio, g.target))
		}
	}
	return nil
}

func (b *bench) likelihood() error {
	builtIn := b.named("finland_911")
	text, err := os.ReadFile(builtIn.Model)
	if err != nil {
		return err
	}
	statement := regexp.MustCompile(`(?m)^y ~ poisson_log.*`)
	if !statement.Match(text) {
		return fmt.Errorf("%s has no Poisson likelihood to replace", builtIn.Model)
	}
	written, err := b.withModel(builtIn, statement.ReplaceAllString(string(text), "loglik y * (theta + log(ye)) - ye * exp(theta) - lgamma(y + 1)"))
	if err != nil {
		return err
	}
	seconds, err := measure.Fastest(b.rounds, 0, b.evalTimer(written, 30), b.evalTimer(builtIn, 30))
	if err != nil {
		return err
	}
	ratio := seconds[0] / seconds[1]
	table("cold gradient", "hand-written `loglik`", "built in", "ratio", "target")(
		builtIn.Name, duration(seconds[0]), duration(seconds[1]), times(ratio), atMost(ratio, 1.3))
	return b.groups()
}

const groupsModel = `param intercept ~ normal(0, 2)
param sigma > 0 ~ normal(0, 1)
latent effect ~ gp(diag(sigma^2))
y ~ bernoulli_logit(intercept + effect[factor(group)])
`

func (b *bench) groups() error {
	row := table("logistic random intercepts", "observations", "cold gradient", "whole `eval`", "peak memory")
	for _, groups := range []int{1000, 10_000} {
		rng := rand.New(rand.NewPCG(1, 1))
		c, err := b.withModel(speedCase{At: map[string]numbers{"intercept": {0.1}, "sigma": {0.8}}}, groupsModel)
		if err != nil {
			return err
		}
		c, err = b.withData(c,
			vector("group", 10*groups, func(i int) float64 { return float64(1 + i%groups) }),
			vector("y", 10*groups, func(i int) float64 { return math.Floor(rng.Float64() + 0.5 + 0.3*math.Sin(float64(i%groups))) }))
		if err != nil {
			return err
		}
		e, _, err := b.eval(c, 20)
		_, once, onceErr := b.eval(c, 0)
		if err = cmp.Or(err, onceErr); err != nil {
			return err
		}
		row(fmt.Sprint(groups, " groups"), fmt.Sprint(10*groups), duration(e.Seconds), duration(once.wall), megabytes(once.peak))
	}
	return nil
}

func (b *bench) auto() error {
	row := table("command", "auto", "cpu", "opencl", "auto over the best", "target")
	commands := []struct {
		name       string
		iterations int // 0 for eval
	}{{"finland_100", 0}, {"finland_100", 100}, {"prostate_horseshoe", 0}, {"finland_911", 0}, {"finland_911", 10}, {"spatial_3206", 0}}
	if b.short {
		commands = commands[:2]
	}
	for _, command := range commands {
		c, label := b.named(command.name), "eval"
		if command.iterations > 0 {
			label = fmt.Sprintf("sample, 2 × (%d + %[1]d)", command.iterations)
		}
		var timers []measure.Timer
		for _, name := range []string{"auto", "cpu", "opencl"} {
			timers = append(timers, func() (float64, error) {
				if command.iterations > 0 {
					u, err := b.runSampler(c, 2, command.iterations, command.iterations, "--device", name, "--max-depth", "4")
					return u.wall, err
				}
				_, u, err := b.eval(c, 0, "--device", name)
				return u.wall, err
			})
		}
		seconds, err := measure.Fastest(b.rounds, 2*time.Second, timers...)
		if err != nil {
			return err
		}
		ratio := seconds[0] / slices.Min(seconds[1:])
		row(c.Name+": "+label, duration(seconds[0]), duration(seconds[1]), duration(seconds[2]), times(ratio), atMost(ratio, 1.15))
	}
	return nil
}
