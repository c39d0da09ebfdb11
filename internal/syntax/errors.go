package syntax

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Source is a named piece of text.
type Source struct {
	Name, Text string
}

// Pos is a place in a Source.
type Pos struct {
	Source *Source
	Offset int
}

// Error is a fault at a place in a model.
type Error struct {
	Pos   Pos
	Cause error
}

// Errorf returns an *Error at p.
func (p Pos) Errorf(format string, args ...any) error {
	return &Error{Pos: p, Cause: fmt.Errorf(format, args...)}
}

// Line returns the 1-based line of p.
func (p Pos) Line() int { return 1 + strings.Count(p.Source.Text[:p.Offset], "\n") }

func (e *Error) Unwrap() error { return e.Cause }

// Error gives file, line, column and cause, then the line with a mark under it.
func (e *Error) Error() string {
	const context = 120 // characters shown on each side of the mark
	text, offset := e.Pos.Source.Text, e.Pos.Offset
	rest, _, _ := strings.Cut(text[offset:], "\n")
	before := []rune(printable(text[strings.LastIndexByte(text[:offset], '\n')+1 : offset]))
	after := []rune(printable(rest))
	column := len(before) + 1
	before, after = before[max(0, len(before)-context):], after[:min(len(after), context)]
	return fmt.Sprintf("%s:%d:%d: %v\n    %s\n    %s^", e.Pos.Source.Name, e.Pos.Line(), column, e.Cause,
		strings.TrimRight(string(before)+string(after), " "), strings.Repeat(" ", len(before)))
}

func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}

func excerpt(text string) string {
	const most = 48
	runes := []rune(strings.Join(strings.Fields(printable(text)), " "))
	if len(runes) > most {
		return string(runes[:most-3]) + "..."
	}
	return string(runes)
}

// Suggest returns `; did you mean "x"?` for the candidate nearest to a misspelt
// name, or "" if none is near.
func Suggest(name string, candidates []string) string {
	best, least := "", 2+utf8.RuneCountInString(name)/4
	for _, candidate := range candidates {
		if candidate == name || max(len(name), len(candidate)) > 200 {
			continue
		}
		d := editDistance([]rune(strings.ToLower(name)), []rune(strings.ToLower(candidate)))
		if d < least && d < max(len(name), len(candidate)) || d == least && best != "" && candidate < best {
			best, least = candidate, d
		}
	}
	if best == "" {
		return ""
	}
	return fmt.Sprintf("; did you mean %q?", best)
}

// editDistance counts insertions, deletions, changes and swaps of neighbours.
func editDistance(a, b []rune) int {
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range b {
			change := old[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, old[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
