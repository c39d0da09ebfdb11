package laplace

import (
	"math"
	"slices"
	"testing"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/backend/everywhere"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/testenv"
)

func TestSharedCases(t *testing.T) {
	var cases []testenv.Case
	for _, file := range []string{"disease_map", "covariances", "likelihoods", "hard"} {
		cases = append(cases, testenv.Cases(t, file)...)
	}
	for _, c := range cases {
		t.Run(c.Name, func(t *testing.T) { checkCase(t, &c, onHost(t)) })
	}
}

// TestMatricesStayOnTheDevice runs one case of each kind of matrix work on OpenCL.
func TestMatricesStayOnTheDevice(t *testing.T) {
	chosen := map[string]string{"disease_map": "finland_911", "covariances": "prostate_skim", "hard": "vanishing_curvature"}
	everywhere.Run(t, func(t *testing.T, b backend.Backend) {
		for file, name := range chosen {
			for _, c := range testenv.Cases(t, file) {
				if c.Name == name {
					must(checkCase(t, &c, b).Draw(make([]float64, 911), seeded(1)))(t)
				}
			}
		}
		if transfers := b.Counts().MatrixTransfers; transfers != 0 {
			t.Errorf("%d matrices crossed between host and device", transfers)
		}
	})
}

func checkCase(t *testing.T, c *testenv.Case, b backend.Backend) *Solver {
	p, phi := bindCase(t, c)
	s := New(p, b, problem.Newton{})
	if err := s.Verify(phi); err != nil {
		t.Fatal(err)
	}
	value, gradient := gradientAt(t, s, phi)
	near(t, "the log marginal's error", value-c.LogMarginal, 0, 1e-7)
	checked := 0
	for _, q := range p.Parameters {
		for k, got := range q.Of(gradient) {
			if want, ok := c.Gradient[q.ElementName(k)]; ok {
				checked++
				near(t, "the error of the gradient in "+q.ElementName(k), got-want, 0, 1e-6*math.Abs(want)+1e-7/max(1, math.Abs(q.Of(phi)[k])))
			}
		}
	}
	if checked != len(c.Gradient) {
		t.Errorf("%d of the case's %d gradient entries were found", checked, len(c.Gradient))
	}
	variances, _, err := s.Variances()
	if err != nil {
		t.Fatal(err)
	}
	for i := range c.LatentMode {
		near(t, "a latent mode", s.Mode()[i], c.LatentMode[i], 1e-7)
		near(t, "a latent sd", math.Sqrt(variances[i]), c.LatentSD[i], 1e-7)
	}
	return s
}

// TestWarmStartsLeaveNoTrace walks through each case's parameters, by small steps and
// large ones, and compares each result with that of a cold start.
func TestWarmStartsLeaveNoTrace(t *testing.T) {
	for _, file := range []string{"disease_map", "covariances", "likelihoods", "hard"} {
		for _, c := range testenv.Cases(t, file) {
			p, centre := bindCase(t, &c)
			if p.Latent.Size > 1000 {
				continue
			}
			t.Run(c.Name, func(t *testing.T) {
				warm, cold, rng := New(p, onHost(t), problem.Newton{}), New(p, onHost(t), problem.Newton{}), seeded(2)
				x, slope := make([]float64, p.Dim), make([]float64, p.Dim)
				p.Unconstrain(x, centre)
				for _, stride := range []float64{0, 0.01, 0.1, 0.3, 0.7, 0.1} {
					phi := make([]float64, p.Dim)
					p.Constrain(phi, slope, generated(p.Dim, func(i int) float64 { return x[i] + stride*rng.NormFloat64() }))
					cold.Reset()
					want, wantGradient := gradientAt(t, cold, phi)
					got, gradient := gradientAt(t, warm, phi)
					near(t, "the difference in the log marginal", got-want, 0, 1e-8)
					for i := range gradient {
						near(t, "a gradient on the unconstrained scale", gradient[i]*slope[i], wantGradient[i]*slope[i], 1e-8)
					}
				}
			})
		}
	}
}

// TestHugeCovarianceLeavesNoDrift has K near 1e11, where the rounding of the first steps
// would move the log marginal by 1e-6.
func TestHugeCovarianceLeavesNoDrift(t *testing.T) {
	for _, c := range testenv.Cases(t, "covariances") {
		if c.Name != "prostate_skim" {
			continue
		}
		p, phi := bindCase(t, &c)
		phi[0], phi[2] = 5, 3000
		s := New(p, onHost(t), problem.Newton{})
		cold, _ := gradientAt(t, s, phi)
		warm, _ := gradientAt(t, s, phi)
		near(t, "warm less cold", warm-cold, 0, 1e-8)
		if slices.Max(s.kDiag) < 1e10 {
			t.Errorf("K reaches only %g", slices.Max(s.kDiag))
		}
	}
}

func TestSamplingTakesOneFactorAGradient(t *testing.T) {
	for _, c := range testenv.Cases(t, "disease_map") {
		if c.Name != "finland_911" {
			continue
		}
		p, centre := bindCase(t, &c)
		s, rng := New(p, onHost(t), problem.Newton{}), seeded(3)
		gradientAt(t, s, centre)
		before := s.Work().Factorisations
		for range 10 {
			gradientAt(t, s, generated(2, func(i int) float64 { return centre[i] * math.Exp(0.1*rng.NormFloat64()) }))
		}
		if factors := s.Work().Factorisations - before; factors > 11 {
			t.Errorf("10 warm gradients took %d factorisations", factors)
		}
		gradient := make([]float64, 2)
		if allocations := testing.AllocsPerRun(3, func() { _, _ = s.Gradient(gradient, centre, true) }); allocations > 0 {
			t.Errorf("a gradient allocates %v times", allocations)
		}
	}
}
