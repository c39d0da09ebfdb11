package data

import (
	"errors"
	"slices"
)

var errNoHeader = errors.New("the table starts with numbers; add a first row that names the columns")

// layout is what the first records show of a table.
type layout struct {
	// width is the usual number of cells in a record, and used the number of
	// columns that hold anything.
	width, used int
	// numeric marks the columns that mostly hold numbers.
	numeric []bool
}

func newLayout(records []record) layout {
	records = records[:min(len(records), sampleRows)]
	var l layout
	l.width, _ = commonWidth(records)
	l.numeric = make([]bool, l.width)
	for j := range l.width {
		numbers, words := 0, 0
		for _, row := range records {
			if len(row.cells) != l.width {
				continue
			}
			if k := classify(row.cells[j]); k.isNumber() {
				numbers++
			} else if k == word {
				words++
			}
		}
		// One of the words is the column's name.
		l.numeric[j] = numbers > 0 && numbers >= words-1
		if numbers+words > 0 {
			l.used++
		}
	}
	return l
}

// spans reports whether a row is full enough to be a header and not a title. R
// leaves out the name of the first column.
func (l layout) spans(row record) bool {
	n := filled(row.cells)
	return n > 0 && (2*n > l.used || n == l.used-1 && (row.cells[0] == "" || len(row.cells) == l.width-1))
}

// overNumbers returns the cells of a row that stand in columns of numbers.
func (l layout) overNumbers(row record) []string {
	var cells []string
	for j, cell := range row.cells {
		if j < l.width && l.numeric[j] && cell != "" {
			cells = append(cells, cell)
		}
	}
	return cells
}

// isHeading reports whether a row has words, and no numbers, where numbers belong.
func (l layout) isHeading(row record) bool {
	cells := l.overNumbers(row)
	return countNumbers(cells) == 0 && slices.ContainsFunc(cells, func(cell string) bool { return classify(cell) == word })
}

// isData reports whether a row has nothing but numbers where numbers belong.
// Names that count up, such as years, are not data.
func (l layout) isData(row record) bool {
	cells := l.overNumbers(row)
	if len(row.cells) < l.width || countNumbers(cells) == 0 {
		return false
	}
	values := make([]float64, len(cells))
	for i, cell := range cells {
		if classify(cell) == word {
			return false
		}
		values[i], _ = parseNumber(cell, point)
	}
	return len(values) < 2 || len(values) < 3 && len(values) == l.used || !countsUp(values)
}

// findHeader returns the index of the record that names the columns.
func (r *reader) findHeader(records []record) (int, error) {
	l := newLayout(records)
	header := max(slices.IndexFunc(records, l.spans), 0)
	for next := header + 1; next < len(records) && l.isHeading(records[next]); next++ {
		// Names follow a title and a gap, or a row that groups them. Units follow names.
		if row := records[next]; l.spans(row) && (row.afterGap || l.namesBetter(row, records[header])) {
			header = next
		}
	}
	if l.isData(records[header]) {
		return 0, r.errorAt(records[header].line, 0, "%w", errNoHeader)
	}
	if header > 0 {
		r.note(records[header].line, "the column names were taken from this line, and the lines above it left out")
	}
	return header, nil
}

// namesBetter reports whether row has a distinct name for each column, and the
// row above does not. A short row above is a title, if row cannot be data.
func (l layout) namesBetter(row, above record) bool {
	distinct := func(cells []string) int { return filled(slices.Compact(slices.Sorted(slices.Values(cells)))) }
	return distinct(row.cells) >= l.used && distinct(above.cells) < l.used && (above.cells[0] != "" || distinct(above.cells) < l.used-1)
}
