package stats

import (
	"encoding/json"
	"math"
	"os"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// reference is written by scripts/stats_reference.R.
type reference struct {
	Draws map[string]struct {
		Chains   []string
		Expected map[string]string
	}
	PSIS map[string]struct {
		Ratios      string
		RelativeESS float64 `json:"r_eff"`
		LogWeights  string  `json:"log_weights"`
		Expected    map[string]string
	}
}

const inputUnit = 0x1p-20

func readReference(t *testing.T) (r reference) {
	t.Helper()
	text, err := os.ReadFile("testdata/reference.json")
	if err == nil {
		err = json.Unmarshal(text, &r)
	}
	if err != nil || len(r.Draws) == 0 || len(r.PSIS) == 0 {
		t.Fatalf("no reference values: %v", err)
	}
	return r
}

func numbers(t *testing.T, text string, unit float64) (values []float64) {
	t.Helper()
	for field := range strings.FieldsSeq(text) {
		value, err := strconv.ParseFloat(field, 64)
		if err != nil {
			t.Fatal(err)
		}
		values = append(values, value*unit)
	}
	return values
}

func near(got, want, tolerance float64) bool {
	if math.IsNaN(want) {
		return math.IsNaN(got)
	}
	return got == want || !math.IsInf(want, 0) && math.Abs(got-want) <= tolerance*max(1, math.Abs(want))
}

func compare(t *testing.T, got map[string]float64, expected map[string]string) {
	t.Helper()
	for key, value := range got {
		if want := numbers(t, expected[key], 1)[0]; !near(value, want, 1e-8) {
			t.Errorf("%s = %.12g, R gives %.12g", key, value, want)
		}
	}
}

func TestDrawsMatchPosterior(t *testing.T) {
	var d Draws // shared, so that anything left from another size would show
	for name, c := range readReference(t).Draws {
		t.Run(name, func(t *testing.T) {
			var chains [][]float64
			for _, text := range c.Chains {
				chains = append(chains, numbers(t, text, inputUnit))
			}
			d.Load(chains...)
			rHat, bulk := d.RHatAndESSBulk()
			compare(t, map[string]float64{
				"mean": d.Mean(), "sd": d.SD(), "q5": d.Quantile(0.05), "q50": d.Quantile(0.5), "q95": d.Quantile(0.95),
				"rhat": rHat, "ess_bulk": bulk, "ess_tail": d.ESSTail(), "ess_mean": d.ESSMean(),
				"mcse_mean": d.MCSEMean(), "mcse_sd": d.MCSESD(), "ebfmi": EBFMI(chains[0]),
			}, c.Expected)
		})
	}
}

func TestPSISMatchesLoo(t *testing.T) {
	for name, c := range readReference(t).PSIS {
		t.Run(name, func(t *testing.T) {
			ratios := numbers(t, c.Ratios, inputUnit)
			s, err := PSIS(ratios, c.RelativeESS)
			if err != nil || s.Constant {
				t.Fatalf("constant %v, error %v", s.Constant, err)
			}
			mean, sd := WeightedMeanSD(ratios, s.Weights)
			compare(t, map[string]float64{"k": s.K, "ess": s.ESS, "mean": mean, "sd": sd}, c.Expected)
			if !floats.EqualApprox(s.LogWeights, numbers(t, c.LogWeights, 1), 1e-9) {
				t.Error("the log weights differ from R's")
			}
		})
	}
}
