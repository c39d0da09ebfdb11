package data

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/lgm-gpu/lgm/internal/testenv"
)

// parseFile reads content as the file with the given name, under small limits.
func parseFile(name, content string, options Options) (*Set, error) {
	r := &reader{Options: options, file: name, maxBytes: 1 << 20, maxCells: 10_000}
	return r.parse([]byte(content))
}

func mustParse(tb testing.TB, name, content string) *Set {
	tb.Helper()
	s, err := parseFile(name, content, Options{})
	check(tb, err)
	return s
}

func check(tb testing.TB, errs ...error) {
	tb.Helper()
	if err := errors.Join(errs...); err != nil {
		tb.Fatal(err)
	}
}

func mustLookup(tb testing.TB, s *Set, name string) *Variable {
	tb.Helper()
	v, err := s.Lookup(name)
	if v == nil {
		tb.Fatalf("no %s among %s (%v)", name, show(s), err)
	}
	return v
}

// show writes variables as name[dims]=[elements], with * after an index and the
// reason in place of doubtful elements.
func show(s *Set) string {
	var parts []string
	for _, v := range s.Variables() {
		contents := fmt.Sprint(v.Values)
		if v.Doubt != "" {
			contents = v.Doubt
		} else if v.Text != nil {
			contents = fmt.Sprintf("%q", v.Text)
		}
		parts = append(parts, fmt.Sprintf("%s%s%v=%s", v.Name, map[bool]string{true: "*"}[v.Index], v.Dims, contents))
	}
	return strings.Join(parts, " ")
}

func expectError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got the error %v, want one with %q", err, want)
	}
}

// expectReadings checks what show gives for each file's contents.
func expectReadings(t *testing.T, name string, cases map[string]string) {
	t.Helper()
	for content, want := range cases {
		if s, err := parseFile(name, content, Options{}); err != nil || show(s) != want {
			t.Errorf("%q:\n got %s (%v)\nwant %s", content, show(s), err, want)
		}
	}
}

// expectRefusals checks the error from reading each file, or else from using its
// variable x as numbers.
func expectRefusals(t *testing.T, name string, cases map[string]string) {
	t.Helper()
	for content, want := range cases {
		s, err := parseFile(name, content, Options{})
		if err == nil {
			_, err = mustLookup(t, s, "x").Numbers()
		}
		expectError(t, err, want)
	}
}

func gzipped(tb testing.TB, content string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := io.WriteString(w, content)
	check(tb, err, w.Close())
	return packed.String()
}

func TestFormatIsFoundFromContents(t *testing.T) {
	for _, content := range []string{"x\n4\n2\n", `{"x": [4, 2]}`, "# made by R\nx <-\nc(4, 2)"} {
		for _, stored := range []string{content, gzipped(t, content), gzipped(t, content[:3]) + gzipped(t, content[3:])} {
			s, err := Read("-", Options{Stdin: strings.NewReader(stored)})
			if err != nil || show(s) != "x[2]=[4 2]" {
				t.Errorf("%q gave %s (%v)", stored, show(s), err)
			}
		}
	}
}

func TestUnreadableFiles(t *testing.T) {
	folder := t.TempDir()
	_, err := Read(folder, Options{})
	expectError(t, err, "is a folder")
	if _, err = Read(filepath.Join(folder, "absent.csv"), Options{}); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("an absent file gave %v", err)
	}
	_, err = Read("-", Options{})
	expectError(t, err, "standard input")
	packed := gzipped(t, "x\n1\n5\n")
	expectRefusals(t, "d.csv", map[string]string{
		"":                            "d.csv: the file is empty",
		"\uFEFF \n":                   "the file is empty",
		packed[:len(packed)-5]:        "damaged or cut short",
		gzipped(t, "X\n\x00\x00\x00"): "an R object",
		"\xD0\xCF\x11\xE0":            ".xls",
		"\x7fELF\x02\x01":             "not text",
		"PK\x03\x04":                  "not a readable xlsx",
		"<!DOCTYPE html>":             "a web page",
	})
}

func TestLimitsRefuseBeforeAllocating(t *testing.T) {
	sparse := filepath.Join(t.TempDir(), "large.csv")
	check(t, os.WriteFile(sparse, nil, 0o600), os.Truncate(sparse, MaxBytes+1))
	bomb := strings.Repeat(gzipped(t, strings.Repeat("0", 1<<20)), 64)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := Read(sparse, Options{})
	expectError(t, err, "has 1073741825 bytes, and the limit is 1073741824")
	_, err = Read("-", Options{Stdin: strings.NewReader("x <- 1:2000000000")})
	expectError(t, err, "has 2000000001 or more, and the limit is 100000000")
	expectRefusals(t, "d", map[string]string{
		bomb:                 "exceed the limit of 1048576 bytes",
		"x <- double(1e300)": "the limit is 10000",
		"x,y" + strings.Repeat(",", 20_000) + "\n1,2": "the limit is 10000",
		`{"x":` + strings.Repeat("[", 1000):           "nested more than 64",
		"x <- " + strings.Repeat("c(", 1000):          "nested more than 64",
	})
	if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > 8<<20 {
		t.Errorf("allocated %d bytes", after.TotalAlloc-before.TotalAlloc)
	}
	_, err = (&reader{Options: Options{Stdin: strings.NewReader("x\n1\n")}, maxBytes: 3}).load("-")
	expectError(t, err, "exceed the limit of 3 bytes")
}

func TestLargeGzipIsReadWhole(t *testing.T) {
	s := mustParse(t, "d.json.gz", gzipped(t, `{"x":`+strings.Repeat(" ", 500_000)+"7}"))
	if show(s) != "x[]=[7]" {
		t.Error(show(s))
	}
}

func TestFinlandIsTheSameAsJSONAndRDump(t *testing.T) {
	fromJSON, err := Read(testenv.Shared(t, "data/finland_100.json"), Options{})
	check(t, err)
	fromR, err := Read(testenv.Shared(t, "data/finland_100.data.R"), Options{})
	check(t, err)
	for _, name := range []string{"x", "y", "ye"} {
		if a, b := mustLookup(t, fromJSON, name), mustLookup(t, fromR, name); !a.equal(b) || a.Dims[0] != 100 {
			t.Errorf("%s is %v in JSON and %v in R", name, a, b)
		}
	}
	if x := mustLookup(t, fromR, "x").Values[:4]; !slices.Equal(x, []float64{10, 13, 21, 38}) {
		t.Errorf("x starts with %v", x)
	}
}

func benchmarkRead(b *testing.B, content []byte) {
	b.SetBytes(int64(len(content)))
	b.ReportAllocs()
	for b.Loop() {
		_, err := Read("-", Options{Stdin: bytes.NewReader(content)})
		check(b, err)
	}
}

func BenchmarkRead(b *testing.B) {
	for _, size := range [][2]int{{100_000, 6}, {100, 6000}} {
		b.Run(fmt.Sprintf("csv%dx%d", size[0], size[1]), func(b *testing.B) {
			var table []byte
			for j := range size[1] {
				table = fmt.Appendf(table, "gene%d,", j)
			}
			for i := range size[0] * size[1] {
				if i%size[1] == 0 {
					table[len(table)-1] = '\n'
				}
				table = fmt.Appendf(table, "%.8g,", float64(i%9973)/7)
			}
			benchmarkRead(b, table[:len(table)-1])
		})
	}
	b.Run("prostate", func(b *testing.B) {
		content, err := os.ReadFile(testenv.Shared(b, "data/prostate.json.gz"))
		check(b, err)
		benchmarkRead(b, content)
	})
}
