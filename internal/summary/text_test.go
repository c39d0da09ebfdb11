package summary

import (
	"encoding/json"
	"errors"
	"math"
	"strings"
	"testing"
)

func TestLongVectorsStayReadable(t *testing.T) {
	f := newFixture(150, 150)
	f.manifest.Settings.Draws = 200
	f.edit = func(chain, _ int, row []float64) {
		row[thetaColumn+76] += float64(chain)
		row[thetaColumn+150+85] *= math.Exp(5)
		row[thetaColumn+150+119] *= math.Exp(2)
	}
	s := f.summarize(t)
	for options, limit := range map[TextOptions]int{{}: 75, {Short: true}: 40} {
		got := text(t, s, options)
		wantWords(t, got, "theta[77] 2.", "more of theta", "1. gene86 lambda[86] 6.", "2. gene120 lambda[120] 3.")
		if lines := strings.Count(got, "\n"); lines > limit {
			t.Errorf("%+v: %d lines", options, lines)
		}
	}
	wantNear(t, "90% quantile of the log", s.Rankings[0].Covariates[0].LogQ90, 5+1.2816, 0.2)
	wantWords(t, text(t, s, TextOptions{All: true}), "theta[149]", "150. gene")
	wantWords(t, jsonText(t, s), `"name": "theta[149]"`)

	selected, err := s.Select([]string{"gene7", "theta[40]", "alpha"})
	must(t, err)
	if v := selected.Variables; len(v) != 3 || v[0].Name != "lambda[7]" || v[1].Index != 40 || len(selected.Rankings) != 0 {
		t.Errorf("selected %+v", v)
	}
	if _, err := s.Select([]string{"theta[151]"}); !errors.Is(err, ErrUnknownVariable) || !strings.Contains(err.Error(), "theta[1..150]") {
		t.Errorf("got %v", err)
	}
}

func TestControlCharactersDoNotReachTheTerminal(t *testing.T) {
	const controls = "\x1b\r\a\u009b\u202e\x7f\U000e0001"
	const label = "é" + controls + "[2J\nx"
	f := newFixture(0, 1)
	f.manifest.ModelName, f.manifest.Variables[3].Labels[0] = label, label
	f.facts.Device, f.facts.NewtonFailureReason, f.facts.NewtonFailuresSampling = label, label, 1
	f.edit = func(chain, _ int, row []float64) { row[thetaColumn] += float64(chain) }
	s := f.summarize(t)
	for _, got := range []string{text(t, s, TextOptions{}), jsonText(t, s)} {
		if strings.ContainsAny(got, controls) || strings.Contains(got, "\nx") || !strings.Contains(got, "é") {
			t.Errorf("got %q", got)
		}
	}
	var back Summary
	must(t, json.Unmarshal([]byte(jsonText(t, s)), &back))
	if got := back.Rankings[0].Covariates[0].Label; got != label {
		t.Errorf("the label read back as %q", got)
	}
}

func TestNumbersKeepTheDigitsThatMatter(t *testing.T) {
	for _, c := range []struct {
		value, sd Number
		want      string
	}{
		{3.63571, 0.152, "3.636"}, {-0.0123456, 1, "-0.01235"}, {1000.0123, 0.02, "1000.012"}, {123456.7, 5e4, "123457"},
		{1.5e-9, 1e-9, "1.500e-09"}, {0, 0, "0"}, {2, 0, "2.000"}, {Number(math.NaN()), 1, "-"}, {Number(math.Inf(1)), 1, "+Inf"},
	} {
		if got := located(c.value, c.sd); got != c.want {
			t.Errorf("%g with sd %g is %s, want %s", c.value, c.sd, got, c.want)
		}
	}
}
