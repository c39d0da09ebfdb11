package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"

	"github.com/lgm-gpu/lgm"
)

// The library reads an option of 0 as "the default". These flags refuse a 0 that the
// user typed, so that it is never replaced in silence.

// countFlag is a whole number with a least value.
type countFlag struct {
	value *int
	least int
}

func (f *countFlag) Type() string   { return "int" }
func (f *countFlag) String() string { return strconv.Itoa(*f.value) }

func (f *countFlag) Set(text string) error {
	v, err := strconv.Atoi(text)
	if err != nil || v < f.least {
		return fmt.Errorf("it must be a whole number, %d or more", f.least)
	}
	*f.value = v
	return nil
}

// fractionFlag is a number strictly between 0 and 1.
type fractionFlag struct{ value *float64 }

func (f *fractionFlag) Type() string   { return "float" }
func (f *fractionFlag) String() string { return fmt.Sprint(*f.value) }

func (f *fractionFlag) Set(text string) error {
	v, err := strconv.ParseFloat(text, 64)
	if err != nil || !(v > 0 && v < 1) {
		return errors.New("it must be a number strictly between 0 and 1")
	}
	*f.value = v
	return nil
}

// namedValues is JSON for parameter values: in the order declared, scalars as numbers.
type namedValues struct {
	parameters []lgm.Parameter
	values     lgm.Values
}

func (n namedValues) MarshalJSON() ([]byte, error) {
	if n.values == nil {
		return []byte("null"), nil
	}
	var members [][]byte
	for _, p := range n.parameters {
		value, err := json.Marshal(n.values[p.Name])
		if err != nil {
			return nil, err
		}
		if p.Scalar {
			value = bytes.Trim(value, "[]")
		}
		members = append(members, fmt.Appendf(nil, `"%s":%s`, p.Name, value))
	}
	return fmt.Appendf(nil, "{%s}", bytes.Join(members, []byte(","))), nil
}

func writeJSON[T any](w io.Writer, value T) error { return json.NewEncoder(w).Encode(value) }
