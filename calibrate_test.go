package lgm_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/lgm-gpu/lgm"
	"github.com/lgm-gpu/lgm/model"
)

const normalCurve = `
	default centre = 0
	param mu ~ normal(centre, 1)
	param rho > 0 ~ lognormal(0, 0.5)
	latent f ~ gp(exp_quad(x, 1, rho))
	y ~ normal(mu + f, 0.5)`

// Fit with a prior other than the one that made the data, and see it flagged.
func ExampleCalibrate() {
	m := orExit(model.Parse("level", `
		default centre = 0
		param mu ~ normal(centre, 1)
		latent f[4] ~ gp(diag(1))
		y ~ normal(mu + f, 1)`))
	device := orExit(lgm.OpenDevice("cpu", lgm.DeviceOptions{}))
	defer device.Close()

	c := orExit(lgm.Calibrate(context.Background(), device, m, fourRows(), lgm.CalibrateOptions{
		Replicates: 40, Seed: new(uint64(1)), FitBindings: []lgm.Binding{{Name: "centre", Expression: "3"}},
	}))
	fmt.Println(c.Passed, c.Quantities[0].Name+":", c.Quantities[0].Fault)
	// Output: false mu: the posterior is too high
}

func calibration(t *testing.T, text string, threads int, options lgm.CalibrateOptions) (*lgm.Calibration, error) {
	t.Helper()
	device := orExit(lgm.OpenDevice("cpu", lgm.DeviceOptions{Threads: threads}))
	defer device.Close()
	options.Seed, options.Warmup = new(uint64(1)), 100
	return lgm.Calibrate(t.Context(), device, orExit(model.Parse("test", text)), fourRows(), options)
}

func TestCalibratePassesANormalLikelihood(t *testing.T) {
	c := orExit(calibration(t, normalCurve, 0, lgm.CalibrateOptions{Replicates: 100}))
	var names []string
	for _, q := range c.Quantities {
		if names = append(names, q.Name); len(q.Ranks) != 100 {
			t.Errorf("%s has %d ranks, want 100", q.Name, len(q.Ranks))
		}
	}
	if want := []string{"mu", "rho", "f[1]", "f[2]", "f[4]", "log likelihood"}; !c.Passed || !slices.Equal(names, want) {
		t.Errorf("got %q for %v, want a pass for %v", c.Verdict, names, want)
	}
}

func TestCalibrateFlagsAWrongModel(t *testing.T) {
	for _, wrong := range []struct{ old, new, quantity, fault string }{
		{"lognormal(0, 0.5)", "lognormal(-1, 0.5)", "rho", "too low"},
		{"normal(centre, 1)", "normal(centre, 0.2)", "mu", "too narrow"},
		// This fit all but returns the prior, so the ranks of the parameters are uniform.
		{"mu + f, 0.5", "0.001 * (mu + f), 0.5", "log likelihood", "too low"},
	} {
		fit := orExit(model.Parse("wrong", strings.Replace(normalCurve, wrong.old, wrong.new, 1)))
		c := orExit(calibration(t, normalCurve, 0, lgm.CalibrateOptions{Replicates: 30, FitModel: fit}))
		q := c.Quantities[slices.IndexFunc(c.Quantities, func(q lgm.RankTest) bool { return q.Name == wrong.quantity })]
		if c.Passed || !strings.HasSuffix(q.Fault, wrong.fault) {
			t.Errorf("with %s: got %q and %+v, want %s", wrong.new, c.Verdict, q, wrong.fault)
		}
	}
}

func TestCalibrateCountsFailuresAlikeOnAnyNumberOfThreads(t *testing.T) {
	// The noise sd is negative in a third of the draws from the prior.
	const text = "param s ~ uniform(-1, 2)\nlatent f[4] ~ gp(diag(1))\ny ~ normal(f, s)"
	fit := orExit(model.Parse("fit", "latent f[4] ~ gp(diag(1))\ny ~ normal(f, 1)"))
	one := orExit(calibration(t, text, 1, lgm.CalibrateOptions{Replicates: 60, FitModel: fit}))
	three := orExit(calibration(t, text, 3, lgm.CalibrateOptions{Replicates: 60, FitModel: fit}))
	if diff := cmp.Diff(one.Quantities, three.Quantities); diff != "" {
		t.Error(diff)
	}
	if one.Passed || one.Failed < 8 || one.Failed > 32 || len(one.Quantities[0].Ranks) != 60-one.Failed ||
		!strings.Contains(one.Warnings[0], "sigma of normal") {
		t.Errorf("got %q with %d failures, and %q", one.Verdict, one.Failed, one.Warnings)
	}
}

func TestCalibrateRefusesBadInput(t *testing.T) {
	for want, options := range map[string]lgm.CalibrateOptions{
		"replicates":      {Replicates: 3},
		"method":          {Method: "advi"},
		"nothing to rank": {FitModel: orExit(model.Parse("other", "latent g[4] ~ gp(diag(1))\ny ~ normal(g, 1)"))},
		"does not read y": {FitModel: orExit(model.Parse("other", "latent f[4] ~ gp(diag(1))\nevent ~ normal(f, 1)"))},
	} {
		if _, err := calibration(t, normalCurve, 0, options); !errors.Is(err, lgm.ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
