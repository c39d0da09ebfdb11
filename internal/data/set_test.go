package data

import (
	"math"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

func TestLookup(t *testing.T) {
	s, err := Merge(mustParse(t, "a.csv", "X,Age,AGE,Y,y2\n1,5,6,7,8\n2,5,6,7,8\n3,5,6,7,8"), mustParse(t, "b.json", `{"N": 3, "Y2": 1}`))
	check(t, err)
	for name, want := range map[string]string{"Age": "Age", "y": "Y", "y\u00A0": "Y", "Y2": "Y2", "X": "X", "x": "", "n": "", "z": ""} {
		v, err := s.Lookup(name)
		if err != nil || (v == nil) != (want == "") || v != nil && v.Name != want {
			t.Errorf("%q gave %v, %v", name, v, err)
		}
	}
	_, err = s.Lookup("age")
	expectError(t, err, `could mean "Age" (column 2 of a.csv) or "AGE" (column 3 of a.csv)`)
}

func TestMerge(t *testing.T) {
	areas := mustParse(t, "2024/d.csv", ",x,y\n1,4,NA\n2,6,1")
	edges := mustParse(t, "2025/d.csv", ",from,to\n1,5,2")
	s, err := Merge(areas, edges, mustParse(t, "c.json", `{"y": [null, 1], "n": 2}`))
	check(t, err)
	if want := "column 1*[2]=[1 2] x[2]=[4 6] y[2]=[NaN 1] from[1]=[5] to[1]=[2] n[]=[2]"; show(s) != want {
		t.Errorf("got %s", show(s))
	}
	s = roundTrip(t, s)
	for pair, want := range map[[2]string]bool{{"x", "y"}: true, {"from", "to"}: true, {"x", "to"}: false, {"n", "n"}: false} {
		if mustLookup(t, s, pair[0]).SameTable(mustLookup(t, s, pair[1])) != want {
			t.Errorf("SameTable of %v is not %v", pair, want)
		}
	}
	_, err = Merge(areas, mustParse(t, "c.json", `{"y": [0, 1]}`))
	expectError(t, err, `"y" has different values in column 3 of 2024/d.csv and in c.json:1`)
}

func TestNewSetChecksVariables(t *testing.T) {
	one := []float64{1}
	for want, v := range map[string]*Variable{
		"no name":                nil,
		"dimensions [2] need 2":  {Name: "x", Dims: []int{2}, Values: one},
		"dimensions [] need 1":   {Name: "x"},
		"not those of a scalar":  {Name: "x", Dims: []int{-1, -1}, Values: one},
		"both numbers and text":  {Name: "x", Dims: []int{2}, Values: one, Text: []string{"a"}},
		"2 column names":         {Name: "x", Dims: []int{1, 1}, Values: one, ColumnNames: []string{"a", "b"}},
		"text that is not UTF-8": {Name: "x", Text: []string{"\xff"}},
	} {
		_, err := NewSet(v)
		expectError(t, err, want)
	}
}

func roundTrip(tb testing.TB, s *Set) *Set {
	tb.Helper()
	var stored strings.Builder
	check(tb, s.Encode(&stored))
	decoded, err := Decode(strings.NewReader(stored.String()))
	check(tb, err)
	return decoded
}

func sameVariables(tb testing.TB, got, want *Set) {
	tb.Helper()
	sameBits := cmp.Comparer(func(a, b float64) bool {
		return math.Float64bits(a) == math.Float64bits(b) || math.IsNaN(a) && math.IsNaN(b)
	})
	if diff := cmp.Diff(want.Variables(), got.Variables(), sameBits, cmpopts.EquateEmpty()); diff != "" {
		tb.Error(diff)
	}
}

// Run directories hold this format, so this text must never change.
const storedFormatOne = `{"format":1,"variables":[` +
	`{"name":"x","dims":[2,3],"values":[0.1,-0,null,"+Inf","-Inf",5e-324],"column_names":["a","b","c"]},` +
	`{"name":"id","dims":[3],"values":[1,2,3],"spelling":["01","02","03"],"index":true,"file":"d.csv","table":1,"column":1,"lines":[[2,2],[7,1]]},` +
	`{"name":"g","text":["Åbo"],"doubt":"d.csv:2: why","file":"d.csv","lines":[[2,1]]}]}` + "\n"

func TestStoredFormat(t *testing.T) {
	from := func(file string) *Set {
		s, err := NewSet(
			&Variable{Name: "x", Dims: []int{2, 3}, ColumnNames: []string{"a", "b", "c"},
				Values: []float64{0.1, math.Copysign(0, -1), math.NaN(), math.Inf(1), math.Inf(-1), 5e-324}},
			&Variable{Name: "id", Dims: []int{3}, Values: []float64{1, 2, 3}, Spelling: []string{"01", "02", "03"}, Index: true,
				Origin: Origin{File: file, Table: 1, Column: 1, Lines: []int{2, 3, 7}}},
			&Variable{Name: "g", Text: []string{"Åbo"}, Doubt: file + ":2: why", Origin: Origin{File: file, Lines: []int{2}}})
		check(t, err)
		return s
	}
	var stored strings.Builder
	if check(t, from("/home/private/d.csv").Encode(&stored)); stored.String() != storedFormatOne {
		t.Errorf("got %s", &stored)
	}
	decoded, err := Decode(strings.NewReader(storedFormatOne))
	check(t, err)
	sameVariables(t, decoded, from("d.csv"))
}

func TestDecodeRefusesDamage(t *testing.T) {
	for stored, want := range map[string]string{
		storedFormatOne[:100]:        "damaged",
		`{}`:                         "no format number",
		`{"format":2,"variables":3}`: "needs a newer",
		strings.Replace(storedFormatOne, "0.1,", "", 1):            "has 5 elements",
		strings.Replace(storedFormatOne, "0.1", "[1]", 1):          "damaged",
		strings.Replace(storedFormatOne, "[7,1]", "[7,999999]", 1): "more lines than elements",
	} {
		_, err := Decode(strings.NewReader(stored))
		expectError(t, err, want)
	}
}
