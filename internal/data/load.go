package data

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"os"
)

// The limits on one file.
const (
	// MaxBytes limits the size of a file, both as stored and once decompressed.
	MaxBytes = 1 << 30
	// MaxCells limits the cells of a table, or the elements of all variables.
	MaxCells = 100_000_000
	// maxDepth limits the nesting of brackets.
	maxDepth = 64
)

func (r *reader) load(path string) ([]byte, error) {
	if path == "-" {
		if r.Stdin == nil {
			return nil, r.errorf("it is not available here; give the name of a file")
		}
		return r.readAll(r.Stdin, 0)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, r.systemError(err)
	}
	defer file.Close() //nolint:errcheck // It is only read.
	info, err := file.Stat()
	switch {
	case err != nil:
		return nil, r.systemError(err)
	case info.IsDir():
		return nil, r.errorf("this is a folder, not a data file")
	case info.Size() > r.maxBytes:
		return nil, r.errorf("the file has %d bytes, and the limit is %d; keep only the rows and columns needed", info.Size(), r.maxBytes)
	}
	return r.readAll(file, info.Size())
}

func (r *reader) systemError(err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		err = failure.Err
	}
	return r.errorf("%w", err)
}

// readAll also limits pipes, whose size is not known beforehand.
func (r *reader) readAll(source io.Reader, expected int64) ([]byte, error) {
	buffer := bytes.NewBuffer(make([]byte, 0, expected+bytes.MinRead))
	size, err := buffer.ReadFrom(io.LimitReader(source, r.maxBytes+1))
	if err != nil {
		return nil, r.systemError(err)
	}
	if size > r.maxBytes {
		return nil, r.tooManyBytes()
	}
	return buffer.Bytes(), nil
}

// decompress undoes gzip, if it was used. A stream's stated size cannot be
// trusted, so a large one is measured before any room is made for it.
func (r *reader) decompress(content []byte) ([]byte, error) {
	if !bytes.HasPrefix(content, []byte{0x1f, 0x8b}) {
		return content, nil
	}
	unpack := func(to io.Writer, most int64) (int64, error) {
		stream, err := gzip.NewReader(bytes.NewReader(content))
		var size int64
		if err == nil {
			size, err = io.Copy(to, io.LimitReader(stream, most+1))
		}
		if err != nil {
			return 0, r.errorf("the gzip file is damaged or cut short (%w); copy it again", err)
		}
		return size, nil
	}
	buffer, small := new(bytes.Buffer), r.maxBytes/32
	size, err := unpack(buffer, small)
	if err != nil || size <= small {
		return buffer.Bytes(), err
	}
	if size, err = unpack(io.Discard, r.maxBytes); err != nil {
		return nil, err
	}
	if size > r.maxBytes {
		return nil, r.tooManyBytes()
	}
	buffer = bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
	_, err = unpack(buffer, size)
	return buffer.Bytes(), err
}

func (r *reader) tooManyBytes() error {
	return r.errorf("the contents exceed the limit of %d bytes; keep only the rows and columns needed", r.maxBytes)
}

var errTooManyCells = errors.New("the file has too many values")

// checkCells refuses a count above the limit. It is a float so that no count
// computed from a file can overflow.
func (r *reader) checkCells(count float64) error {
	if count > float64(r.maxCells) {
		return r.errorf("%w: it has %.0f or more, and the limit is %d; keep only the rows and columns needed", errTooManyCells, count, r.maxCells)
	}
	return nil
}
