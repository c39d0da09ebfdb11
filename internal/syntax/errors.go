package syntax

import (
	"fmt"
	"strings"
	"unicode"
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
