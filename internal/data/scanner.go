package data

import (
	"fmt"
	"math"
	"strings"
	"unicode/utf8"
)

// scanner is the part of parsing that JSON and R dumps share.
type scanner struct {
	*reader
	text     string
	at, line int
	// comment starts a comment, unless it is 0.
	comment      byte
	depth, cells int
}

// peek skips white space and returns the next byte, or 0 at the end.
func (s *scanner) peek() byte {
	for ; s.at < len(s.text); s.at++ {
		switch c := s.text[s.at]; {
		case c == ' ' || c == '\t':
		case c == '\n':
			s.line++
		case c == s.comment && c != 0:
			comment, _, _ := strings.Cut(s.text[s.at:], "\n")
			s.at += len(comment) - 1
		default:
			return c
		}
	}
	return 0
}

func (s *scanner) atEnd() bool { return s.peek() == 0 && s.at == len(s.text) }

func (s *scanner) accept(token string) bool {
	found := s.peek() == token[0] && strings.HasPrefix(s.text[s.at:], token)
	if found {
		s.at += len(token)
	}
	return found
}

// word reads a name or a number, or returns "".
func (s *scanner) word() string {
	s.peek()
	start := s.at
	for ; s.at < len(s.text); s.at++ {
		c := s.text[s.at]
		if c-'0' <= 9 || c|0x20-'a' < 26 || c == '.' || c == '_' || c >= utf8.RuneSelf {
			continue
		}
		if c != '-' && c != '+' || s.at > start && strings.IndexByte("eEpP", s.text[s.at-1]) < 0 {
			break
		}
	}
	return s.text[start:s.at]
}

// quoted reads a string that starts here, and returns it with its quotes.
func (s *scanner) quoted() (string, error) {
	for end := s.at + 1; end < len(s.text) && s.text[end] != '\n'; end++ {
		switch s.text[end] {
		case '\\':
			end++
		case s.text[s.at]:
			literal := s.text[s.at : end+1]
			s.at = end + 1
			return literal, nil
		}
	}
	return "", s.fail("this quote is not closed on its line")
}

// list calls item for each of the comma-separated items before closer.
func (s *scanner) list(closer string, item func() error) error {
	if s.depth++; s.depth > maxDepth {
		return s.fail("brackets are nested more than %d deep", maxDepth)
	}
	for first := true; !s.accept(closer); first = false {
		if !first && !s.accept(",") {
			return s.expected("a comma or " + closer)
		}
		if s.peek() == closer[0] {
			return s.fail("a comma comes just before this %s; remove it", closer)
		}
		if err := item(); err != nil {
			return err
		}
	}
	s.depth--
	return nil
}

// reserve counts n more elements against the limit, before room is made for them.
func (s *scanner) reserve(n float64) error {
	if err := s.checkCells(float64(s.cells) + n); err != nil {
		return err
	}
	s.cells += int(n)
	return nil
}

func (s *scanner) fail(format string, args ...any) error {
	before := s.text[:s.at]
	return s.errorAt(s.line, 1+utf8.RuneCountInString(before[strings.LastIndexByte(before, '\n')+1:]), format, args...)
}

func (s *scanner) expected(what string) error {
	if s.atEnd() {
		return s.fail("expected %s, but the file ends here; was it cut short?", what)
	}
	found, _, _ := strings.Cut(s.text[s.at:], "\n")
	return s.fail("expected %s, but found %s", what, quote(found))
}

// elements collects the numbers and strings of one variable.
type elements struct {
	values []float64
	// labels is nil until an element is a string or a code. From then on it holds
	// those as written, and "" for the others.
	labels []string
	// words counts the strings, and numbers the other elements that are not missing.
	words, numbers int
	firstWord      int
}

func (e *elements) addNumber(x float64, written string) {
	if !math.IsNaN(x) {
		e.numbers++
	}
	if !isCode(written) {
		written = ""
	}
	e.add(x, written)
}

func (e *elements) addString(text string) {
	if e.words++; e.words == 1 {
		e.firstWord = len(e.values)
	}
	e.add(math.NaN(), tidy(text))
}

func (e *elements) add(x float64, written string) {
	if e.labels == nil && (written != "" || e.words > 0) {
		e.labels = make([]string, len(e.values), len(e.values)+1)
	}
	if e.values = append(e.values, x); e.labels != nil {
		e.labels = append(e.labels, written)
	}
}

// fill completes v, whose Dims and Origin are set, with the elements.
func (e *elements) fill(v *Variable) {
	for i, written := range e.labels {
		if written == "" {
			e.labels[i] = label(e.values[i])
		}
	}
	switch {
	case len(v.Dims) > 2:
		v.refuse(fmt.Sprintf("has %d dimensions, and only scalars, vectors and matrices can be used", len(v.Dims)))
	case e.words == 0:
		if v.Values, v.Spelling = e.values, e.labels; v.Values == nil {
			v.Values = []float64{}
		}
	default:
		if v.Text = e.labels; e.numbers > 0 {
			v.Doubt = fmt.Sprintf("%s: element %d of %s is the text %s among numbers; correct it, or mark it as missing",
				v.Where(e.firstWord), e.firstWord+1, v.Name, quote(e.labels[e.firstWord]))
		}
	}
}

// refuse marks v as having a shape that cannot be used.
func (v *Variable) refuse(reason string) {
	v.Dims, v.Origin.Lines = nil, v.Origin.Lines[:1]
	v.Doubt = fmt.Sprintf("%s: %s %s", v.Where(0), v.Name, reason)
}
