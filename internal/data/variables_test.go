package data

import (
	"slices"
	"testing"
)

var jsonReadings = map[string]string{
	`{}`: "",
	`{"n": 3, "x": [1.0, -2e+1, 1E-1], "e": []}`:              "n[]=[3] x[3]=[1 -20 0.1] e[0]=[]",
	`{"x": [[1, 2, 3], [4, 5, 6]], "e": [[], []]}`:            "x[2 3]=[1 2 3 4 5 6] e[2 0]=[]",
	`{"x": [NaN, "NaN", null, "NA", true, false]}`:            "x[6]=[NaN NaN NaN NaN 1 0]",
	`{"x": [Inf, "+inf", Infinity, "-Inf", -Infinity]}`:       "x[5]=[+Inf +Inf +Inf -Inf -Inf]",
	`{"g": [null, "\u00c5bo", "a\"b", "1"], "s": "\u00e5 b"}`: `g[4]=["" "Åbo" "a\"b" "1"] s[]=["å b"]`,
}

var jsonRefusals = map[string]string{
	`{"x": [[[1]]]}`:              "d.json:1: x has 3 dimensions",
	"{\"x\": [[1, 2],\n[3]]}":     "d.json:2: x has rows of different lengths",
	`{"x": [1, [2]]}`:             "rows of different lengths",
	`{"x": [[1], 2]}`:             "rows of different lengths",
	`{"x": [[], [[]]]}`:           "rows of different lengths",
	`{"x": {"1": 2, "2": [3]}}`:   "holds a JSON object",
	"{\"x\": [1,\n\"two\"]}":      `d.json:2: element 2 of x is the text "two" among numbers`,
	`{"x": ["10", "13"]}`:         "without quotes",
	`{"x": "n/a"}`:                `holds the text "n/a"`,
	"{\"x\": 1,\n\"x\": 2}":       "used twice, in d.json:1 and in d.json:2",
	"{\"x\": [1,\n 2,]}":          "d.json:2:4: a comma comes just before this ]",
	`{"x": [1 2]}`:                "d.json:1:10: expected a comma or ]",
	`{"x": [1, 2`:                 "was it cut short?",
	`{"x": 1e999}`:                `found "1e999}"`,
	`{"x": 0x1p2}`:                `found "0x1p2}"`,
	`{"x": "\q"}`:                 "bad escape",
	`{"x": "a}`:                   "not closed",
	`{"x": 1} {"x": 2}`:           "nothing after the closing }",
	`{x: 1}`:                      "a name in double quotes",
	`{"": 1}`:                     "empty name",
	`[{"x": 1}]`:                  "expected a JSON object",
	"// exported\n{\"x\": [1,2]}": `found "// exported"`,
}

func TestJSON(t *testing.T) {
	expectReadings(t, "d.json", jsonReadings)
	expectRefusals(t, "d.json", jsonRefusals)
}

var rReadings = map[string]string{
	"n <- 3L; \"m\" = -1e+03 # note\n`a b` <-\nc(7)":                        "n[]=[3] m[]=[-1000] a b[1]=[7]",
	"x<-c(1:3, 9L:8L, -1:0, 0x1.8p+1, .5)":                                  "x[9]=[1 2 3 9 8 -1 0 3 0.5]",
	"x <- c(NA, NA_real_, NaN, Inf, -Inf, TRUE, F)":                         "x[7]=[NaN NaN NaN +Inf -Inf 1 0]",
	"x <- structure(c(1, 2, 3, 4, 5, 6), .Dim = c(2L, 3L))":                 "x[2 3]=[1 3 5 2 4 6]",
	"x <- structure(1:6, dim = 3:2)":                                        "x[3 2]=[1 4 2 5 3 6]",
	"x <- structure(integer(0), .Dim = c(0, 2))":                            "x[0 2]=[]",
	"x <- double(2)\ny <- c()\nz <- c(a = 1, `b c` = 2)":                    "x[2]=[0 0] y[0]=[] z[2]=[1 2]",
	`g <- c("a\"", 'b', NA, "\u00c5", "\303\205")`:                          `g[5]=["a\"" "b" "" "Å" "Å"]`,
	`g <- structure(c(2L, NA, 1L), levels = c("a", "b"), class = "factor")`: `g[3]=["b" "" "a"]`,
}

var rRefusals = map[string]string{
	"\nx <- structure(1:8, .Dim = c(2, 2, 2))":     "d.R:2: x has 3 dimensions",
	"x <- structure(1:5, .Dim = c(2, 3))":          "has 5 elements, which do not fill the dimensions [2 3]",
	"x <- structure(1:6, .Dim = c(-2, -3))":        "do not fill",
	"x <- structure(.Data = 1:6, .Dim = c(2, 3))":  "structure(), which is not evaluated",
	"x <- matrix(1:6, nrow = 2)":                   "matrix(), which is not evaluated",
	"x <- c(1, rep(2, 3))":                         "rep(), which is not evaluated",
	"x <- c(structure(1:2, dim = 2:1), 3)":         "joins matrices",
	"x <- structure(list(a = 1), class = 'frame')": "is a list or data frame",
	"x <- structure(5e-324, class = 'integer64')":  "integer64",
	"x <- structure(3L, .Label = 'a')":             "has the code 3",
	"x <- 1:NA":                                    "no finite length",
	"x <- 2 * 3":                                   `d.R:1:8: expected an assignment, as in y <- c(1, 2), but found "* 3"`,
	"x <- 2-3":                                     "expected an assignment",
	"x <- c(1,\n y)":                               `d.R:2:2: expected a number`,
	"x <- c(1, 2":                                  "was it cut short?",
}

func TestRDump(t *testing.T) {
	expectReadings(t, "d.R", rReadings)
	expectRefusals(t, "d.R", rRefusals)
	s := mustParse(t, "d.R", `x <- structure(1:4, dim = c(2L, 2L), dimnames = list(NULL, c("a", "b")))`)
	if names := mustLookup(t, s, "x").ColumnNames; !slices.Equal(names, []string{"a", "b"}) {
		t.Errorf("got the column names %q", names)
	}
}

func TestUnusableVariablesSpareTheRest(t *testing.T) {
	for _, content := range []string{`{"a": [[[1]]], "b": {}, "x": 2}`, "a <- list(1, NULL)\nb <- new('S4')\nx <- 2"} {
		if x, err := mustLookup(t, mustParse(t, "d", content), "x").Numbers(); err != nil || !slices.Equal(x, []float64{2}) {
			t.Errorf("%q gave %v, %v", content, x, err)
		}
	}
}

func TestLabels(t *testing.T) {
	for content, want := range map[string][]string{
		"g\n3\n3.0\n1e+06\nNA\n-0\n0.25":                 {"3", "3", "1000000", "", "0", "0.25"},
		"g\n007\n7\n7.0":                                 {"007", "7", "7"},
		"g\n9007199254740993\n9007199254740992":          {"9007199254740993", "9007199254740992"},
		`{"g": [1, 9007199254740993, 9007199254740992]}`: {"1", "9007199254740993", "9007199254740992"},
		"g\n1\n2\n2b":                                    {"1", "2", "2b"},
		"g\nT\nF":                                        {"T", "F"},
		`{"g": [[[1]]]}`:                                 nil,
	} {
		if got := mustLookup(t, mustParse(t, "d", content), "g").Labels(); !slices.Equal(got, want) {
			t.Errorf("%q gave %q", content, got)
		}
	}
}

func TestWhere(t *testing.T) {
	for content, want := range map[string]string{
		"Title\ng,x\n\"a\nb\",1\n\nc,5\nd,2": "d:7:2",
		"{\"x\":\n[[1, 2],\n[3, 4]]}":        "d:3",
		"{\n\"x\": [1, 2, 3]}":               "d:2",
		"n <- 3\nx <- c(1, 2, 3)":            "d:2",
	} {
		if got := mustLookup(t, mustParse(t, "d", content), "x").Where(2); got != want {
			t.Errorf("%q gave %s, want %s", content, got, want)
		}
	}
	if got := (&Variable{Name: "x"}).Where(2); got != "x[3]" {
		t.Errorf("a variable with no file gave %s", got)
	}
}
