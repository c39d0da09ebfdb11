package rundir

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strconv"
	"strings"
)

// maxField is the length of the longest number that a Writer writes, such as
// -2.2250738585072014e-308, with its comma.
const maxField = 25

// rowReader walks the whole rows of one chain's file. It checks the header and
// the number of fields, and takes a last line with no newline as not yet written.
type rowReader struct {
	run    *Run
	chain  int
	width  int
	file   *os.File // nil if the chain has not started
	in     *bufio.Reader
	named  bool  // the column names have been read
	line   int   // the number of the last line read
	start  int64 // and its offset
	offset int64
	rows   int
}

func (r *Run) openRows(chain int) (*rowReader, error) {
	if err := r.checkChain(chain); err != nil {
		return nil, err
	}
	rows := &rowReader{run: r, chain: chain, width: r.Manifest.Width()}
	f, err := os.Open(r.ChainPath(chain))
	if errors.Is(err, fs.ErrNotExist) {
		return rows, nil
	} else if err != nil {
		return nil, err
	}
	longest := 2 * maxField * rows.width
	for _, v := range r.Manifest.Variables {
		longest += v.Size * len(v.Name)
	}
	rows.file, rows.in = f, bufio.NewReaderSize(f, bufferSize+longest)
	return rows, nil
}

func (r *rowReader) close() {
	if r.file != nil {
		release(r.file)
	}
}

// next returns a row without its line ending, valid until the next call, or nil
// after the last row.
func (r *rowReader) next() ([]byte, error) {
	for r.file != nil {
		line, err := r.in.ReadSlice('\n')
		r.line++
		switch {
		case errors.Is(err, io.EOF):
			return nil, nil
		case errors.Is(err, bufio.ErrBufferFull):
			return nil, r.corrupt(r.line, "the line is too long to be a draw")
		case err != nil:
			return nil, err
		}
		r.start, r.offset = r.offset, r.offset+int64(len(line))
		line = bytes.TrimRight(line, "\r\n")
		switch {
		case len(line) == 0:
		case !r.named:
			if err := r.checkHeader(string(line)); err != nil {
				return nil, err
			}
		case line[0] != '#':
			r.rows++
			return line, r.checkRow(line)
		}
	}
	return nil, nil
}

func (r *rowReader) checkHeader(line string) error {
	m := &r.run.Manifest
	if line[0] != '#' {
		r.named = true
		if line != strings.Join(m.ColumnNames(), ",") {
			return r.corrupt(r.line, "the columns are not those that run.json lists")
		}
		return nil
	}
	// A copy of another chain would pass for independent draws.
	key, value, _ := strings.Cut(line, " = ")
	if key == "# id" && value != strconv.Itoa(r.chain) || key == "# seed" && value != strconv.FormatUint(m.Settings.Seed, 10) {
		return r.corrupt(r.line, fmt.Sprintf("%.40q belongs to another chain or run", line))
	}
	return nil
}

func (r *rowReader) checkRow(row []byte) error {
	if fields := bytes.Count(row, []byte{','}) + 1; fields != r.width {
		return r.corrupt(r.line, fmt.Sprintf("%d values for %d columns", fields, r.width))
	}
	if limit := r.run.Manifest.Settings.Rows(); r.rows > limit {
		return r.corrupt(r.line, fmt.Sprintf("more than the run's %d draws", limit))
	}
	return nil
}

func (r *rowReader) corrupt(line int, cause string) error {
	return fmt.Errorf("%s %w at line %d: %s", r.file.Name(), ErrCorrupt, line, cause)
}

// parse reads the given ascending columns from text, a part of the given line
// that starts at column first and holds all of them. It returns the number of
// bytes up to the next column.
func (r *rowReader) parse(values []float64, text []byte, line, first int, columns []int) (int, error) {
	rest := text
	for i, column := range columns {
		var field []byte
		field, rest, _ = bytes.Cut(skipFields(rest, column-first), []byte{','})
		value, err := strconv.ParseFloat(string(field), 64)
		if err != nil {
			name := r.run.Manifest.ColumnNames()[column]
			return 0, r.corrupt(line, fmt.Sprintf("%s is %.40q, not a number", name, field))
		}
		values[i], first = value, column+1
	}
	return len(text) - len(rest), nil
}

func skipFields(text []byte, fields int) []byte {
	// Counting commas in bulk is vectorised; a chunk holds at most chunk of them.
	const chunk = 128
	for fields > chunk && len(text) > chunk {
		fields -= bytes.Count(text[:chunk], []byte{','})
		text = text[chunk:]
	}
	for ; fields > 0; fields-- {
		_, text, _ = bytes.Cut(text, []byte{','})
	}
	return text
}
