package rundir

import (
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
)

// Writer streams one chain, and holds its lock until Close. After a failed
// write every method returns that error, and the last checkpoint stands.
type Writer struct {
	run     *Run
	chain   int
	width   int
	maxRows int
	lock    *os.File
	csv     file
	pending []byte // not yet handed to csv
	written body
	rows    int
	saved   record
	ended   bool // the footer is written
	err     error
}

// Rows returns the number of draws in the chain so far.
func (w *Writer) Rows() int {
	return w.rows
}

// Adapted reports whether the chain holds its adaptation block.
func (w *Writer) Adapted() bool {
	return w.written.Bytes > 0 || len(w.pending) > 0
}

// WriteAdaptation writes the block that precedes the draws, unless the chain
// has it already. A dense inverse metric is given row by row. An ADVI run need
// not call it.
func (w *Writer) WriteAdaptation(stepSize float64, inverseMetric []float64) error {
	if w.err != nil || w.Adapted() {
		return w.err
	}
	perLine, dense := len(inverseMetric), w.run.Manifest.denseMetric()
	if dense {
		if perLine = int(math.Sqrt(float64(perLine))); perLine*perLine != len(inverseMetric) {
			return fmt.Errorf("a dense metric cannot have %d elements", len(inverseMetric))
		}
	}
	w.pending = appendAdaptation(w.pending, stepSize, inverseMetric, perLine, dense)
	return w.Flush()
}

// WriteRow adds a draw: the SamplerColumns, then the manifest's variables.
func (w *Writer) WriteRow(row []float64) error {
	switch m := &w.run.Manifest; {
	case w.err != nil:
		return w.err
	case len(row) != w.width:
		return fmt.Errorf("a row has %d values for %d columns", len(row), w.width)
	case w.ended || w.rows >= w.maxRows:
		return fmt.Errorf("chain %d has ended after %d rows", w.chain, w.rows)
	case !w.Adapted() && m.Method != ADVI:
		return errors.New("the adaptation block must precede the draws")
	case !w.Adapted():
		ones := slices.Repeat([]float64{1}, len(m.Columns(Parameter))+len(m.Columns(Latent)))
		w.pending = appendAdaptation(w.pending, 1, ones, len(ones), false)
	}
	w.pending = appendRow(w.pending, row)
	w.rows++
	if len(w.pending) >= bufferSize {
		return w.Flush()
	}
	return nil
}

// Flush makes the rows so far visible to readers.
func (w *Writer) Flush() error {
	if w.err != nil || len(w.pending) == 0 {
		return w.err
	}
	if _, err := w.csv.Write(w.pending); err != nil {
		return w.fail(err)
	}
	_, err := w.written.Write(w.pending)
	w.pending = w.pending[:0]
	return err
}

// Checkpoint makes the present end of the chain its resume point.
func (w *Writer) Checkpoint(state []byte, facts Facts) error {
	if err := w.Mark(state, facts); err != nil {
		return err
	}
	return w.SaveFacts(facts)
}

// Mark is a Checkpoint that does not wait for the disk. It takes effect at the next
// SaveFacts or Finish.
func (w *Writer) Mark(state []byte, facts Facts) error {
	if w.ended {
		return fmt.Errorf("chain %d has ended", w.chain)
	}
	if err := w.Flush(); err != nil {
		return err
	}
	w.saved = record{facts, &Checkpoint{slices.Clone(state), facts, w.rows}, w.written}
	return nil
}

// SaveFacts updates the facts that readers see. The resume point, and the facts
// that belong to it, stay as they are.
func (w *Writer) SaveFacts(facts Facts) error {
	if err := w.Flush(); err != nil {
		return err
	}
	return w.save(record{facts, w.saved.Resume, w.saved.Body})
}

// Finish writes the timing footer and saves the facts as Done. It does not move
// the resume point, from which an extension of the run will go on.
func (w *Writer) Finish(facts Facts) error {
	if w.err == nil && w.rows == 0 {
		return fmt.Errorf("chain %d cannot finish without a draw", w.chain)
	}
	if !w.ended {
		w.pending = appendFooter(w.pending, facts.WarmupSeconds, facts.SamplingSeconds)
		w.ended = true
	}
	facts.Done = true
	return w.SaveFacts(facts)
}

// save syncs the draws first, so that no record counts rows that a power cut
// could lose.
func (w *Writer) save(saved record) error {
	err := w.csv.Sync()
	if err == nil {
		err = w.run.writeRecord(w.chain, saved)
	}
	if err != nil {
		return w.fail(err)
	}
	w.saved = saved
	return nil
}

// Close flushes the rows and releases the chain. A second call does nothing.
func (w *Writer) Close() error {
	if w.lock == nil {
		return nil
	}
	err := w.Flush()
	if closeErr := w.csv.Close(); err == nil && closeErr != nil {
		err = w.fail(closeErr)
	}
	release(w.lock)
	w.lock, w.err = nil, os.ErrClosed
	return err
}

func (w *Writer) fail(err error) error {
	w.err = writeError(err, fmt.Sprintf("go on from the last checkpoint with `lgm-gpu resume %s`", w.run.Dir))
	return w.err
}
