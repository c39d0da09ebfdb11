package rundir

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

// OpenChain locks a chain (from 1) for writing, or fails with ErrLocked. It
// returns the last checkpoint, or nil if the chain must run from its start, and
// cuts the CSV file back to that point. That holds for a finished chain too: ask
// Status first to leave one alone.
func (r *Run) OpenChain(chain int) (*Writer, *Checkpoint, error) {
	if err := r.checkChain(chain); err != nil {
		return nil, nil, err
	}
	runLock, err := r.lock()
	if err != nil {
		return nil, nil, err
	}
	m, err := r.current()
	var lock *os.File
	if err == nil {
		lock, err = r.lockChain(chain)
	}
	release(runLock)
	if err != nil {
		return nil, nil, err
	}
	w := &Writer{run: &Run{r.Dir, m, r.disk}, chain: chain, width: m.Width(), maxRows: m.Settings.Rows(), lock: lock}
	if err := w.rewind(); err != nil {
		release(lock)
		return nil, nil, err
	}
	if w.saved.Resume == nil {
		return w, nil, nil
	}
	resume := *w.saved.Resume
	resume.State = bytes.Clone(resume.State)
	return w, &resume, nil
}

func (w *Writer) rewind() error {
	r, path := w.run, w.run.ChainPath(w.chain)
	saved, err := r.readRecord(w.chain)
	if err != nil {
		return err
	}
	if saved != nil && saved.Resume != nil {
		w.saved = record{saved.Resume.Facts, saved.Resume, saved.Body}
		w.saved.Latest.Done = false
		w.written, w.rows = saved.Body, saved.Resume.Rows
	}
	var oldHeader []byte
	if w.written.Bytes > 0 {
		if oldHeader, err = verify(path, w.written); errors.Is(err, ErrCorrupt) {
			return fmt.Errorf("%s %w: %s", path, err, restartAdvice(w.chain))
		} else if err != nil {
			return err
		}
	}
	// Facts about later rows go before those rows do.
	if saved != nil && saved.Latest != w.saved.Latest {
		err = r.writeRecord(w.chain, w.saved)
	}
	if err == nil {
		err = w.cut(path, oldHeader)
	}
	if err == nil {
		w.csv, err = r.disk.open(path, os.O_APPEND)
	}
	if err != nil {
		return w.fail(err)
	}
	return nil
}

// cut leaves in the file a current header and the body up to the resume point.
func (w *Writer) cut(path string, oldHeader []byte) error {
	head := header(&w.run.Manifest, w.chain)
	if bytes.Equal(head, oldHeader) {
		return os.Truncate(path, int64(len(head))+w.written.Bytes)
	}
	return replace(w.run.disk, path, func(out io.Writer) error {
		if _, err := out.Write(head); err != nil || w.written.Bytes == 0 {
			return err
		}
		old, err := os.Open(path)
		if err != nil {
			return err
		}
		defer release(old)
		_, err = io.Copy(out, io.NewSectionReader(old, int64(len(oldHeader)), w.written.Bytes))
		return err
	})
}

// verify checks that the body of a CSV file starts with the bytes that a
// checkpoint counted, and returns the file's header.
func verify(path string, want body) ([]byte, error) {
	f, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%w (it is missing, but has a checkpoint)", ErrCorrupt)
	} else if err != nil {
		return nil, err
	}
	defer release(f)
	in := bufio.NewReaderSize(f, bufferSize)
	var head, line []byte
	for err == nil && (len(line) == 0 || line[0] == '#') {
		line, err = in.ReadBytes('\n')
		head = append(head, line...)
	}
	var got body
	if err == nil {
		_, err = io.CopyN(&got, in, want.Bytes)
	}
	switch {
	case errors.Is(err, io.EOF):
		return nil, fmt.Errorf("%w (it is %d bytes shorter than at its checkpoint)", ErrCorrupt, want.Bytes-got.Bytes)
	case err == nil && got != want:
		return nil, fmt.Errorf("%w (its draws have changed since its checkpoint)", ErrCorrupt)
	}
	return head, err
}
