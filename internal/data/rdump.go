package data

import (
	"math"
	"strconv"
	"strings"
	"unicode/utf8"
)

// rDump reads assignments as R's dump and rstan's stan_rdump write them. Nothing
// is evaluated but literals, ranges and the calls that rCall knows.
func (r *reader) rDump(text string) ([]*Variable, error) {
	s := &scanner{reader: r, text: text, line: 1, comment: '#'}
	var variables []*Variable
	for !s.atEnd() {
		line := s.line
		name, ok := s.rName("<-", "=")
		if !ok {
			return nil, s.expected("an assignment, as in y <- c(1, 2)")
		}
		value := new(rValue)
		if err := s.rExpression(value); err != nil {
			return nil, err
		}
		variables = append(variables, value.variable(name, Origin{File: r.file, Lines: []int{line}}))
		s.accept(";")
	}
	return variables, nil
}

// rName reads a name and one of the operators, or else reads nothing.
func (s *scanner) rName(operators ...string) (name string, ok bool) {
	next := s.peek()
	at, line := s.at, s.line
	if next == '"' || next == '\'' || next == '`' {
		name, _ = s.rString() // What is not a name is read again, as a value.
	} else if next > '9' || next == '.' {
		name = s.word()
	}
	name = tidy(name)
	for _, operator := range operators {
		if name != "" && s.accept(operator) {
			return name, true
		}
	}
	s.at, s.line = at, line
	return "", false
}

func (s *scanner) rString() (string, error) {
	literal, err := s.quoted()
	if err != nil {
		return "", err
	}
	var text []byte
	for rest := literal[1 : len(literal)-1]; rest != ""; {
		if len(rest) > 1 && rest[0] == '\\' && strings.IndexByte("\"'`", rest[1]) >= 0 {
			text, rest = append(text, rest[1]), rest[2:]
			continue
		}
		c, multibyte, tail, err := strconv.UnquoteChar(rest, 0)
		if err != nil {
			s.at -= len(literal)
			return "", s.fail("this string has a bad escape")
		}
		if rest = tail; multibyte {
			text = utf8.AppendRune(text, c)
		} else {
			text = append(text, byte(c))
		}
	}
	return repair(string(text)), nil
}

// rExpression adds the elements of the next expression to v.
func (s *scanner) rExpression(v *rValue) error {
	if err := s.reserve(1); err != nil {
		return err
	}
	if next := s.peek(); next == '"' || next == '\'' {
		text, err := s.rString()
		v.addString(text)
		return err
	}
	at := s.at
	if name := s.word(); name == "NULL" {
		v.vector = true
		return nil
	} else if name != "" && strings.HasPrefix(s.text[s.at:], "(") {
		s.at++
		return s.rCall(name, v)
	}
	s.at = at
	x, written, err := s.rNumber()
	if err != nil {
		return err
	}
	if !s.accept(":") {
		v.addNumber(x, written)
		return nil
	}
	last, _, err := s.rNumber()
	if err != nil {
		return err
	}
	return s.rSequence(v, x, math.Copysign(1, last-x), math.Floor(math.Abs(last-x))+1)
}

func (s *scanner) rNumber() (x float64, written string, err error) {
	switch written = s.word(); written {
	case "NA", "NA_integer_", "NA_real_", "NA_character_":
		return math.NaN(), written, nil
	case "TRUE", "T":
		return 1, written, nil
	case "FALSE", "F":
		return 0, written, nil
	}
	if x, err = strconv.ParseFloat(strings.TrimSuffix(written, "L"), 64); err != nil || strings.Contains(written, "_") {
		s.at -= len(written)
		return 0, "", s.expected("a number of ordinary size, a string, c(...) or structure(...)")
	}
	return x, written, nil
}

func (s *scanner) rSequence(v *rValue, first, step, length float64) error {
	if !isCount(length) {
		return s.fail("the sequence before this has no finite length")
	}
	if err := s.reserve(length); err != nil {
		return err
	}
	v.vector = true
	for i := range int(length) {
		v.addNumber(first+step*float64(i), "")
	}
	return nil
}

func isCount(x float64) bool { return x >= 0 && x == math.Trunc(x) && !math.IsInf(x, 0) }

// rCall reads the arguments of a call, whose opening bracket has been read.
func (s *scanner) rCall(function string, v *rValue) error {
	if function == "c" {
		err := s.list(")", func() error {
			s.rName("=")
			return s.rExpression(v)
		})
		if v.dims != nil || v.levels != nil {
			v.fault = "joins matrices or factors with c()"
		}
		v.vector = true
		return err
	}
	var names []string
	var arguments []*rValue
	err := s.list(")", func() error {
		name, _ := s.rName("=")
		argument := new(rValue)
		if function == "structure" && len(arguments) == 0 {
			argument = v
		}
		names, arguments = append(names, name), append(arguments, argument)
		return s.rExpression(argument)
	})
	if err != nil {
		return err
	}
	switch isZeros := function == "integer" || function == "double" || function == "numeric" || function == "logical"; {
	case function == "structure" && len(names) > 0 && names[0] == "":
		for i := 1; i < len(names); i++ {
			v.setAttribute(names[i], arguments[i])
		}
	case isZeros && len(arguments) == 0:
		v.vector = true
	case isZeros && len(arguments) == 1 && len(arguments[0].values) == 1:
		return s.rSequence(v, 0, 0, arguments[0].values[0])
	case function == "list":
		v.items, v.fault = arguments, "is a list or data frame; dump its parts one by one, or use write.csv"
	default:
		v.fault = "is made by " + function + "(), which is not evaluated; write the file with R's dump"
	}
	return nil
}
