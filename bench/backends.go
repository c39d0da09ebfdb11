package main

import (
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"math"
	"runtime"
	"time"

	"github.com/lgm-gpu/lgm/fallback"
	"github.com/lgm-gpu/lgm/gpu"
	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/device"
	"github.com/lgm-gpu/lgm/internal/measure"
)

//go:embed openblas_rates.py
var ratesScript string

// onDevice gives work the means to open backends on a device, in this process.
func onDevice(name string, shape gpu.Shape, work func(open func() (backend.Backend, error)) error) error {
	set, err := device.Open(name, device.Options{Shape: shape})
	if err != nil {
		return err
	}
	defer set.Close()
	placement, err := set.Place(device.Needs{Matrices: 1, Chains: 1})
	if err != nil {
		return err
	}
	return work(func() (backend.Backend, error) { return placement.Open(0) })
}

// routines holds the seconds of each.
type routines struct{ Cholesky, Inverse, Multiply float64 }

func untimed() routines { return routines{math.Inf(1), math.Inf(1), math.Inf(1)} }

func (r *routines) improve(o routines) {
	*r = routines{min(r.Cholesky, o.Cholesky), min(r.Inverse, o.Inverse), min(r.Multiply, o.Multiply)}
}

func (b *bench) factor() error {
	row := table("routine", "n", "device", "GFLOPS", "OpenBLAS", "ratio", "target", "DGEMM", "share of DGEMM")
	devices := []string{"cpu", "opencl"}
	for _, n := range b.sizes(911, 3206) {
		theirs, ours := untimed(), []routines{untimed(), untimed()}
		for range b.rounds {
			r, _, err := executeJSON[routines](b, b.python, "-c", ratesScript, fmt.Sprint(n))
			for k, name := range devices {
				err = cmp.Or(err, onDevice(name, gpu.ShapeAuto, func(open func() (backend.Backend, error)) error { return ours[k].time(open, n) }))
			}
			if theirs.improve(r); err != nil {
				return err
			}
		}
		cube := math.Pow(float64(n), 3) / 1e9
		dgemm := 2 * cube / theirs.Multiply
		report := func(routine, device string, work, ours, theirs float64) {
			row(routine, fmt.Sprint(n), device, figures(work/ours), figures(work/theirs), times(theirs/ours), atLeast(theirs/ours, 0.8),
				figures(dgemm), fmt.Sprintf("%.0f%%", 100*work/ours/dgemm))
		}
		for k, name := range devices {
			report("Cholesky", name, cube/3, ours[k].Cholesky, theirs.Cholesky)
			report("inverse", name, 2*cube/3, ours[k].Inverse, theirs.Inverse)
		}
	}
	return nil
}

// time factors and inverts the matrix of openblas_rates.py.
func (r *routines) time(open func() (backend.Backend, error), n int) error {
	b, err := open()
	if err != nil {
		return err
	}
	defer b.Close()
	values, m, diagonal := make([]float64, n*n), b.NewMatrix(n, n), make([]float64, n)
	for k := range values {
		if values[k] = 1 / (1 + math.Abs(float64(k/n-k%n))); k/n == k%n {
			values[k]++
		}
	}
	// Reading the diagonal waits for the device.
	cholesky := func() (float64, error) {
		b.Upload(m, values)
		b.Diagonal(diagonal, m)
		start := time.Now()
		if _, ok := b.Cholesky(m); !ok {
			return 0, cmp.Or(b.Err(), errors.New("the factorisation failed"))
		}
		return measure.Since(start), nil
	}
	inverse := func() (float64, error) {
		start := time.Now()
		b.Inverse(m)
		b.Diagonal(diagonal, m)
		return measure.Since(start), b.Err()
	}
	seconds, err := measure.Fastest(2, 500*time.Millisecond, cholesky, inverse)
	if err == nil {
		r.improve(routines{seconds[0], seconds[1], math.Inf(1)})
	}
	return err
}

// traffic counts, and does not time: the GPU shape is slow on a processor.
func (b *bench) traffic() error {
	row := table("case", "kernel shape", "start", "launches", "waits", "factorisations")
	names := []string{"finland_100", "prostate_horseshoe", "finland_911"}
	if b.short {
		names = names[:1]
	}
	for _, shape := range []gpu.Shape{gpu.ShapeGPU, gpu.ShapeCPU} {
		err := onDevice("opencl", shape, func(open func() (backend.Backend, error)) (err error) {
			for _, name := range names {
				err = cmp.Or(err, countTraffic(b.named(name), open, func(start string, t measure.Traffic) {
					row(name, string(shape), start, fmt.Sprint(t.Launches), fmt.Sprint(t.Waits), fmt.Sprint(t.Factorisations))
				}))
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func countTraffic(c speedCase, open func() (backend.Backend, error), report func(start string, t measure.Traffic)) error {
	w, err := c.workload()
	if err != nil {
		return err
	}
	trial, err := w.Start(1, open)
	if err != nil {
		return err
	}
	defer trial.Close()
	// The first gradient also sets the device up.
	_, firstErr := trial.Cold()
	cold, coldErr := trial.Count(trial.Cold)
	warm, warmErr := trial.Count(trial.Warm)
	if err := cmp.Or(firstErr, coldErr, warmErr); err != nil {
		return err
	}
	report("cold", cold)
	report("warm", warm)
	return nil
}

func openHost() (backend.Backend, error) { return fallback.New(runtime.NumCPU()), nil }
