package syntax

import (
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

type tokenKind uint8

const (
	endOfLine tokenKind = iota
	endOfFile
	word
	quotedName
	quotedText
	number
	symbol
)

type token struct {
	kind       tokenKind
	text       string
	value      float64
	start, end int
}

func (t token) String() string {
	if t.kind == endOfLine || t.kind == endOfFile {
		return "the end of the line"
	}
	return strconv.Quote(excerpt(t.text))
}

var (
	numberPattern = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?`)
	wordPattern   = regexp.MustCompile(`^[\pL_][\pL\pN_.]*`)
	symbolPattern = regexp.MustCompile(`^([<>=!]=|[-+*/^~=<>,()\[\]])`)
)

// IsPlainName reports whether name can be written without back-quotes.
func IsPlainName(name string) bool { return name != "" && wordPattern.FindString(name) == name }

// scan splits the text into tokens. A line break is a token unless it falls
// inside brackets or after an operator.
func scan(source *Source) ([]token, error) {
	var tokens, open []token
	continues := true
	for at := 0; at < len(source.Text); {
		rest := source.Text[at:]
		r, size := utf8.DecodeRuneInString(rest)
		switch {
		case r == '#':
			comment, _, _ := strings.Cut(rest, "\n")
			at += len(comment)
		case r == '\n' && len(open) == 0 && !continues:
			tokens = append(tokens, token{kind: endOfLine, start: at, end: at})
			continues = true
			at++
		case unicode.IsSpace(r):
			at += size
		default:
			t, err := scanToken(Pos{source, at})
			if err != nil {
				return nil, err
			}
			closes := t.is(")") || t.is("]")
			if t.is("(") || t.is("[") {
				open = append(open, t)
			} else if closes && len(open) > 0 {
				open = open[:len(open)-1]
			}
			continues = t.kind == symbol && !closes
			tokens, at = append(tokens, t), t.end
		}
	}
	if len(open) > 0 {
		return nil, Pos{source, open[0].start}.Errorf("syntax error: this %s is never closed", open[0])
	}
	end := 0
	if len(tokens) > 0 {
		end = tokens[len(tokens)-1].end
	}
	return append(tokens, token{kind: endOfFile, start: end, end: end}), nil
}

func (t token) is(text string) bool { return t.kind == symbol && t.text == text }

func scanToken(at Pos) (token, error) {
	rest := at.Source.Text[at.Offset:]
	found := func(kind tokenKind, text string, length int) token {
		return token{kind: kind, text: text, start: at.Offset, end: at.Offset + length}
	}
	if text := numberPattern.FindString(rest); text != "" {
		t := found(number, text, len(text))
		var err error
		if t.value, err = strconv.ParseFloat(text, 64); err != nil {
			return t, at.Errorf("the number %s is too large", t)
		}
		return t, nil
	}
	if text := wordPattern.FindString(rest); text != "" {
		return found(word, text, len(text)), nil
	}
	if text := symbolPattern.FindString(rest); text != "" {
		return found(symbol, text, len(text)), nil
	}
	if quote := rest[:1]; quote == "`" || quote == `"` {
		text, _, closed := strings.Cut(rest[1:], quote)
		if !closed || strings.Contains(text, "\n") {
			return token{}, at.Errorf("syntax error: this %s is never closed", quote)
		}
		if quote == "`" {
			return found(quotedName, text, len(text)+2), nil
		}
		return found(quotedText, text, len(text)+2), nil
	}
	r, _ := utf8.DecodeRuneInString(rest)
	switch r {
	case ';':
		return token{}, at.syntaxError("a statement ends with its line, not with ';'")
	case 0, utf8.RuneError:
		return token{}, at.Errorf("syntax error: this is not UTF-8 text")
	}
	return token{}, at.syntaxError("unexpected character " + strconv.QuoteRune(r))
}
