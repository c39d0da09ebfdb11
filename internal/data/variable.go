// Package data reads the tables and variable files that models are fitted to.
package data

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
	// ColumnNames names the columns of a matrix, where the file does.
	ColumnNames []string
	// Index marks a column that only numbers or names the rows, such as R's row
	// names or an id that counts up by one.
	Index bool
	// Doubt, unless empty, says why the variable cannot safely be used as numbers
	// (a stray word among numbers, an ambiguous 1.234), where, and what to do.
	Doubt string
	// Origin is where the variable was read. It is zero for one made in Go.
	Origin Origin
}

// Origin locates a variable in its file.
type Origin struct {
	File string
	// Column is the 1-based column of a table, or 0.
	Column int
	// Lines holds the line of each row of a table, or the one line on which a
	// variable starts.
	Lines []int
}
