package data

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// mark is a decimal mark. The other of the two may separate thousands.
type mark uint8

const (
	point mark = iota
	comma
	unknownMark
)

func (m mark) other() mark { return 1 - m }

func (m mark) symbol() byte {
	if m == comma {
		return ','
	}
	return '.'
}

func (r *reader) chosenMark() (mark, error) {
	switch r.Decimal {
	case "":
		return unknownMark, nil
	case ".", "point":
		return point, nil
	case ",", "comma":
		return comma, nil
	}
	return unknownMark, fmt.Errorf("--decimal %s is not known; give point or comma", quote(r.Decimal))
}

// kind is what a cell can be, judged alone.
type kind uint8

const (
	word kind = iota
	missing
	neutral      // the same number under either mark: 12, 1e3, 1 234, Inf, TRUE
	onlyPoint    // 1.5
	onlyComma    // 1,5
	groupedPoint // 1,234.5 and 1,234,567
	groupedComma // 1.234,5 and 1.234.567
	eitherPoint  // 1.234, a thousand times more if the mark is a comma
	eitherComma  // 1,234
	kinds
)

func (k kind) isNumber() bool { return k >= neutral }

// needs returns the only mark under which a cell is a number, if there is one.
func (k kind) needs() mark {
	switch k {
	case onlyPoint, groupedPoint:
		return point
	case onlyComma, groupedComma:
		return comma
	}
	return unknownMark
}

func classify(cell string) kind {
	cell = plainSigns(cell)
	asPoint, pointGroups := fits(cell, point)
	asComma, commaGroups := fits(cell, comma)
	switch {
	case asPoint && asComma && commaGroups:
		return eitherPoint
	case asPoint && asComma && pointGroups:
		return eitherComma
	case asPoint && asComma:
		return neutral
	case asPoint && pointGroups:
		return groupedPoint
	case asPoint:
		return onlyPoint
	case asComma && commaGroups:
		return groupedComma
	case asComma:
		return onlyComma
	}
	switch x, ok := namedNumber(cell); {
	case !ok:
		return word
	case math.IsNaN(x):
		return missing
	}
	return neutral
}

func namedNumber(cell string) (x float64, ok bool) {
	if len(cell) > len("-infinity") {
		return 0, false
	}
	switch strings.ToLower(cell) {
	case "", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "null", ".":
		return math.NaN(), true
	case "true":
		return 1, true
	case "false":
		return 0, true
	case "inf", "+inf", "infinity", "+infinity":
		return math.Inf(1), true
	case "-inf", "-infinity":
		return math.Inf(-1), true
	}
	return 0, false
}

// plainSigns replaces typographic and full-width signs and digits. Unicode's
// compatibility form would go too far, and turn 10² into 102.
func plainSigns(cell string) string {
	if utf8.RuneCountInString(cell) == len(cell) {
		return cell
	}
	return strings.Map(func(c rune) rune {
		switch c {
		case '\u2212':
			return '-'
		case '\u00A0', '\u2009', '\u202F':
			return ' '
		case '\u2019':
			return '\''
		}
		return c
	}, width.Fold.String(cell))
}

// fits reports whether cell is a decimal number under m, and whether it uses the
// other mark between thousands. A space or an apostrophe may also stand there.
func fits(cell string, m mark) (ok, groups bool) {
	s := withoutSign(cell)
	whole := leadingDigits(s)
	mayGroup := whole >= 1 && whole <= 3 && s[0] != '0'
	if s = s[whole:]; mayGroup && s != "" && (s[0] == m.other().symbol() || s[0] == ' ' || s[0] == '\'') {
		groups = s[0] == m.other().symbol()
		for separator := s[0]; s != "" && s[0] == separator && leadingDigits(s[1:]) == 3; {
			s = s[4:]
		}
	}
	fraction := 0
	if s != "" && s[0] == m.symbol() {
		if fraction = leadingDigits(s[1:]); m == comma && fraction == 0 {
			return false, false
		}
		s = s[1+fraction:]
	}
	if s != "" && (s[0] == 'e' || s[0] == 'E') && !groups {
		if exponent := withoutSign(s[1:]); exponent != "" {
			s = exponent[leadingDigits(exponent):]
		}
	}
	return s == "" && whole+fraction > 0, groups
}

func withoutSign(s string) string {
	if s != "" && (s[0] == '-' || s[0] == '+') {
		return s[1:]
	}
	return s
}

func leadingDigits(s string) int {
	n := 0
	for n < len(s) && s[n]-'0' <= 9 {
		n++
	}
	return n
}

// parseNumber reads a cell that is missing or a number under m. It fails if the
// number is beyond the range of a float64.
func parseNumber(cell string, m mark) (x float64, ok bool) {
	if cell = plainSigns(cell); !strings.ContainsAny(cell, "0123456789") {
		return namedNumber(cell)
	}
	if m == comma || strings.ContainsAny(cell, ", '") {
		cell = strings.Map(func(c rune) rune {
			switch c {
			case rune(m.symbol()):
				return '.'
			case '.', ',', ' ', '\'':
				return -1
			}
			return c
		}, cell)
	}
	x, err := strconv.ParseFloat(cell, 64)
	return x, err == nil
}

// isCode reports whether cell is an integer that a float64 would not give back
// as written.
func isCode(cell string) bool {
	const exactDigits = 15
	return len(cell) > 1 && (cell[0] == '0' || len(cell) > exactDigits) && leadingDigits(cell) == len(cell)
}
