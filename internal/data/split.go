package data

import (
	"strings"
)

// record is a row of a table that is not wholly empty. Its cells are tidy.
type record struct {
	line  int
	cells []string
	// quoted says that the first cell was in quotes.
	quoted bool
	// afterGap says that an empty row came just before.
	afterGap bool
}

// Separators that are not a character of their own.
const (
	whitespace   = ' '
	singleColumn = '\n'
)

// splitter cuts text into records. Unlike encoding/csv it allows padding around
// quotes, runs of spaces as a separator and R's \", and it copies no cell.
type splitter struct {
	*reader
	rest      string
	line      int
	separator byte
	// stops holds the characters that end a cell, and padding those skipped before one.
	stops, padding string
}

// split returns the first records of text, or all of them if most is negative.
// With an error it returns the records before it.
func (r *reader) split(text string, separator byte, most int) ([]record, error) {
	s := splitter{reader: r, rest: text, line: 1, separator: separator, stops: string(separator) + "\n", padding: " \t"}
	switch separator {
	case whitespace:
		s.stops += "\t"
	case '\t':
		s.padding = " "
	}
	var records []record
	width, cells, gap := 0, 0, false
	for s.rest != "" && len(records) != most {
		next, err := s.record(width)
		if err != nil {
			return records, err
		}
		// A lone "" is how a table of one column writes a missing value.
		if filled(next.cells) == 0 && (len(next.cells) > 1 || !next.quoted) {
			gap = true
			continue
		}
		next.afterGap, gap, width = gap, false, len(next.cells)
		records = append(records, next)
		cells += width
		if err := r.checkCells(float64(cells)); err != nil {
			return records, err
		}
	}
	return records, nil
}

func filled(cells []string) int {
	n := 0
	for _, cell := range cells {
		if cell != "" {
			n++
		}
	}
	return n
}

func (s *splitter) record(expectedWidth int) (record, error) {
	next := record{line: s.line}
	s.skipPadding()
	if !s.atLineEnd() {
		next.quoted, next.cells = s.rest[0] == '"', make([]string, 0, min(expectedWidth, len(s.rest)))
		for {
			cell, err := s.cell(len(next.cells) + 1)
			if err != nil {
				return next, err
			}
			next.cells = append(next.cells, tidy(cell))
			if s.skipPadding(); s.atLineEnd() {
				break
			}
			if s.separator != whitespace {
				s.rest = s.rest[1:]
				s.skipPadding()
			}
			if err := s.checkCells(float64(len(next.cells))); err != nil {
				return next, err
			}
		}
	}
	s.rest = strings.TrimPrefix(s.rest, "\n")
	s.line++
	return next, nil
}

func (s *splitter) atLineEnd() bool { return s.rest == "" || s.rest[0] == '\n' }

func (s *splitter) skipPadding() {
	if s.rest != "" && s.rest[0] <= ' ' {
		s.rest = strings.TrimLeft(s.rest, s.padding)
	}
}

func (s *splitter) cell(column int) (string, error) {
	if strings.HasPrefix(s.rest, `"`) {
		return s.quotedCell(column)
	}
	end := strings.IndexAny(s.rest, s.stops)
	if end < 0 {
		end = len(s.rest)
	}
	cell := s.rest[:end]
	s.rest = s.rest[end:]
	return cell, nil
}

func (s *splitter) quotedCell(column int) (string, error) {
	var unescaped []byte
	rest := s.rest[1:]
	for {
		part, after, closed := strings.Cut(rest, `"`)
		switch {
		case !closed:
			return "", s.errorAt(s.line, column, "the quote that opens this cell is never closed")
		case s.endsCell(after):
			s.line += strings.Count(s.rest[:len(s.rest)-len(after)], "\n")
			if s.rest = after; unescaped != nil {
				part = string(unescaped) + part
			}
			return part, nil
		case strings.HasSuffix(part, `\`):
			part, rest = part[:len(part)-1], after
		case after[0] == '"':
			rest = after[1:]
		default:
			return "", s.errorAt(s.line, column, `text follows the quote that closes this cell; write a quote inside quotes as ""`)
		}
		unescaped = append(append(unescaped, part...), '"')
	}
}

func (s *splitter) endsCell(rest string) bool {
	if s.separator != whitespace {
		rest = strings.TrimLeft(rest, s.padding)
	}
	return rest == "" || strings.IndexByte(s.stops, rest[0]) >= 0
}
