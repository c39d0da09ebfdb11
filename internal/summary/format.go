package summary

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

const (
	lineWidth  = 100
	labelWidth = 32
	listLength = 8
)

// unprintable is true of all that could steer a terminal: control characters,
// changes of writing direction and line separators.
func unprintable(r rune) bool {
	return !unicode.IsGraphic(r)
}

// Printable spells out such characters, and replaces bytes that are not UTF-8.
func Printable(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unprintable(r) {
			out.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

// shortLabel keeps both ends of a long label, as either may tell labels apart.
func shortLabel(label string) string {
	runes := []rune(Printable(label))
	if len(runes) <= labelWidth {
		return string(runes)
	}
	return string(runes[:labelWidth/2]) + "..." + string(runes[len(runes)-(labelWidth/2-3):])
}

func (v *Variable) display() string {
	if v.Label == "" {
		return v.Name
	}
	return v.Name + " " + shortLabel(v.Label)
}

func plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

func shortList(items []string) string {
	if len(items) > listLength {
		return fmt.Sprintf("%s and %d more", strings.Join(items[:listLength], ", "), len(items)-listLength)
	}
	return strings.Join(items, ", ")
}

func fixed(n Number, decimals int) string {
	if math.IsNaN(float64(n)) {
		return "-"
	}
	return strconv.FormatFloat(float64(n), 'f', decimals, 64)
}

// significant gives n to so many digits, with an exponent only if it is extreme.
func significant(n Number, digits int) string {
	switch size := math.Abs(float64(n)); {
	case size == 0 || math.IsNaN(size):
		return fixed(n, 0)
	case size < 1e-4 || size >= 1e7:
		return strconv.FormatFloat(float64(n), 'e', digits-1, 64)
	default:
		return fixed(n, max(0, digits-1-int(math.Floor(math.Log10(size)))))
	}
}

// located gives a mean or quantile to 4 digits, or to as many as it takes to
// show differences of a tenth of sd.
func located(n, sd Number) string {
	digits := 4
	if needed := math.Ceil(math.Log10(math.Abs(float64(n/sd)))) + 2; needed > 4 && needed < 16 {
		digits = int(needed)
	}
	return significant(n, digits)
}

// cells returns the width of text on a terminal.
func cells(text string) int {
	n := 0
	for _, r := range text {
		if kind := width.LookupRune(r).Kind(); kind == width.EastAsianWide || kind == width.EastAsianFullwidth {
			n += 2
		} else if !unicode.Is(unicode.Mn, r) {
			n++
		}
	}
	return n
}

// writeTable aligns the first column left and the others right. A row of one
// cell is a remark, and takes no part in the alignment.
func writeTable(w io.Writer, rows [][]string) {
	widths := make([]int, len(rows[0]))
	for _, row := range rows {
		for i := 0; len(row) > 1 && i < len(row); i++ {
			widths[i] = max(widths[i], cells(row[i]))
		}
	}
	fmt.Fprintln(w)
	for _, row := range rows {
		fmt.Fprint(w, row[0])
		gap := widths[0] - cells(row[0])
		for i, cell := range row[1:] {
			fmt.Fprint(w, strings.Repeat(" ", gap+2+widths[i+1]-cells(cell)), cell)
			gap = 0
		}
		fmt.Fprintln(w)
	}
}

// writeParagraph wraps text after a blank line, and indents all lines but the first.
func writeParagraph(w io.Writer, text string) {
	column, separator := 0, "\n"
	for word := range strings.FieldsSeq(text) {
		if column > 0 && column+cells(word) > lineWidth {
			column, separator = 2, "\n  "
		}
		fmt.Fprint(w, separator, word)
		column, separator = column+cells(word)+1, " "
	}
	fmt.Fprintln(w)
}
