package lgm_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/lgm-gpu/lgm"
	"github.com/lgm-gpu/lgm/model"
)

// Simulate counts at a known rate. The result can be bound and fitted like any data.
func ExampleSimulate() {
	m := orExit(model.Parse("counts", `
		param rate > 0 ~ gamma(2, 1)
		latent site ~ gp(diag(1e-6))
		y ~ poisson_log(log(rate * hours) + site)`))
	covariates := orExit(lgm.NewData(lgm.Vector("hours", []float64{1e6, 2e6, 5e6})))
	device := orExit(lgm.OpenDevice("cpu", lgm.DeviceOptions{}))
	defer device.Close()

	s := orExit(lgm.Simulate(device, m, covariates, lgm.SimulateOptions{At: lgm.Values{"rate": {3}}, Seed: new(uint64(1))}))
	for _, y := range s.Response("y") {
		fmt.Printf("%.0f million\n", y/1e6)
	}
	fmt.Println(orExit(lgm.Bind(m, s.Data)).Parameters()[0].Name, s.Parameters["rate"])
	// Output:
	// 3 million
	// 6 million
	// 15 million
	// rate [3]
}

func TestSimulateRepeatsWithItsSeedAndFollowsItsLatentVector(t *testing.T) {
	m := orExit(model.Parse("curve", "param rho > 0 ~ lognormal(0, 1)\nlatent f ~ gp(exp_quad(x, 1, rho))\ny ~ normal(f, 1e-6)"))
	onEachDevice(t, func(t *testing.T, d *lgm.Device) {
		first := orExit(lgm.Simulate(d, m, fourRows(), lgm.SimulateOptions{}))
		again := orExit(lgm.Simulate(d, m, fourRows(), lgm.SimulateOptions{Seed: &first.Seed}))
		other := orExit(lgm.Simulate(d, m, fourRows(), lgm.SimulateOptions{Seed: new(first.Seed + 1)}))
		y := first.Response("y")
		if !slices.Equal(y, again.Response("y")) || slices.Equal(y, other.Response("y")) {
			t.Errorf("got %v, then %v with the same seed and %v with another", y, again.Response("y"), other.Response("y"))
		}
		if !slices.EqualFunc(y, first.Latent, func(a, b float64) bool { return math.Abs(a-b) < 1e-5 }) {
			t.Errorf("the response %v is far from the latent vector %v", y, first.Latent)
		}
	})
}

func TestSimulateRefusesBadInput(t *testing.T) {
	device := orExit(lgm.OpenDevice("cpu", lgm.DeviceOptions{}))
	defer device.Close()
	for likelihood, want := range map[string]string{"loglik event * f - exp(f)": "hand-written loglik", "y ~ poisson_log(f + 1000)": "narrow the priors"} {
		m := orExit(model.Parse("bad", "latent f ~ gp(exp_quad(x, 1, 1))\n"+likelihood))
		if _, err := lgm.Simulate(device, m, fourRows(), lgm.SimulateOptions{}); !errors.Is(err, lgm.ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", likelihood, err, want)
		}
	}
}
