package data

import (
	"fmt"
	"math"
	"regexp"
	"slices"
)

// column is the cells of one column of a table, on their way to a Variable.
type column struct {
	*Variable
	cells []string
	kinds []kind
	count [kinds]int
}

func newColumn(v *Variable, cells []string) *column {
	c := &column{Variable: v, cells: cells, kinds: make([]kind, len(cells))}
	for i, cell := range cells {
		c.kinds[i] = classify(cell)
		c.count[c.kinds[i]]++
	}
	return c
}

func (c *column) numbers() int { return len(c.cells) - c.count[word] - c.count[missing] }

// convention is how the numbers of a table are written, so far as they show it.
type convention struct {
	// chosen is the user's mark, and usual that of the format.
	chosen, usual mark
	// seen counts the kinds of cell in the columns of numbers.
	seen [kinds]int
}

// shownMark returns the mark that more cells need, and whether none needs the other.
func shownMark(count *[kinds]int) (m mark, unanimous bool) {
	points, commas := count[onlyPoint]+count[groupedPoint], count[onlyComma]+count[groupedComma]
	switch {
	case points+commas == 0:
		return unknownMark, true
	case points >= commas:
		return point, commas == 0
	}
	return comma, points == 0
}

// markOf returns the mark to read c with, or unknownMark if nothing settles it.
func (v *convention) markOf(c *column) mark {
	if v.chosen != unknownMark {
		return v.chosen
	}
	if m, _ := shownMark(&c.count); m != unknownMark {
		return m
	}
	switch m, unanimous := shownMark(&v.seen); {
	case !unanimous:
		return unknownMark
	case m != unknownMark:
		return m
	}
	return v.usual
}

// settles reports whether a cell like 1.234 can be read under m. It is taken as
// thousands only where the table is known to separate them.
func (v *convention) settles(k kind, m mark) bool {
	switch {
	case v.chosen != unknownMark, k != eitherPoint && k != eitherComma:
		return true
	case m == point:
		return k == eitherPoint || v.seen[groupedPoint] > 0
	case m == comma:
		return k == eitherComma || v.seen[groupedComma] > 0
	}
	return false
}

// convert fills in the variable from the cells.
func (c *column) convert(v *convention) {
	switch {
	case c.isLogicalInitials():
		c.Values, c.Spelling = make([]float64, len(c.cells)), c.text()
		for i, cell := range c.cells {
			c.Values[i], _ = namedNumber(map[string]string{"T": "true", "F": "false"}[cell])
		}
	case c.count[word] > c.numbers():
		c.Text = c.text()
	default:
		if row, fault := c.parse(v); fault != "" {
			c.Values, c.Text = nil, c.text()
			c.Doubt = fmt.Sprintf("%s: %s in column %s %s", c.Where(row), quote(c.cells[row]), quote(c.Name), fault)
			return
		}
		c.Spelling = spelling(c.Values, c.cells)
		c.Index = c.Index || isIndex(c.Name, c.Values)
	}
}

// isLogicalInitials needs both of R's T and F, since F alone may stand for female.
func (c *column) isLogicalInitials() bool {
	return c.count[word] > 1 && c.numbers() == 0 && slices.Contains(c.cells, "T") && slices.Contains(c.cells, "F") &&
		!slices.ContainsFunc(c.cells, func(cell string) bool { return cell != "T" && cell != "F" && !isMissingText(cell) })
}

// parse sets Values, or returns the first row that prevents it and why.
func (c *column) parse(v *convention) (row int, fault string) {
	m := v.markOf(c)
	c.Values = make([]float64, len(c.cells))
	for i, k := range c.kinds {
		switch {
		case k == word && i == 0:
			return i, "is not a number; correct it, or delete the row if it holds units or more headings"
		case k == word:
			return i, "is not a number; correct it, or write NA if the value is missing"
		case k.needs() != unknownMark && k.needs() != m:
			return i, fmt.Sprintf("is not a number with the decimal mark '%c'; correct it, or check --decimal", m.symbol())
		case !v.settles(k, m):
			return i, "could have a decimal mark or a thousands separator; give --decimal point or --decimal comma"
		}
		var ok bool
		if c.Values[i], ok = parseNumber(c.cells[i], m); !ok {
			return i, "is too large a number"
		}
	}
	return 0, ""
}

func (c *column) text() []string {
	text := slices.Clone(c.cells)
	for i, cell := range text {
		if isMissingText(cell) {
			text[i] = ""
		}
	}
	return text
}

// isMissingText is stricter than the rule among numbers: Na and Nan are names.
func isMissingText(cell string) bool {
	return cell == "" || cell == "NA" || cell == "N/A" || cell == "#N/A" || cell == "<NA>" || cell == "NaN"
}

// spelling returns labels that keep the codes among cells as written, or nil if
// there are none.
func spelling(values []float64, cells []string) []string {
	if !slices.ContainsFunc(cells, isCode) {
		return nil
	}
	labels := make([]string, len(values))
	for i, x := range values {
		if labels[i] = cells[i]; !isCode(cells[i]) {
			labels[i] = label(x)
		}
	}
	return labels
}

var (
	// The names that pandas and readr give to an unnamed first column.
	rowNamesHeader = regexp.MustCompile(`^(|Unnamed: 0|\.\.\.1|row\.names)$`)
	indexHeader    = regexp.MustCompile(`(?i)^(#|index|row|(.*[_. ])?id)$`)
)

// isIndex reports whether values are integers that count up by one, or that
// never repeat under a name like id.
func isIndex(name string, values []float64) bool {
	if len(values) < 3 || slices.ContainsFunc(values, func(x float64) bool { return x != math.Trunc(x) }) {
		return false
	}
	if countsUp(values) {
		return true
	}
	return indexHeader.MatchString(name) && len(slices.Compact(slices.Sorted(slices.Values(values)))) == len(values)
}

func countsUp(values []float64) bool {
	for i := 1; i < len(values); i++ {
		if values[i]-values[i-1] != 1 {
			return false
		}
	}
	return true
}
