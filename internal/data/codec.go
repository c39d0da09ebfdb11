package data

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// storedFormat is raised by a change that an older Decode would misread. Every
// format ever written must stay readable.
const storedFormat = 1

type storedSet struct {
	Format    int              `json:"format"`
	Variables []storedVariable `json:"variables"`
}

type storedVariable struct {
	Name        string       `json:"name"`
	Dims        []int        `json:"dims,omitempty"`
	Values      storedValues `json:"values,omitzero"`
	Text        []string     `json:"text,omitzero"`
	Spelling    []string     `json:"spelling,omitzero"`
	ColumnNames []string     `json:"column_names,omitzero"`
	Index       bool         `json:"index,omitzero"`
	Doubt       string       `json:"doubt,omitzero"`
	File        string       `json:"file,omitzero"`
	Table       int          `json:"table,omitzero"`
	Column      int          `json:"column,omitzero"`
	// Lines holds runs of consecutive lines, each as its first line and length.
	Lines [][2]int `json:"lines,omitempty"`
}

// Encode writes the variables as JSON for Decode. Nothing of them is lost but
// the folders of their files, and the same variables give the same bytes.
func (s *Set) Encode(w io.Writer) error {
	stored := storedSet{Format: storedFormat, Variables: []storedVariable{}}
	for _, v := range s.Variables() {
		_, file := filepath.Split(v.Origin.File)
		stored.Variables = append(stored.Variables, storedVariable{
			Name: v.Name, Dims: v.Dims, Values: v.Values, Text: v.Text, Spelling: v.Spelling,
			ColumnNames: v.ColumnNames, Index: v.Index, Doubt: strings.Replace(v.Doubt, v.Origin.File, file, 1),
			File: file, Table: v.Origin.Table, Column: v.Origin.Column, Lines: lineRuns(v.Origin.Lines),
		})
	}
	return json.NewEncoder(w).Encode(stored)
}

// Decode reads what Encode wrote.
func Decode(r io.Reader) (*Set, error) {
	var stored storedSet
	err := json.NewDecoder(r).Decode(&stored)
	if stored.Format > storedFormat {
		return nil, fmt.Errorf("the saved data has format %d, which needs a newer lgm-gpu", stored.Format)
	}
	var s *Set
	if err == nil {
		s, err = stored.restore()
	}
	if err != nil {
		return nil, fmt.Errorf("the saved data is damaged: %w", err)
	}
	return s, nil
}

func (stored storedSet) restore() (*Set, error) {
	if stored.Format < 1 {
		return nil, errors.New("it has no format number")
	}
	variables := make([]*Variable, len(stored.Variables))
	var lines []int
	for i, v := range stored.Variables {
		if i == 0 || !slices.Equal(v.Lines, stored.Variables[i-1].Lines) {
			var ok bool
			if lines, ok = expandRuns(v.Lines, max(len(v.Values), len(v.Text), 1)); !ok {
				return nil, fmt.Errorf("%s has more lines than elements", quote(v.Name))
			}
		}
		variables[i] = &Variable{
			Name: v.Name, Dims: v.Dims, Values: v.Values, Text: v.Text, Spelling: v.Spelling,
			ColumnNames: v.ColumnNames, Index: v.Index, Doubt: v.Doubt,
			Origin: Origin{File: v.File, Table: v.Table, Column: v.Column, Lines: lines},
		}
	}
	return NewSet(variables...)
}

func lineRuns(lines []int) [][2]int {
	var runs [][2]int
	for i, line := range lines {
		if i == 0 || line != lines[i-1]+1 {
			runs = append(runs, [2]int{line, 0})
		}
		runs[len(runs)-1][1]++
	}
	return runs
}

func expandRuns(runs [][2]int, most int) (lines []int, ok bool) {
	for _, run := range runs {
		if run[1] > most-len(lines) {
			return nil, false
		}
		for i := range run[1] {
			lines = append(lines, run[0]+i)
		}
	}
	return lines, true
}

// storedValues is numbers with null for NaN, and "+Inf" and "-Inf".
type storedValues []float64

func (values storedValues) MarshalJSON() ([]byte, error) {
	out := []byte{'['}
	for i, x := range values {
		if i > 0 {
			out = append(out, ',')
		}
		switch {
		case math.IsNaN(x):
			out = append(out, "null"...)
		case math.IsInf(x, 0):
			out = strconv.AppendQuote(out, label(x))
		default:
			out = strconv.AppendFloat(out, x, 'g', -1, 64)
		}
	}
	return append(out, ']'), nil
}

func (values *storedValues) UnmarshalJSON(array []byte) error {
	items, ok := bytes.CutPrefix(array, []byte{'['})
	if !ok {
		return errors.New("values are not an array")
	}
	*values = make([]float64, 0, bytes.Count(items, []byte{','})+1)
	if items = bytes.TrimSpace(items[:len(items)-1]); len(items) == 0 {
		return nil
	}
	for item := range strings.SplitSeq(string(items), ",") {
		if item = strings.Trim(item, "\" \t\r\n"); item == "null" {
			item = "NaN"
		}
		x, err := strconv.ParseFloat(item, 64)
		if err != nil {
			return err
		}
		*values = append(*values, x)
	}
	return nil
}
