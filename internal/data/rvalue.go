package data

import (
	"fmt"
	"math"
	"slices"
)

// rValue is an R vector, in column-major order, with the attributes that matter.
type rValue struct {
	elements
	// vector tells c(1) from the scalar 1.
	vector      bool
	dims        []float64
	columnNames []string
	levels      []string
	// items holds the parts of a list.
	items []*rValue
	// fault says why the value cannot be used.
	fault string
}

func (v *rValue) setAttribute(name string, value *rValue) {
	switch name {
	case ".Dim", "dim":
		if v.dims = value.values; value.fault != "" || len(v.dims) == 0 {
			v.fault = "has dimensions that are not plain numbers"
		}
	case ".Dimnames", "dimnames":
		if len(value.items) == 2 {
			v.columnNames = value.items[1].labels
		}
	case ".Label", "levels":
		v.levels = append([]string{}, value.labels...)
	case "class":
		if slices.Contains(value.labels, "integer64") {
			v.fault = "has the class integer64; convert it with as.numeric or as.character"
		}
	}
}

func (v *rValue) variable(name string, origin Origin) *Variable {
	result := &Variable{Name: name, Origin: origin}
	if v.fault == "" && v.levels != nil {
		v.nameLevels()
	}
	if v.fault == "" {
		result.Dims = v.shape()
	}
	if v.fault != "" {
		result.refuse(v.fault)
		return result
	}
	if len(result.Dims) == 2 {
		rows, cols := result.Dims[0], result.Dims[1]
		v.values, v.labels = rowMajor(v.values, rows, cols), rowMajor(v.labels, rows, cols)
		if v.words > 0 {
			v.firstWord = v.firstWord%rows*cols + v.firstWord/rows
		}
		if len(v.columnNames) == cols {
			result.ColumnNames = v.columnNames
		}
	}
	v.fill(result)
	return result
}

// nameLevels turns a factor's codes into text.
func (v *rValue) nameLevels() {
	codes := v.values
	v.elements = elements{}
	for _, code := range codes {
		switch {
		case math.IsNaN(code):
			v.addString("")
		case isCount(code) && code >= 1 && code <= float64(len(v.levels)):
			v.addString(v.levels[int(code)-1])
		default:
			v.fault = fmt.Sprintf("is a factor with %d levels but has the code %v", len(v.levels), code)
			return
		}
	}
}

func (v *rValue) shape() []int {
	if v.dims == nil {
		if v.vector {
			return []int{len(v.values)}
		}
		return nil
	}
	size, dims := 1.0, make([]int, len(v.dims))
	for i, n := range v.dims {
		if size *= n; !isCount(n) || n > MaxCells {
			size = math.NaN()
		}
		dims[i] = int(n)
	}
	if size != float64(len(v.values)) {
		v.fault = fmt.Sprintf("has %d elements, which do not fill the dimensions %v", len(v.values), v.dims)
	}
	return dims
}

func rowMajor[T float64 | string](byColumn []T, rows, cols int) []T {
	byRow := slices.Clone(byColumn)
	for k, x := range byColumn {
		byRow[k%rows*cols+k/rows] = x
	}
	return byRow
}
