package data

import (
	"errors"
	"regexp"
	"slices"
	"strings"
)

var (
	excelSeparatorLine = regexp.MustCompile(`^"?sep=([,;|\t])"?[,;\t]*\n`)
	leadingComments    = regexp.MustCompile(`^(?:\s*#(.*)\n)+`)
)

// delimited reads a table of text. Lines that it passes over are emptied, not
// removed, so that the rest keep their numbers.
func (r *reader) delimited(text string) ([]*Variable, error) {
	if match := excelSeparatorLine.FindStringSubmatch(text); match != nil {
		return r.delimitedBy("\n"+text[len(match[0]):], match[1][0])
	}
	match := leadingComments.FindStringSubmatch(text)
	if match == nil {
		return r.delimitedBy(text, r.chooseSeparator(text))
	}
	gap, body := strings.Repeat("\n", strings.Count(match[0], "\n")-1), "\n"+text[len(match[0]):]
	variables, err := r.delimitedBy(gap+body, r.chooseSeparator(body))
	if errors.Is(err, errNoHeader) {
		// NumPy writes the header as a comment.
		text = gap + match[1] + body
		if variables, retry := r.delimitedBy(text, r.chooseSeparator(text)); retry == nil {
			return variables, nil
		}
	}
	return variables, err
}

func (r *reader) delimitedBy(text string, separator byte) ([]*Variable, error) {
	if separator != whitespace && !strings.Contains(text, `"`) {
		if err := r.checkCells(float64(strings.Count(text, string(separator)))); err != nil {
			return nil, err
		}
	}
	records, err := r.split(text, separator, -1)
	if err != nil {
		return nil, err
	}
	usual := unknownMark
	if separator == ',' || separator == whitespace || separator == singleColumn {
		usual = point
	}
	return r.table(records, separator, usual)
}

// sampleRows is the number of records from which a table's layout is judged.
const sampleRows = 100

// trial is how well a separator cuts the start of a file.
type trial struct {
	separator byte
	// width is the commonest number of cells, and agreeing the records that have it.
	width, agreeing int
	// numeric is the share of their cells that are numbers.
	numeric float64
}

// chooseSeparator tries the characters that are rarest inside cells first, and
// changes its mind only for one that does better and no worse.
func (r *reader) chooseSeparator(text string) byte {
	best := trial{separator: singleColumn}
	for _, separator := range []byte{'\t', ';', '|', ',', whitespace} {
		// A separator that trips over quotes is judged by the records before them.
		records, err := r.split(text, separator, sampleRows)
		if errors.Is(err, errTooManyCells) {
			return separator
		}
		t := try(separator, records)
		switch {
		case t.width < 2, isOneColumn(records, t):
		case best.width == 0:
			best = t
		case separator == whitespace:
			if best.separator == ',' && t.agreeing > best.agreeing && t.numeric > best.numeric {
				best = t
			}
		case t.agreeing >= best.agreeing && t.numeric >= best.numeric && (t.agreeing > best.agreeing || t.numeric > best.numeric):
			best = t
		}
	}
	return best.separator
}

func try(separator byte, records []record) trial {
	t := trial{separator: separator}
	t.width, t.agreeing = commonWidth(records)
	numbers := 0
	for _, row := range records {
		if len(row.cells) == t.width && t.width > 1 {
			numbers += countNumbers(row.cells)
		}
	}
	t.numeric = float64(numbers) / float64(max(t.width*t.agreeing, 1))
	return t
}

func countNumbers(cells []string) int {
	n := 0
	for _, cell := range cells {
		if classify(cell).isNumber() {
			n++
		}
	}
	return n
}

// commonWidth returns the commonest number of cells, the larger in a tie, and
// how many records have it.
func commonWidth(records []record) (width, count int) {
	counts := map[int]int{}
	for _, row := range records {
		w := len(row.cells)
		if counts[w]++; counts[w] > count || counts[w] == count && w > width {
			width, count = w, counts[w]
		}
	}
	return width, count
}

// isOneColumn recognises one name above cells that were cut at a decimal comma,
// or at the space in a label.
func isOneColumn(records []record, t trial) bool {
	if len(records[0].cells) > 1 || t.separator != ',' && t.separator != whitespace {
		return false
	}
	if t.separator == whitespace && t.numeric <= 0.5 && !records[1].quoted && !records[1].afterGap {
		return true
	}
	return !slices.ContainsFunc(records[1:], func(row record) bool {
		return row.quoted || classify(strings.Join(row.cells, string(t.separator))) == word
	})
}
