package data

import (
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const cleanTable = "area,x,y\nÅbo,-1.5,3\nB,4052.25,1000\nC,0.5,0\n"

func encoded(tb testing.TB, charset encoding.Encoding, text string) string {
	out, err := charset.NewEncoder().String(text)
	check(tb, err)
	return out
}

// savedTables returns cleanTable as various programs and people save it.
func savedTables(tb testing.TB) map[string]string {
	swap := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(cleanTable) }
	return map[string]string{
		"clean":               cleanTable,
		"byte-order mark":     "\uFEFF" + cleanTable,
		"UTF-16":              encoded(tb, unicode.UTF16(unicode.BigEndian, unicode.UseBOM), cleanTable),
		"UTF-16 unmarked":     encoded(tb, unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), cleanTable),
		"UTF-32":              encoded(tb, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), cleanTable),
		"Excel Unicode text":  encoded(tb, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), swap(",", "\t", "\n", "\r\n")),
		"Windows-1252":        encoded(tb, charmap.Windows1252, cleanTable),
		"separate accents":    swap("Å", "A\u030A"),
		"CR":                  swap("\n", "\r"),
		"no last line end":    strings.TrimSpace(cleanTable),
		"Ctrl-Z":              cleanTable + "\x1A",
		"empty rows":          swap("\n", "\n  \n,,\n"),
		"code fence":          "```csv\n" + cleanTable + "```\n",
		"padding":             swap(",", " ,\u00A0", "\n", "\x00\n"),
		"capitals":            swap("area,x,y", "AREA,X,Y"),
		"quotes":              `"` + strings.TrimSuffix(swap(",", `", "`, "\n", "\"\n\""), `"`),
		"tabs":                swap(",", "\t"),
		"bars":                swap(",", "|"),
		"spaces":              swap(",", "   ", "\n", " \n "),
		"spaces and commas":   swap(",", " ", ".", ","),
		"semicolons":          swap(",", ";"),
		"decimal commas":      swap(",", ";", ".", ","),
		"quoted commas":       swap("-1.5", `"-1,5"`, "4052.25", `"4052,25"`, "0.5", `"0,5"`),
		"thousands commas":    swap("4052.25", `"4,052.25"`, "1000", `"1,000"`),
		"thousands points":    swap(",", ";", "4052.25", "4.052,25", "1000", "1.000", ".", ","),
		"thousands spaces":    swap(",", ";", "4052.25", "4\u00A0052,25", "1000", "1 000", ".", ","),
		"thousands quotes":    swap("4052", "4’052", "1000", "1'000"),
		"counts as reals":     swap(",3", ",3.0", "1000", "1e+03", "0.5", "+.5"),
		"typographic":         swap("-", "\u2212", "4052", "４０５２"),
		"sep line":            "sep=;\n" + swap(",", ";"),
		"trailing separators": swap("\n", ",\n"),
		"trailing in rows":    swap("y\n", "y\n", "\n", ",\n"),
		"leading separators":  "," + swap("\n", "\n,"),
		"title":               "Deaths, by area\n\n" + swap(",", ";", ".", ","),
		"padded title":        "Deaths,,\n,,\n" + cleanTable,
		"title of spaces":     "Deaths by area\n\n" + swap(",", " "),
		"export details":      "Source,Registry\nDate,2024-01-02\n\n" + cleanTable,
		"group names":         "Place,Place,Count\n" + cleanTable,
		"comments":            "# one, two, three\n#\n" + cleanTable,
		"NumPy header":        "# " + swap(",", " "),
		"write.csv":           "\"\",\"area\",\"x\",\"y\"\n\"1\",\"Åbo\",-1.5,3\n\"2\",\"B\",4052.25,1000\n\"3\",\"C\",0.5,0\n",
		"write.table":         "\"area\" \"x\" \"y\"\n\"1\" \"Åbo\" -1.5 3\n\"2\" \"B\" 4052.25 1000\n\"3\" \"C\" 0.5 0\n",
		"write.table, tabs":   "area\tx\ty\n1\tÅbo\t-1.5\t3\n7\tB\t4052.25\t1000\n9\tC\t0.5\t0\n",
	}
}

func TestSavedTablesReadAlike(t *testing.T) {
	for name, content := range savedTables(t) {
		t.Run(name, func(t *testing.T) {
			s := mustParse(t, "d.csv", content)
			named := slices.DeleteFunc(s.Variables(), func(v *Variable) bool { return v.Index })
			if len(named) != 3 || !slices.Equal(mustLookup(t, s, "area").Text, []string{"Åbo", "B", "C"}) ||
				!slices.Equal(mustLookup(t, s, "x").Values, []float64{-1.5, 4052.25, 0.5}) ||
				!slices.Equal(mustLookup(t, s, "y").Values, []float64{3, 1000, 0}) {
				t.Errorf("%q gave %s", content, show(s))
			}
		})
	}
}

func TestTables(t *testing.T) {
	expectReadings(t, "d.csv", map[string]string{
		"x,y\nTRUE,T\nfalse,F\nNA,":               "x[3]=[1 0 NaN] y[3]=[1 0 NaN]",
		"x,g\nn/a,F\n-Inf,F\n.,NA":                `x[3]=[NaN -Inf NaN] g[3]=["F" "F" ""]`,
		"g,y\nNa,1\nNone,\nK,1":                   `g[3]=["Na" "None" "K"] y[3]=[1 NaN 1]`,
		"g,y\n\"a,\"\"b\"\"\nc\",1\n\"d\\\"e\",5": `g[2]=["a,\"b\"\nc" "d\"e"] y[2]=[1 5]`,
		"g,y\na;b,1\nc;d,5":                       `g[2]=["a;b" "c;d"] y[2]=[1 5]`,
		"a b\ty\nArea 1\t2\nArea 2\t5":            `a b[2]=["Area 1" "Area 2"] y[2]=[2 5]`,
		"a, km;b, n\n1,5;2,5\n3,5;0,5":            "a, km[2]=[1.5 3.5] b, n[2]=[2.5 0.5]",
		"from to\nA B\nB C":                       `from[2]=["A" "B"] to[2]=["B" "C"]`,
		"x\n1,5\n2,25":                            "x[2]=[1.5 2.25]",
		"x\n1 500\n2 250":                         "x[2]=[1500 2250]",
		"name\nAnn Lee\nBo Lee":                   `name[2]=["Ann Lee" "Bo Lee"]`,
		"x\n1\n\"\"\n5":                           "x[3]=[1 NaN 5]",
		"x,y\n1.234,7":                            "x[1]=[1.234] y[1]=[7]",
		"x;y\n1,234;0,5":                          "x[1]=[1.234] y[1]=[0.5]",
		"g,2019,2020\na,5,1\nb,7,0":               `g[2]=["a" "b"] 2019[2]=[5 7] 2020[2]=[1 0]`,
		"n,m\n1,1\n1,1\n0,0\n2,2":                 "n[4]=[1 1 0 2] m[4]=[1 1 0 2]",
		"g,y\nsum,1\nmean,7\nsum,3":               `g[3]=["sum" "mean" "sum"] y[3]=[1 7 3]`,
		",t,case_id,n\na,0,9,9\nb,1,4,4\nc,2,7,7": `column 1*[3]=["a" "b" "c"] t*[3]=[0 1 2] case_id*[3]=[9 4 7] n[3]=[9 4 7]`,
	})
}

func TestDoubtfulTables(t *testing.T) {
	expectRefusals(t, "d.csv", map[string]string{
		"y,x\n1,2\n\n1,about 3\n1,4":        `d.csv:4:2: "about 3" in column "x" is not a number`,
		"x,y\n(81.5),1\n2,1\n3,1":           `d.csv:2:1: "(81.5)"`,
		"x,y\n2,1\n81.5-,1":                 `d.csv:3:1: "81.5-"`,
		"x,y\n2,1\n#DIV/0!,1":               `d.csv:3:1: "#DIV/0!"`,
		"x,y\n2,1\n10²,1":                   `d.csv:3:1: "10²"`,
		"x,y\n2,1\n0x10,1":                  `d.csv:3:1: "0x10"`,
		"x,y\n2,1\n1e999,1":                 "too large",
		"x,y\nkm,n\n2,1\n4,1":               "if it holds units",
		"x,y\nyes,1\nno,1":                  `d.csv:2:1: x holds the text "yes"`,
		"x;y\n12;1\n1.234;1":                `d.csv:3:1: "1.234" in column "x" could have a decimal mark or a thousands separator; give --decimal`,
		"x;y\n1.234;0,5":                    "give --decimal",
		"x\ty\n1,234\t7":                    "give --decimal",
		"x,y\n0.5,1\n\"1,234\",1":           "give --decimal",
		"x;y\n1.5;1\n2.5;1\n3,5;1":          `d.csv:4:1: "3,5" in column "x" is not a number with the decimal mark '.'`,
		"g,x\na,1,5\nb,2,5":                 "d.csv:2:3: this row has 3 cells, but the header on line 1 has 2",
		"x,y\n1,5\n2,5\n3":                  "d.csv:4:2: this row has 1 cells",
		"x,y\n1,\"5\n2,5\n":                 "d.csv:2:2: the quote that opens this cell is never closed",
		"x,y\n1,\"a\nb\"\n2,\"5\"5\n":       "d.csv:4:2: text follows the quote",
		"x,y,x\n1,5,3":                      `"x" is used twice, in column 1 of d.csv and in column 3`,
		"x,y\n":                             "no rows",
		"sep=,\n,,\n":                       "the table is empty",
		"1,2\n5,3\n":                        "d.csv:1: the table starts with numbers",
		"a,4.5,1\nb,5,3\n":                  "d.csv:1: the table starts with numbers",
		"g,x\na,1\nb,5\nTotal,6":            "d.csv:4: this row seems to sum up",
		"g,x\nTotal,11\na,1\nb,5\nc,2\nd,3": "d.csv:2: this row seems to sum up",
		"g,x\na,1\nb,5\nc,2\nd,3\n,11":      "d.csv:6: this row seems to sum up",
		"y,x\n1.5,1\n2,5\n1,2\n2.5,3\n7,11": "d.csv:6: this row seems to sum up",
		"\uFEFFx,y\n1,5\n2,\xE9":            "d.csv:3: this line is not valid UTF-8",
	})
	_, err := mustLookup(t, mustParse(t, "d.csv", "x,,y\n1,7,3\n"), "column 2").Numbers()
	expectError(t, err, `d.csv:2:2: "7" is in a column with no name`)
}

func TestDecimalOption(t *testing.T) {
	for decimal, want := range map[string]string{"point": "x[1]=[1.234] y[1]=[5678]", ",": "x[1]=[1234] y[1]=[5.678]"} {
		if s, err := parseFile("d.csv", "x;y\n1.234;5,678", Options{Decimal: decimal}); err != nil || show(s) != want {
			t.Errorf("--decimal %s gave %s (%v)", decimal, show(s), err)
		}
	}
	_, err := parseFile("d.csv", "x\n1", Options{Decimal: "dot"})
	expectError(t, err, "give point or comma")
}

func TestCodePages(t *testing.T) {
	for _, c := range []struct {
		name    string
		charset encoding.Encoding
		label   string
	}{
		{"cp1251", charmap.Windows1251, "Тверь"},
		{"cp850", charmap.CodePage850, "Åbo"},
		{"GBK", simplifiedchinese.GBK, "北京"},
		{"cp932", japanese.ShiftJIS, "表町"},
		{"cp949", korean.EUCKR, "서울"},
	} {
		content := encoded(t, c.charset, "g,y\n\""+c.label+"\",4\n")
		s, err := parseFile("d.csv", content, Options{Encoding: c.name})
		if want := `g[1]=["` + c.label + `"] y[1]=[4]`; err != nil || show(s) != want || s.Notes() != nil {
			t.Errorf("%s gave %s (%v)", c.name, show(s), err)
		}
		s = mustParse(t, "d.csv", content)
		if notes := strings.Join(s.Notes(), ""); mustLookup(t, s, "y").Values[0] != 4 || !strings.Contains(notes, "--encoding") {
			t.Errorf("%s, unnamed, gave %s and the notes %q", c.name, show(s), notes)
		}
	}
	_, err := parseFile("d.csv", "x\n1", Options{Encoding: "klingon"})
	expectError(t, err, `--encoding "klingon" is not known`)
	_, err = parseFile("d.csv", "x\n\x81\n", Options{Encoding: "shift_jis"})
	expectError(t, err, "d.csv:2: this line is not valid Shift JIS")
}

func TestAssumptionsAreNoted(t *testing.T) {
	for content, want := range map[string]string{
		cleanTable:                 "",
		"Deaths\n\n" + cleanTable:  "d.csv:3: the column names were taken from this line, and the lines above it left out",
		"x\n1\n\n5\n":              "d.csv:3: empty lines were left out; write NA for a missing value",
		"x\ty\na\t1\t5\nb\t4\t2\n": "d.csv:1: the header is one cell short, so the first column was taken as row names",
	} {
		if got := strings.Join(mustParse(t, "d.csv", content).Notes(), "\n"); got != want {
			t.Errorf("%q gave the notes %q", content, got)
		}
	}
}
