package main

import (
	"fmt"
	"maps"
	"math"
	"runtime"
	"slices"
	"time"

	"github.com/lgm-gpu/lgm/fallback"
	"github.com/lgm-gpu/lgm/internal/data"
	"github.com/lgm-gpu/lgm/internal/measure"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/laplace"
)

// skim returns SKIM with 100 rows of p made-up covariates. The prior variance does not
// grow with p, so that neither does the search for the mode.
func (b *bench) skim(p int) (speedCase, []*data.Variable) {
	const n = 100
	c, x := b.named("prostate_skim"), measure.Design("x", n, p)
	c.At = maps.Clone(c.At)
	c.At["tau"], c.At["lambda"] = numbers{1 / math.Sqrt(float64(p))}, slices.Repeat(numbers{1}, p)
	y := vector("y", n, func(i int) float64 { return max(0, math.Copysign(1, x.Values[i*p]+x.Values[i*p+1])) })
	return c, []*data.Variable{x, y}
}

func (b *bench) adjoint() error {
	c, variables := b.skim(200)
	c, err := b.withData(c, variables...)
	if err != nil {
		return err
	}
	whole, err := measure.Fastest(b.rounds, 0, b.evalTimer(c, 500, "--device", "cpu"), b.evalTimer(c, 10, "--device", "cpu", "--gradient", "forward"))
	if err != nil {
		return err
	}
	alone, err := differentiation(c)
	if err != nil {
		return err
	}
	row := table("p = 200", "adjoint", "forward", "ratio", "target")
	report := func(what string, seconds []float64) {
		ratio := seconds[1] / seconds[0]
		row(what, duration(seconds[0]), duration(seconds[1]), times(ratio), atLeast(ratio, 100))
	}
	report("a cold value and gradient, as `eval` times it", whole)
	report("differentiation alone: the same at the mode, less the value's time", alone)
	return b.widths()
}

// differentiation returns what the adjoint and the forward gradient add to the time of a
// value. Each call assembles K and confirms the mode, so that is timed and taken off.
func differentiation(c speedCase) ([]float64, error) {
	w, err := c.workload()
	if err != nil {
		return nil, err
	}
	host := fallback.New(runtime.NumCPU())
	defer host.Close()
	solver, gradient, phi := laplace.New(w.Problem, host, problem.Newton{}), slices.Clone(w.Phi), slices.Clone(w.Phi)
	timer := func(repeat int, call func() (float64, error)) measure.Timer {
		once := func() (float64, error) {
			// The least of moves keeps the solver from returning the value that it holds.
			phi[0] = math.Nextafter(phi[0], math.Inf(1))
			start := time.Now()
			_, err := call()
			return measure.Since(start), err
		}
		return func() (float64, error) {
			seconds, err := measure.Fastest(repeat, 0, once)
			if err != nil {
				return 0, err
			}
			return seconds[0], nil
		}
	}
	seconds, err := measure.Fastest(5, time.Second,
		timer(100, func() (float64, error) { return solver.Solve(phi) }),
		timer(100, func() (float64, error) { return solver.Gradient(gradient, phi, false) }),
		timer(2, func() (float64, error) { return solver.ForwardGradient(gradient, phi) }))
	if err != nil {
		return nil, err
	}
	return []float64{seconds[1] - seconds[0], seconds[2] - seconds[0]}, nil
}

func (b *bench) widths() error {
	widths := []float64{200, 2000, 6000, 20_000, 60_000}
	if b.short {
		widths = widths[:3]
	}
	var timers []measure.Timer
	for _, p := range widths {
		c, variables := b.skim(int(p))
		w, err := c.workload(variables...)
		if err != nil {
			return err
		}
		trial, err := w.Start(1, openHost)
		if err != nil {
			return err
		}
		defer trial.Close()
		timers = append(timers, func() (float64, error) {
			// The first brings the data back into the processor's cache.
			if _, err := trial.Cold(); err != nil {
				return 0, err
			}
			return trial.Cold()
		})
	}
	seconds, err := measure.Fastest(5*b.rounds, 0, timers...)
	if err != nil {
		return err
	}
	row := table("p", "cold adjoint gradient", "for each covariate")
	for k, p := range widths {
		row(fmt.Sprint(p), duration(seconds[k]), figures(1e6*seconds[k]/p)+" µs")
	}
	fmt.Printf("\nFrom p = %v on, time grows as p^%.2f.\n", widths[1], exponent(widths[1:], seconds[1:]))
	return nil
}
