package data

import (
	"cmp"
	"encoding/json"
	"math"
	"strconv"
	"strings"
)

// stanJSON reads an object of scalars and arrays. encoding/json cannot do it: it
// refuses the bare NaN and Infinity that Stan accepts and Python writes.
func (r *reader) stanJSON(text string) ([]*Variable, error) {
	s := &scanner{reader: r, text: text, line: 1}
	if !s.accept("{") {
		return nil, s.expected(`a JSON object, as in {"y": [1, 2]}`)
	}
	var variables []*Variable
	err := s.members(func(name string) error {
		if name == "" {
			return s.fail("this variable has an empty name")
		}
		v, err := s.jsonVariable(name)
		variables = append(variables, v)
		return err
	})
	if err == nil && !s.atEnd() {
		err = s.expected("nothing after the closing }")
	}
	return variables, err
}

func (s *scanner) members(value func(name string) error) error {
	return s.list("}", func() error {
		if s.peek() != '"' {
			return s.expected("a name in double quotes")
		}
		name, err := s.jsonString()
		if err != nil {
			return err
		}
		if !s.accept(":") {
			return s.expected("a colon")
		}
		return value(tidy(name))
	})
}

func (s *scanner) jsonString() (string, error) {
	literal, err := s.quoted()
	if err != nil {
		return "", err
	}
	text := literal[1 : len(literal)-1]
	if strings.Contains(text, `\`) && json.Unmarshal([]byte(literal), &text) != nil {
		s.at -= len(literal)
		return "", s.fail(`this string has a bad escape; write a backslash as \\`)
	}
	return text, nil
}

// jsonArray is a value of any depth, flattened in row-major order.
type jsonArray struct {
	elements
	// dims holds the length of the first array at each depth, or -1 until it ends.
	dims []int
	// rowLines holds the line of each item of the outermost array.
	rowLines []int
	// fault says why the value is not rectangular, as first seen on faultLine.
	fault     string
	faultLine int
}

func (a *jsonArray) spoil(line int, fault string) {
	a.fault, a.faultLine = cmp.Or(a.fault, fault), cmp.Or(a.faultLine, line)
}

const ragged = "has rows of different lengths; make them equal, with null for a missing value"

func (s *scanner) jsonVariable(name string) (*Variable, error) {
	v := &Variable{Name: name, Origin: Origin{File: s.file, Lines: []int{s.line}}}
	var a jsonArray
	if err := s.jsonValue(&a, 0); err != nil {
		return nil, err
	}
	if a.fault != "" {
		v.Origin.Lines[0] = a.faultLine
		v.refuse(a.fault)
		return v, nil
	}
	if rows := a.rowLines; len(a.values) > 0 && len(rows) > 0 {
		if v.Origin.Lines = rows; rows[0] == rows[len(rows)-1] {
			v.Origin.Lines = []int{rows[0]}
		}
	}
	v.Dims = a.dims
	a.fill(v)
	return v, nil
}

func (s *scanner) jsonValue(a *jsonArray, depth int) error {
	if err := s.reserve(1); err != nil {
		return err
	}
	next := s.peek()
	if depth == 1 {
		a.rowLines = append(a.rowLines, s.line)
	}
	switch next {
	case '[':
		return s.jsonItems(a, depth)
	case '{':
		a.spoil(s.line, "holds a JSON object, and only numbers, text and arrays of them can be used")
		s.at++
		return s.members(func(string) error { return s.jsonValue(new(jsonArray), 0) })
	}
	if depth != len(a.dims) {
		a.spoil(s.line, ragged)
	}
	return s.jsonScalar(&a.elements)
}

func (s *scanner) jsonItems(a *jsonArray, depth int) error {
	line, length := s.line, 0
	if depth == len(a.dims) {
		if len(a.values) > 0 {
			a.spoil(line, ragged)
		}
		a.dims = append(a.dims, -1)
	}
	s.at++
	err := s.list("]", func() error {
		length++
		return s.jsonValue(a, depth+1)
	})
	if a.dims[depth] < 0 {
		a.dims[depth] = length
	} else if a.dims[depth] != length {
		a.spoil(line, ragged)
	}
	return err
}

func (s *scanner) jsonScalar(e *elements) error {
	if s.peek() == '"' {
		text, err := s.jsonString()
		if x, ok := nonFinite(text); ok {
			e.addNumber(x, "")
		} else {
			e.addString(text)
		}
		return err
	}
	written := s.word()
	x, ok := nonFinite(written)
	switch {
	case ok:
	case written == "null":
		x = math.NaN()
	case written == "true":
		x = 1
	case written == "false":
	default:
		var err error
		if x, err = strconv.ParseFloat(written, 64); err != nil || strings.ContainsAny(written, "xX_") {
			s.at -= len(written)
			return s.expected("a number of ordinary size, a string or an array")
		}
	}
	e.addNumber(x, written)
	return nil
}

// nonFinite reads Stan's spellings, and the "NA" that R's jsonlite writes.
func nonFinite(text string) (x float64, ok bool) {
	switch text {
	case "NaN", "nan", "NA":
		return math.NaN(), true
	case "Inf", "+Inf", "inf", "+inf", "Infinity", "+Infinity":
		return math.Inf(1), true
	case "-Inf", "-inf", "-Infinity":
		return math.Inf(-1), true
	}
	return 0, false
}
