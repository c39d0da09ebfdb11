package mixture

import (
	"math"
	"strconv"
)

// Columns names the fields of a summary in a table: mean, sd, q5, q50 and q95 for a
// tail of 0.05, each after the prefix.
func Columns(prefix string, tail float64) []string {
	percent := func(p float64) string { return prefix + "q" + strconv.FormatFloat(100*p, 'g', 10, 64) }
	return []string{prefix + "mean", prefix + "sd", percent(tail), percent(0.5), percent(1 - tail)}
}

// Cells returns the fields in the order of Columns.
func (s Summary) Cells() []string {
	return []string{Cell(s.Mean), Cell(s.SD), Cell(s.Lower), Cell(s.Median), Cell(s.Upper)}
}

// Cell writes a number for a CSV file, to 10 digits. NaN is an empty cell.
func Cell(v float64) string {
	switch {
	case math.IsNaN(v):
		return ""
	case math.IsInf(v, 1):
		return "Inf" // a spreadsheet would take +Inf for a formula
	}
	return strconv.FormatFloat(v, 'g', 10, 64)
}
