package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/lgm-gpu/lgm/internal/data"
	"github.com/lgm-gpu/lgm/internal/measure"
)

// speedCase is a model file, a data file and a point.
type speedCase struct {
	Name, Model, Data string
	At                map[string]numbers
	// LogMarginal is 0 where it is not known.
	LogMarginal float64 `json:"log_marginal"`
}

// numbers is a JSON number or array of them.
type numbers []float64

func (n *numbers) UnmarshalJSON(text []byte) error {
	return json.Unmarshal(fmt.Appendf(nil, "[%s]", bytes.Trim(text, "[]")), (*[]float64)(n))
}

func (c speedCase) check(e evaluation) error {
	if c.LogMarginal != 0 && !(math.Abs(e.LogMarginal/c.LogMarginal-1) < 1e-7) {
		return fmt.Errorf("%s: the log marginal is %v, but should be %v", c.Name, e.LogMarginal, c.LogMarginal)
	}
	return nil
}

func (b *bench) readCases() error {
	text, err := os.ReadFile(filepath.Join(b.shared, "cases", "speed.json"))
	if err != nil {
		return fmt.Errorf("%w; give the folder of cases with --shared", err)
	}
	if err := json.Unmarshal(text, &b.cases); err != nil {
		return err
	}
	for k, c := range b.cases {
		b.cases[k].Model, b.cases[k].Data = filepath.Join(b.shared, c.Model), filepath.Join(b.shared, c.Data)
	}
	return nil
}

// named returns a case. One that is absent has no files, and fails when it is used.
func (b *bench) named(name string) speedCase {
	if k := slices.IndexFunc(b.cases, func(c speedCase) bool { return c.Name == name }); k >= 0 {
		return b.cases[k]
	}
	return speedCase{Name: name}
}

// workload binds a case in this process, to other data if variables are given.
func (c speedCase) workload(variables ...*data.Variable) (*measure.Workload, error) {
	text, err := os.ReadFile(c.Model)
	if err != nil {
		return nil, err
	}
	set, err := data.NewSet(variables...)
	if len(variables) == 0 {
		set, err = data.Read(c.Data, data.Options{})
	}
	if err != nil {
		return nil, err
	}
	at := map[string][]float64{}
	for name, values := range c.At {
		at[name] = values
	}
	return measure.Bind(string(text), set, at)
}

// withData returns the case with other data, written as Stan JSON.
func (b *bench) withData(c speedCase, variables ...*data.Variable) (speedCase, error) {
	members := map[string]any{}
	for _, v := range variables {
		if members[v.Name] = v.Values; len(v.Dims) == 2 {
			members[v.Name] = slices.Collect(slices.Chunk(v.Values, v.Dims[1]))
		}
	}
	c.Data, c.LogMarginal = filepath.Join(b.scratch, "data.json"), 0
	return c, writeJSON(c.Data, members)
}

// withModel returns the case with another model.
func (b *bench) withModel(c speedCase, text string) (speedCase, error) {
	c.Model = filepath.Join(b.scratch, "model.lgm")
	return c, os.WriteFile(c.Model, []byte(text), 0o600)
}

func vector(name string, n int, element func(i int) float64) *data.Variable {
	v := &data.Variable{Name: name, Dims: []int{n}, Values: make([]float64, n)}
	for i := range v.Values {
		v.Values[i] = element(i)
	}
	return v
}

func writeJSON[T any](path string, value T) error {
	text, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return os.WriteFile(path, text, 0o600)
}
