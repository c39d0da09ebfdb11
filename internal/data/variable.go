// Package data reads the tables and variable files that models are fitted to.
package data

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"unicode/utf8"
)

// Variable is a named scalar, vector or matrix, or a column of text.
type Variable struct {
	Name string
	// Dims is empty for a scalar, {n} for a vector and {rows, cols} for a matrix.
	Dims []int
	// Values holds the numbers in row-major order, with NaN where one is missing.
	// It is nil for text.
	Values []float64
	// Text holds the cells of a column that is not all numbers, with "" where one
	// is missing. It is nil otherwise.
	Text []string
	// Spelling holds the cells of a variable whose Values would not do as labels:
	// codes with leading zeros, or integers too long for a float64. It is nil
	// otherwise.
	Spelling []string
	// ColumnNames names the columns of a matrix, where the file does.
	ColumnNames []string
	// Index marks a column that only numbers or names the rows, such as R's row
	// names or an id that counts up by one.
	Index bool
	// Doubt, unless empty, says why the variable cannot safely be used as numbers
	// (a stray word among numbers, an ambiguous 1.234), where, and what to do.
	// Values is then nil, and so are Dims and Text if the shape is at fault.
	Doubt string
	// Origin is where the variable was read. It is zero for one made in Go.
	Origin Origin
}

// Origin locates a variable in its file.
type Origin struct {
	File string
	// Table is shared by the columns of one table and by nothing else in their
	// Set. It is 0 outside a table.
	Table int
	// Column is the 1-based column of a table, or 0.
	Column int
	// Lines holds the line of each row, or the one line on which a variable
	// starts. The columns of a table share it.
	Lines []int
}

// SameTable reports whether two variables of a Set are columns of one table.
func (v *Variable) SameTable(other *Variable) bool {
	return v.Origin.Table != 0 && v.Origin.Table == other.Origin.Table
}

// Where locates the element with the given 0-based index in Values or Text, as
// "file:line:column" or as much of that as is known. With no file it returns the
// name and the 1-based index.
func (v *Variable) Where(element int) string {
	if v.Origin.File == "" {
		return fmt.Sprintf("%s[%d]", v.Name, element+1)
	}
	row := element
	if len(v.Dims) == 2 && v.Dims[1] > 0 {
		row /= v.Dims[1]
	}
	if len(v.Origin.Lines) == 1 {
		row = 0
	}
	if row < 0 || row >= len(v.Origin.Lines) {
		return v.Origin.File
	}
	return place(v.Origin.File, v.Origin.Lines[row], v.Origin.Column)
}

func place(file string, line, column int) string {
	if column == 0 {
		return fmt.Sprintf("%s:%d", file, line)
	}
	return fmt.Sprintf("%s:%d:%d", file, line, column)
}

// Labels returns the elements as names of groups, with "" where one is missing.
// Equal numbers have equal labels. It returns nil for a variable of a shape that
// could not be read, for which Numbers gives the reason. Do not modify the result.
func (v *Variable) Labels() []string {
	switch {
	case v.Text != nil:
		return v.Text
	case v.Spelling != nil:
		return v.Spelling
	case v.Values == nil:
		return nil
	}
	labels := make([]string, len(v.Values))
	for i, x := range v.Values {
		labels[i] = label(x)
	}
	return labels
}

func label(x float64) string {
	switch {
	case math.IsNaN(x):
		return ""
	case x == 0:
		return "0" // and not -0
	}
	return strconv.FormatFloat(x, 'f', -1, 64)
}

// Numbers returns Values, or says where and why the variable is not numbers.
func (v *Variable) Numbers() ([]float64, error) {
	if v.Doubt != "" {
		return nil, errors.New(v.Doubt)
	}
	if len(v.Text) == 0 {
		return v.Values, nil
	}
	if i := slices.IndexFunc(v.Text, func(cell string) bool { return cell != "" && !classify(cell).isNumber() }); i >= 0 {
		return nil, fmt.Errorf("%s: %s holds the text %s where a number is needed", v.Where(i), v.Name, quote(v.Text[i]))
	}
	return nil, fmt.Errorf("%s: %s holds numbers as text, such as %s; write them without quotes", v.Where(0), v.Name, quote(v.Text[0]))
}

// quote shows text from a file safely and briefly.
func quote(text string) string {
	const longest = 40
	if utf8.RuneCountInString(text) > longest {
		return fmt.Sprintf("%.*q...", longest, text)
	}
	return strconv.Quote(text)
}

func (v *Variable) validate() error {
	if v == nil || v.Name == "" {
		return errors.New("a variable has no name")
	}
	if v.Doubt != "" && v.Dims == nil && v.Values == nil && v.Text == nil {
		return nil
	}
	size, length := 1.0, len(v.Values)+len(v.Text) // A float cannot overflow.
	for _, n := range v.Dims {
		size *= float64(n)
	}
	var fault string
	switch {
	case len(v.Dims) > 2 || slices.ContainsFunc(v.Dims, func(n int) bool { return n < 0 }):
		fault = fmt.Sprintf("has dimensions %v, which are not those of a scalar, vector or matrix", v.Dims)
	case v.Values != nil && v.Text != nil:
		fault = "has both numbers and text"
	case float64(length) != size:
		fault = fmt.Sprintf("has %d elements, but its dimensions %v need %.0f", length, v.Dims, size)
	case v.Spelling != nil && len(v.Spelling) != length:
		fault = fmt.Sprintf("has %d spellings for %d elements", len(v.Spelling), length)
	case v.ColumnNames != nil && (len(v.Dims) != 2 || len(v.ColumnNames) != v.Dims[1]):
		fault = fmt.Sprintf("has %d column names, but its dimensions are %v", len(v.ColumnNames), v.Dims)
	case len(v.Origin.Lines) > max(length, 1):
		fault = "has more lines than elements"
	case !utf8.ValidString(v.Name) || !allUTF8(v.Text) || !allUTF8(v.ColumnNames):
		fault = "has a name or text that is not UTF-8"
	default:
		return nil
	}
	return fmt.Errorf("the variable %s %s", quote(v.Name), fault)
}

func allUTF8(texts []string) bool {
	return !slices.ContainsFunc(texts, func(text string) bool { return !utf8.ValidString(text) })
}
