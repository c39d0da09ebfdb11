package simulate

import (
	"cmp"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/lgm-gpu/lgm/internal/data"
	"github.com/lgm-gpu/lgm/internal/safecsv"
)

// Table splits simulated data into the columns that are as long as the first response,
// and the names of the other variables, which a table cannot hold.
func (s *Simulator) Table(set *data.Set) (columns []*data.Variable, others []string) {
	response, _ := set.Lookup(s.Columns[0]) // it is there under that very name
	for _, v := range set.Variables() {
		if slices.Equal(v.Dims, response.Dims) {
			columns = append(columns, v)
		} else {
			others = append(others, v.Name)
		}
	}
	return columns, others
}

// WriteCSV writes the columns of Table.
func (s *Simulator) WriteCSV(w io.Writer, set *data.Set) error {
	columns, others := s.Table(set)
	if slices.ContainsFunc(s.Columns, func(c string) bool { return slices.Contains(others, c) }) {
		return fmt.Errorf("the responses %s differ in length, so one table cannot hold them; write JSON", strings.Join(s.Columns, ", "))
	}
	table, record := csv.NewWriter(w), make([]string, len(columns))
	for row := -1; row < columns[0].Dims[0]; row++ {
		for k, v := range columns {
			if row < 0 {
				record[k] = safecsv.Text(v.Name)
			} else if text := words(v); text != nil {
				record[k] = cmp.Or(safecsv.Text(text[row]), "NA")
			} else {
				record[k] = number(v.Values[row], "NA", "%v")
			}
		}
		if err := table.Write(record); err != nil {
			return err
		}
	}
	table.Flush()
	return table.Error()
}

// words returns the cells of a variable that must be written as they were read, or nil.
func words(v *data.Variable) []string {
	if v.Text != nil {
		return v.Text
	}
	return v.Spelling
}

func number(v float64, missing, infinite string) string {
	switch size := math.Abs(v); {
	case math.IsNaN(v):
		return missing
	case math.IsInf(v, 0):
		return fmt.Sprintf(infinite, strings.TrimPrefix(fmt.Sprint(v), "+"))
	case size >= 1 && size < 1e15:
		return strconv.FormatFloat(v, 'f', -1, 64)
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}

// WriteJSON writes simulated data as Stan JSON, but for variables that could not be read.
// Names in JSON match exactly, so each is spelt as in the model.
func (s *Simulator) WriteJSON(w io.Writer, set *data.Set) error {
	spellings := s.names.respelt(s.source.Model)
	var variables []data.Variable
	for _, v := range set.Variables() {
		if v.Values != nil || v.Text != nil {
			variables = append(variables, *v)
			variables[len(variables)-1].Name = cmp.Or(spellings[v.Name], v.Name)
		}
	}
	return writeObject(w, variables)
}

// WriteTruth writes the parameters of a draw as JSON and, with latent, its latent vector.
func (s *Simulator) WriteTruth(w io.Writer, d *Draw, latent bool) error {
	var variables []data.Variable
	for _, p := range s.Problem.Parameters {
		v := data.Variable{Name: p.Name, Values: p.Of(d.Phi)}
		if !p.Scalar {
			v.Dims = []int{p.Size}
		}
		variables = append(variables, v)
	}
	if latent {
		variables = append(variables, data.Variable{Name: s.Problem.Latent.Name, Dims: []int{len(d.Theta)}, Values: d.Theta})
	}
	return writeObject(w, variables)
}

func writeObject(w io.Writer, variables []data.Variable) error {
	text := []byte("{")
	for k := range variables {
		if k > 0 {
			text = append(text, ',')
		}
		v := &variables[k]
		text = append(appendString(append(text, "\n  "...), v.Name), ": "...)
		if _, err := w.Write(appendArray(text, v, v.Dims, 0)); err != nil {
			return err
		}
		text = text[:0]
	}
	_, err := w.Write(append(text, "\n}\n"...))
	return err
}

// appendArray appends the index-th part of v that has the given dimensions.
func appendArray(text []byte, v *data.Variable, dims []int, index int) []byte {
	switch cells := words(v); {
	case len(dims) > 0:
		text = append(text, '[')
		for k := range dims[0] {
			if k > 0 {
				text = append(text, ", "...)
			}
			text = appendArray(text, v, dims[1:], index*dims[0]+k)
		}
		return append(text, ']')
	case cells == nil:
		return append(text, number(v.Values[index], "null", "%q")...)
	case cells[index] == "":
		return append(text, "null"...)
	default:
		return appendString(text, cells[index])
	}
}

func appendString(text []byte, s string) []byte {
	quoted, _ := json.Marshal(s) // any string can be
	return append(text, quoted...)
}
