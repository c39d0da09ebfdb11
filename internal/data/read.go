package data

import (
	"bytes"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"strings"
)

// Options settles what a file can leave ambiguous. Messages name the fields by
// their flags: --encoding, --decimal and --sheet.
type Options struct {
	// Stdin is read for the path "-".
	Stdin io.Reader
	// Encoding names the character set of text without a byte-order mark.
	Encoding string
	// Decimal is the decimal mark of tables: "." or "point", "," or "comma".
	Decimal string
	// Sheet is the name, or else the 1-based number, of the worksheet to read.
	Sheet string
}

// reader holds the state of reading one file.
type reader struct {
	Options
	file  string
	notes []string
	// The limits, which tests lower.
	maxBytes int64
	maxCells int
}

// Read reads a table (delimited text or xlsx), Stan JSON or an R dump, gzipped or
// not. A variable that cannot be used as numbers is not an error: see Doubt.
func Read(path string, options Options) (*Set, error) {
	r := &reader{Options: options, file: path, maxBytes: MaxBytes, maxCells: MaxCells}
	if path == "-" {
		r.file = "standard input"
	}
	content, err := r.load(path)
	if err != nil {
		return nil, err
	}
	return r.parse(content)
}

func (r *reader) parse(content []byte) (*Set, error) {
	if _, err := r.chosenMark(); err != nil {
		return nil, err
	}
	content, err := r.decompress(content)
	if err != nil {
		return nil, err
	}
	variables, err := r.variables(content)
	if err != nil {
		return nil, err
	}
	return newSetWithNotes(variables, r.notes)
}

var (
	startOfJSON  = regexp.MustCompile(`^\s*\{\s*["}]`)
	startOfRDump = regexp.MustCompile("^(\\s|#.*\n)*([\\pL.][\\pL\\d._]*|\"[^\"\n]+\"|`[^`\n]+`)\\s*<-")
)

func (r *reader) variables(content []byte) ([]*Variable, error) {
	if bytes.HasPrefix(content, []byte("PK\x03\x04")) {
		return r.workbook(content)
	}
	if format := foreignFormat(content); format != "" {
		return nil, r.errorf("the file is %s, which cannot be read; save the data as CSV", format)
	}
	text, err := r.decodeText(content)
	if err != nil {
		return nil, err
	}
	if strings.TrimSpace(text) == "" {
		return nil, r.errorf("the file is empty")
	}
	switch extension := filepath.Ext(strings.TrimSuffix(strings.ToLower(r.file), ".gz")); {
	case startOfJSON.MatchString(text):
		return r.stanJSON(text)
	case startOfRDump.MatchString(text), extension == ".r", extension == ".rdump":
		return r.rDump(text)
	case extension == ".json":
		return r.stanJSON(text)
	}
	return r.delimited(text)
}

// foreignFormat names a format that is recognised but not read, or returns "".
func foreignFormat(content []byte) string {
	for _, format := range []struct{ start, name string }{
		{"\xD0\xCF\x11\xE0", "an old (.xls) or password-protected Excel workbook"},
		{"RDX2\n", "an R workspace"},
		{"RDX3\n", "an R workspace"},
		{"X\n\x00\x00", "an R object (.rds)"},
		{"PAR1\x15", "Parquet"},
		{"BZh91AY", "compressed with bzip2"},
		{"\xFD7zXZ", "compressed with xz"},
		{"\x28\xB5\x2F\xFD", "compressed with zstd"},
		{"<!DOCTYPE", "a web page"},
		{"<!doctype", "a web page"},
	} {
		if bytes.HasPrefix(content, []byte(format.start)) {
			return format.name
		}
	}
	return ""
}

func (r *reader) errorf(format string, args ...any) error {
	return fmt.Errorf("%s: %w", r.file, fmt.Errorf(format, args...))
}

// errorAt leaves out a column of 0.
func (r *reader) errorAt(line, column int, format string, args ...any) error {
	return fmt.Errorf("%s: %w", place(r.file, line, column), fmt.Errorf(format, args...))
}

func (r *reader) note(line int, text string) {
	r.notes = append(r.notes, place(r.file, line, 0)+": "+text)
}
