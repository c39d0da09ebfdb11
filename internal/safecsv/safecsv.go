// Package safecsv keeps names and labels from being run as formulas when a
// spreadsheet opens a CSV file. Quoting, which encoding/csv does, is not enough.
package safecsv

import (
	"regexp"
	"strings"
	"unicode"
)

// formulaStarts has the full-width forms too, which East Asian editions of Excel accept.
const formulaStarts = "=+-@＝＋－＠"

var number = regexp.MustCompile(`^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$`)

// Text returns cell with an apostrophe in front if a spreadsheet could take it for
// a formula. Anything else, a signed number included, comes back as it is.
func Text(cell string) string {
	for _, r := range cell {
		if r == '\t' || r == '\r' || strings.ContainsRune(formulaStarts, r) && !number.MatchString(cell) {
			return "'" + cell
		}
		if !unicode.IsSpace(r) {
			break
		}
	}
	return cell
}
