package testenv

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"
)

// Case is a model, its data, a point, and the values expected there.
type Case struct {
	Name string
	// ModelText and DataPath are filled in, whichever way the case gives them.
	ModelText string `json:"model_text"`
	DataPath  string `json:"-"`
	Set       map[string]string
	At        map[string]Numbers
	// Gradient is keyed by names such as "alpha" and "lambda[3]".
	Gradient    map[string]float64
	LogMarginal float64   `json:"log_marginal"`
	LatentMode  []float64 `json:"latent_mode"`
	LatentSD    []float64 `json:"latent_sd"`
	// Moments holds posterior moments, by column of the draws.
	Moments map[string]struct{ Mean, SD float64 }

	Model string
	Data  json.RawMessage
}

// Numbers is a JSON number or array of numbers.
type Numbers []float64

// UnmarshalJSON implements json.Unmarshaler.
func (n *Numbers) UnmarshalJSON(text []byte) error {
	if text[0] != '[' {
		text = []byte("[" + string(text) + "]")
	}
	return json.Unmarshal(text, (*[]float64)(n))
}

// Point returns the case's point.
func (c *Case) Point() map[string][]float64 {
	point := map[string][]float64{}
	for name, values := range c.At {
		point[name] = values
	}
	return point
}

// Cases reads one file of the shared cases, such as "hard".
func Cases(tb testing.TB, name string) []Case {
	tb.Helper()
	check := func(err error) {
		if err != nil {
			tb.Fatal(err)
		}
	}
	text, err := os.ReadFile(Shared(tb, "cases/"+name+".json"))
	check(err)
	var cases []Case
	check(json.Unmarshal(text, &cases))
	for k := range cases {
		c := &cases[k]
		if c.Model != "" {
			text, err := os.ReadFile(Shared(tb, c.Model))
			check(err)
			c.ModelText = string(text)
		}
		if json.Unmarshal(c.Data, &c.DataPath) == nil {
			c.DataPath = Shared(tb, c.DataPath)
		} else {
			c.DataPath = filepath.Join(tb.TempDir(), "data.json")
			check(os.WriteFile(c.DataPath, c.Data, 0o600))
		}
	}
	return cases
}
