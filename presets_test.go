package lgm_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/lgm-gpu/lgm"
	"github.com/lgm-gpu/lgm/internal/testenv"
	"github.com/lgm-gpu/lgm/model"
)

// presetMode fits a preset, and returns the posterior mode and the approximation there.
func presetMode(t *testing.T, name string, data *lgm.Data, bindings ...lgm.Binding) (lgm.Values, *lgm.Evaluation) {
	t.Helper()
	device := orExit(lgm.OpenDevice("cpu", lgm.DeviceOptions{Threads: 1}))
	defer device.Close()
	p, err := lgm.Bind(orExit(lgm.Preset(name)), data, bindings...)
	if err != nil {
		t.Fatal(err)
	}
	optimum, err := p.Optimize(t.Context(), device, lgm.OptimizeOptions{Seed: 1, Jacobian: true})
	if err != nil || !optimum.Converged {
		t.Fatalf("%s has no mode: %v, %v", name, optimum, err)
	}
	e, err := evaluateOnce(p, device, optimum.Mode)
	if err != nil {
		t.Fatal(err)
	}
	return optimum.Mode, e
}

func northCarolina() *lgm.Data {
	return orExit(lgm.ReadData([]string{"examples/nc_sids/nc_sids.csv", "examples/nc_sids/nc_sids_neighbours.csv"}, lgm.ReadOptions{}))
}

func TestDiseaseMapIgnoresTheUnitOfLength(t *testing.T) {
	km, inKM := presetMode(t, "disease-map", northCarolina())
	metres, inMetres := presetMode(t, "disease-map", northCarolina(), lgm.Binding{Name: "x", Expression: "1000 * [x1, x2]"})
	if !(math.Abs(metres["rho"][0]/km["rho"][0]-1000) < 0.01) ||
		!slices.EqualFunc(inKM.LatentMode, inMetres.LatentMode, func(a, b float64) bool { return math.Abs(a-b) < 1e-5 }) {
		t.Errorf("the mode is %v in km, and %v in metres", km, metres)
	}
}

func TestBYM2FindsTheKnownHotSpot(t *testing.T) {
	const anson = 84 // the row with 15 deaths against 3.2 expected, the outlier of this data
	mode, e := presetMode(t, "bym2", northCarolina())
	if highest := slices.Index(e.LatentMode, slices.Max(e.LatentMode)); highest != anson {
		t.Errorf("row %d has the highest risk, at %v", highest+1, mode)
	}
}

// plantedData has six standard normal covariates, and a response computed from them.
func plantedData(rows int, response func(x []float64, rng *rand.Rand) float64) *lgm.Data {
	rng := rand.New(rand.NewPCG(1, 2))
	columns, x := make([][]float64, 7), make([]float64, 6)
	for range rows {
		for k := range x {
			x[k] = rng.NormFloat64()
			columns[k] = append(columns[k], x[k])
		}
		columns[6] = append(columns[6], response(x, rng))
	}
	variables := []lgm.Variable{lgm.Vector("y", columns[6])}
	for k := range x {
		variables = append(variables, lgm.Vector(fmt.Sprint("c", k+1), columns[k]))
	}
	return orExit(lgm.NewData(variables...))
}

func TestPresetsFindPlantedCovariates(t *testing.T) {
	label := func(eta float64, rng *rand.Rand) float64 { return math.Floor(rng.Float64() + 1/(1+math.Exp(-eta))) }
	for _, c := range []struct {
		preset, parameter string
		sign              float64 // of the parameter's rise with a covariate's relevance
		response          func(x []float64, rng *rand.Rand) float64
	}{
		{"horseshoe", "lambda", 1, func(x []float64, rng *rand.Rand) float64 { return label(3*x[1]-3*x[4], rng) }},
		{"skim", "lambda", 1, func(x []float64, rng *rand.Rand) float64 { return label(5*x[1]*x[4], rng) }},
		{"gp-classifier", "rho", -1, func(x []float64, rng *rand.Rand) float64 { return label(4*(x[1]*x[1]+x[4]*x[4]-1.4), rng) }},
		{"gp-regression", "rho", -1, func(x []float64, rng *rand.Rand) float64 {
			return 500 + 30*math.Sin(2*x[1])*x[4] + 3*rng.NormFloat64()
		}},
	} {
		mode, _ := presetMode(t, c.preset, plantedData(120, c.response))
		v, order := mode[c.parameter], []int{0, 1, 2, 3, 4, 5}
		slices.SortFunc(order, func(i, j int) int { return int(math.Copysign(1, c.sign*(v[j]-v[i]))) })
		if !slices.Contains(order[:2], 1) || !slices.Contains(order[:2], 4) {
			t.Errorf("%s: %s is %v, but columns 2 and 5 matter", c.preset, c.parameter, v)
		}
	}
}

func TestRandomInterceptsRecoverTheirScales(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	var y []float64
	var groups []string
	for g := range 400 {
		effect := 20 * rng.NormFloat64()
		for range 6 {
			y, groups = append(y, 1000+effect+10*rng.NormFloat64()), append(groups, fmt.Sprint("site ", g))
		}
	}
	y[3] = math.NaN()
	mode, _ := presetMode(t, "random-intercepts", orExit(lgm.NewData(lgm.Vector("y", y), lgm.Labels("group", groups))))
	// The margins are four standard errors.
	for name, want := range map[string][2]float64{"intercept": {1000, 4.1}, "sigma_group": {20, 3}, "sigma": {10, 0.64}} {
		if got := mode[name][0]; !(math.Abs(got-want[0]) < want[1]) {
			t.Errorf("%s is %v, want %v ± %v", name, got, want[0], want[1])
		}
	}
}

func TestSparsePresetsEqualTheReferenceModels(t *testing.T) {
	data := orExit(lgm.ReadData([]string{testenv.Shared(t, "data/prostate_200.json")}, lgm.ReadOptions{}))
	device := orExit(lgm.OpenDevice("cpu", lgm.DeviceOptions{}))
	defer device.Close()
	for _, name := range []string{"horseshoe", "skim"} {
		preset := orExit(lgm.Bind(orExit(lgm.Preset(name)), data))
		reference := orExit(lgm.Bind(orExit(model.Load(testenv.Shared(t, "models/"+name+".lgm"))), data))
		at, rng := lgm.Values{}, rand.New(rand.NewPCG(5, 6))
		for _, p := range preset.Parameters() {
			for range p.Size {
				at[p.Name] = append(at[p.Name], 0.1+rng.Float64())
			}
		}
		got, want := orExit(evaluateOnce(preset, device, at)), orExit(evaluateOnce(reference, device, at))
		if !(math.Abs(got.LogPosterior-want.LogPosterior) < 1e-8) {
			t.Errorf("%s gives %v, want %v", name, got.LogPosterior, want.LogPosterior)
		}
	}
}

func TestUnknownPreset(t *testing.T) {
	if _, err := lgm.Preset("disease_map"); !errors.Is(err, lgm.ErrInput) || !strings.Contains(err.Error(), `did you mean "disease-map"?`) {
		t.Errorf("got %v", err)
	}
}
