package laplace

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"testing"

	"github.com/lgm-gpu/lgm/gpu"
	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/backend/everywhere"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/testenv"
)

// BenchmarkGradient times the speed cases from a cold start, and from warm ones at points
// 15% apart, as in a trajectory. It reports the work done for each gradient.
func BenchmarkGradient(b *testing.B) {
	for _, c := range testenv.Cases(b, "speed") {
		for _, device := range []string{"cpu1", "cpu", "opencl", "gpushape"} {
			for _, start := range []string{"cold", "warm"} {
				b.Run(fmt.Sprintf("%s/%s/%s", c.Name, device, start), func(b *testing.B) {
					p, phi := bindCase(b, &c)
					benchmarkGradient(b, p, openNamed(b, device), phi, start == "cold")
				})
			}
		}
	}
}

func openNamed(b *testing.B, device string) backend.Backend {
	switch device {
	case "cpu1":
		return onHost(b)
	case "opencl":
		return everywhere.OpenCL(b, gpu.ShapeAuto)
	case "gpushape":
		return everywhere.OpenCL(b, gpu.ShapeGPU)
	}
	return everywhere.Host(b, runtime.GOMAXPROCS(0))
}

func benchmarkGradient(b *testing.B, p *problem.Problem, device backend.Backend, centre []float64, cold bool) {
	s, rng := New(p, device, problem.Newton{}), seeded(1)
	points := [][]float64{centre}
	for k := 0; !cold && k < 16; k++ {
		points = append(points, generated(len(centre), func(i int) float64 { return centre[i] * math.Exp(0.11*rng.NormFloat64()) }))
	}
	gradient := slices.Clone(centre)
	gradientAt(b, s, centre)
	before, counts, k := s.Work(), device.Counts(), 0
	b.ReportAllocs()
	for b.Loop() {
		if k++; cold {
			s.Reset()
		}
		if _, err := s.Gradient(gradient, points[k%len(points)], false); err != nil {
			b.Fatal(err)
		}
	}
	work := s.Work()
	for unit, count := range map[string]int{
		"factors": work.Factorisations - before.Factorisations, "steps": work.NewtonSteps - before.NewtonSteps,
		"iterations": work.Iterations - before.Iterations,
		"launches":   device.Counts().Launches - counts.Launches, "waits": device.Counts().Waits - counts.Waits,
	} {
		b.ReportMetric(float64(count)/float64(k), unit)
	}
}
