package lgm

import (
	"io"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/lgm-gpu/lgm/internal/data"
)

// Data is a set of named variables. It never changes.
type Data struct {
	set *data.Set
}

// ReadOptions settles what a file can leave ambiguous.
type ReadOptions struct {
	// Stdin is read for the path "-".
	Stdin io.Reader
	// Encoding names the character set of text that has no byte-order mark.
	Encoding string
	// Decimal is the decimal mark of tables: "point" or "comma".
	Decimal string
	// Sheet is the name or number of a worksheet.
	Sheet string
}

// ReadData reads and merges tables (CSV, TSV, whitespace, xlsx), Stan JSON and R dumps,
// plain or gzipped.
func ReadData(paths []string, options ReadOptions) (*Data, error) {
	sets := make([]*data.Set, len(paths))
	for k, path := range paths {
		var err error
		if sets[k], err = data.Read(path, data.Options{
			Stdin: options.Stdin, Encoding: options.Encoding, Decimal: options.Decimal, Sheet: options.Sheet,
		}); err != nil {
			return nil, badInput(err)
		}
	}
	return newData(data.Merge(sets...))
}

func newData(set *data.Set, err error) (*Data, error) {
	if err != nil {
		return nil, badInput(err)
	}
	return &Data{set}, nil
}

// Notes returns what the reader assumed or left out, for the user to see.
func (d *Data) Notes() []string { return slices.Clone(d.set.Notes()) }

// Variable is one named value for NewData. In each, NaN or "" marks a missing value.
type Variable struct {
	variable data.Variable
}

// Scalar makes a variable of one number.
func Scalar(name string, value float64) Variable {
	return Variable{data.Variable{Name: name, Values: []float64{value}}}
}

// Vector makes a variable of a copy of values.
func Vector(name string, values []float64) Variable {
	return Variable{data.Variable{Name: name, Dims: []int{len(values)}, Values: append([]float64{}, values...)}}
}

// Labels makes a variable of a copy of group labels.
func Labels(name string, labels []string) Variable {
	return Variable{data.Variable{Name: name, Dims: []int{len(labels)}, Text: append([]string{}, labels...)}}
}

// Matrix makes a variable of a copy of m. Its columns may be given names.
func Matrix(name string, m mat.Matrix, columnNames ...string) Variable {
	rows, cols := m.Dims()
	values := make([]float64, 0, rows*cols)
	for i := range rows {
		for j := range cols {
			values = append(values, m.At(i, j))
		}
	}
	return Variable{data.Variable{Name: name, Dims: []int{rows, cols}, Values: values, ColumnNames: slices.Clone(columnNames)}}
}

// NewData collects variables made in Go.
func NewData(variables ...Variable) (*Data, error) {
	all := make([]*data.Variable, len(variables))
	for k, v := range variables {
		all[k] = &v.variable
	}
	return newData(data.NewSet(all...))
}
