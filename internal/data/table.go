package data

import (
	"fmt"
	"math"
	"regexp"
	"slices"
)

// table turns records into one variable a column. usual is the decimal mark to
// assume where the numbers do not show it.
func (r *reader) table(records []record, separator byte, usual mark) ([]*Variable, error) {
	if len(records) == 0 {
		return nil, r.errorf("the table is empty")
	}
	at, err := r.findHeader(records)
	if err != nil {
		return nil, err
	}
	header, rows := records[at], records[at+1:]
	if len(rows) == 0 {
		return nil, r.errorAt(header.line, 0, "the table has column names but no rows")
	}
	names := header.cells
	if hasRowNames(header, rows, separator) {
		if names = append([]string{""}, names...); !rows[0].quoted {
			r.note(header.line, "the header is one cell short, so the first column was taken as row names")
		}
	}
	if err := r.checkWidths(names, header.line, rows); err != nil {
		return nil, err
	}
	columns := r.columns(names, rows)
	if i := slices.IndexFunc(rows[1:], func(row record) bool { return row.afterGap }); i >= 0 && len(columns) == 1 {
		r.note(rows[i+1].line-1, "empty lines were left out; write NA for a missing value")
	}
	variables := r.convertAll(columns, usual)
	return variables, r.checkForTotals(columns, rows)
}

// hasRowNames recognises R's write.table, whose header lacks a cell for the row
// names. With commas that is also what unquoted decimal commas look like, so
// there it takes R's quotes as well.
func hasRowNames(header record, rows []record, separator byte) bool {
	width, _ := commonWidth(rows)
	if width != len(header.cells)+1 || separator == ',' && (!header.quoted || !rows[0].quoted) {
		return false
	}
	seen, lastIsUsed := make(map[string]bool, len(rows)), false
	for _, row := range rows {
		seen[row.cells[0]] = true
		lastIsUsed = lastIsUsed || len(row.cells) == width && row.cells[width-1] != ""
	}
	return lastIsUsed && len(seen) == len(rows)
}

// checkWidths allows rows to differ only in empty cells after the last name.
func (r *reader) checkWidths(names []string, headerLine int, rows []record) error {
	named := len(names)
	for named > 0 && names[named-1] == "" {
		named--
	}
	for _, row := range rows {
		advice := "write NA for a missing value, and delete any notes"
		if len(row.cells) > len(names) {
			advice = "put quotes around cells that hold the separator"
		}
		if len(row.cells) < named || len(row.cells) > len(names) && filled(row.cells[len(names):]) > 0 {
			return r.errorAt(row.line, min(len(row.cells), len(names))+1,
				"this row has %d cells, but the header on line %d has %d; %s", len(row.cells), headerLine, len(names), advice)
		}
	}
	return r.checkCells(float64(len(names)) * float64(len(rows)))
}

// columns leaves out those with neither name nor contents.
func (r *reader) columns(names []string, rows []record) []*column {
	lines := make([]int, len(rows))
	for i, row := range rows {
		lines[i] = row.line
	}
	var columns []*column
	for j, name := range names {
		cells := make([]string, len(rows))
		for i, row := range rows {
			if j < len(row.cells) {
				cells[i] = row.cells[j]
			}
		}
		if name == "" && filled(cells) == 0 {
			continue
		}
		columns = append(columns, newColumn(&Variable{
			Name: name, Dims: []int{len(rows)}, Index: len(columns) == 0 && rowNamesHeader.MatchString(name),
			Origin: Origin{File: r.file, Table: 1, Column: j + 1, Lines: lines},
		}, cells))
	}
	return columns
}

func (r *reader) convertAll(columns []*column, usual mark) []*Variable {
	numbers := &convention{usual: usual}
	numbers.chosen, _ = r.chosenMark() // It was checked before reading.
	for _, c := range columns {
		for k, count := range c.count {
			if c.count[word] <= c.numbers() {
				numbers.seen[k] += count
			}
		}
	}
	variables := make([]*Variable, len(columns))
	for j, c := range columns {
		named := c.Name != ""
		if !named {
			c.Name = unnamed(c.Origin.Column)
		}
		c.convert(numbers)
		if !named && j > 0 {
			c.Values, c.Spelling, c.Text = nil, nil, c.text()
			row := slices.IndexFunc(c.cells, func(cell string) bool { return cell != "" })
			c.Doubt = fmt.Sprintf("%s: %s is in a column with no name; name the column or delete it", c.Where(row), quote(c.cells[row]))
		}
		variables[j] = c.Variable
	}
	return variables
}

// unnamed returns the name given to a column that has none.
func unnamed(column int) string { return fmt.Sprintf("column %d", column) }

var summaryLabel = regexp.MustCompile(`(?i)^((grand )?totals?|sum|mean|average|summe|gesamt|totale?|yhteensä|итого|合计|合計):?$`)

// checkForTotals refuses a first or last row that sums up the others, which
// would pass for one huge observation.
func (r *reader) checkForTotals(columns []*column, rows []record) error {
	for _, i := range []int{len(rows) - 1, 0} {
		var labelled, blank bool
		var sums, others int
		for _, c := range columns {
			switch cell := c.cells[i]; {
			case cell == "":
				blank = true
			case c.Values == nil:
				labelled = labelled || summaryLabel.MatchString(cell) && isUnique(c.cells, i)
			case isSumOfRest(c.Values, i):
				sums++
			case !c.Index:
				others++
			}
		}
		last := i > 1
		if labelled && (last || sums > 0) || last && others == 0 && (sums > 1 || sums == 1 && blank) {
			return r.errorAt(rows[i].line, 0, "this row seems to sum up the others; delete it, or move it among them if it is data")
		}
	}
	return nil
}

func isUnique(cells []string, i int) bool {
	return slices.Index(cells, cells[i]) == i && !slices.Contains(cells[i+1:], cells[i])
}

// isSumOfRest asks for enough terms, and little enough cancellation, that small
// counts and centred covariates do not pass by chance.
func isSumOfRest(values []float64, at int) bool {
	var sum, largest float64
	terms := 0
	for i, x := range values {
		if i != at && x != 0 && !math.IsNaN(x) {
			sum, largest, terms = sum+x, max(largest, math.Abs(x)), terms+1
		}
	}
	return terms >= 4 && math.Abs(sum) > largest && math.Abs(sum-values[at]) <= 1e-4*math.Abs(sum)
}
