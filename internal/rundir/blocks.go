package rundir

import (
	"bytes"
	"fmt"
	"slices"

	"golang.org/x/sync/errgroup"
)

// Table is a fixed view of the rows that a run held at one moment, which stays
// the same while chains are still being written. It keeps the files open, and
// 24 bytes a row.
type Table struct {
	run     *Run
	threads int
	chains  []indexedChain
}

type indexedChain struct {
	reader *rowReader
	rows   []rowPlace
}

type rowPlace struct {
	start        int64
	length, line int32
	parsed       int64 // bytes that earlier blocks have used
}

// OpenTable finds the rows of every chain. It and the table use up to threads
// goroutines.
func (r *Run) OpenTable(threads int) (*Table, error) {
	t := &Table{run: r, threads: max(threads, 1), chains: make([]indexedChain, r.Manifest.Settings.Chains)}
	err := t.eachChain(func(i int, c *indexedChain) (err error) {
		if c.reader, err = r.openRows(i + 1); err != nil {
			return err
		}
		for {
			row, err := c.reader.next()
			if err != nil || row == nil {
				c.reader.in = nil
				return err
			}
			c.rows = append(c.rows, rowPlace{start: c.reader.start, length: int32(len(row)), line: int32(c.reader.line)})
		}
	})
	if err != nil {
		t.Close()
		return nil, err
	}
	return t, nil
}

// Close releases the files.
func (t *Table) Close() {
	for _, c := range t.chains {
		if c.reader != nil {
			c.reader.close()
		}
	}
}

// Rows returns the number of rows of each chain.
func (t *Table) Rows() []int {
	rows := make([]int, len(t.chains))
	for i, c := range t.chains {
		rows[i] = len(c.rows)
	}
	return rows
}

// Blocks loads the given ascending columns, as many at a time as fit in budget
// bytes (at least one), and calls visit with each block: block[i][chain][draw]
// belongs to columns[first+i]. Chains count from 0 here and may be empty. The
// block's memory is reused. Each block resumes each row where the last left it,
// so the time does not depend on the budget. Calls must not overlap.
func (t *Table) Blocks(columns []int, budget int, visit func(first int, block [][][]float64) error) error {
	if err := t.run.checkColumns(columns); err != nil {
		return err
	}
	block := t.newBlock(len(columns), budget)
	nextColumn := 0
	for first := 0; first < len(columns); first += len(block) {
		block = block[:min(len(block), len(columns)-first)]
		wanted := columns[first : first+len(block)]
		err := t.eachChain(func(i int, c *indexedChain) error {
			return c.fill(block, i, nextColumn, wanted)
		})
		if err == nil {
			err = visit(first, block)
		}
		if err != nil {
			return err
		}
		nextColumn = wanted[len(wanted)-1] + 1
	}
	return nil
}

func (t *Table) newBlock(columns, budget int) [][][]float64 {
	const sliceBytes = 24
	draws := 0
	for _, c := range t.chains {
		draws += len(c.rows)
	}
	block := make([][][]float64, min(columns, max(1, budget/(8*draws+sliceBytes*len(t.chains)))))
	store := make([]float64, len(block)*draws)
	for i := range block {
		block[i] = make([][]float64, len(t.chains))
		for chain, c := range t.chains {
			n := len(c.rows)
			block[i][chain], store = store[:n:n], store[n:]
		}
	}
	return block
}

func (t *Table) eachChain(do func(i int, c *indexedChain) error) error {
	var group errgroup.Group
	group.SetLimit(t.threads)
	for i := range t.chains {
		group.Go(func() error { return do(i, &t.chains[i]) })
	}
	return group.Wait()
}

// fill parses the columns of every row, of which those before nextColumn are done.
func (c *indexedChain) fill(block [][][]float64, chain, nextColumn int, columns []int) error {
	values := make([]float64, len(columns))
	fields := columns[len(columns)-1] + 1 - nextColumn
	var text []byte
	for draw := range c.rows {
		place := &c.rows[draw]
		if nextColumn == 0 {
			place.parsed = 0
		}
		var err error
		if text, err = c.readFields(text, place, fields); err != nil {
			return err
		}
		used, err := c.reader.parse(values, text, int(place.line), nextColumn, columns)
		if err != nil {
			return err
		}
		place.parsed += int64(used)
		for i, value := range values {
			block[i][chain][draw] = value
		}
	}
	return nil
}

// readFields reads at least the next fields whole fields of a row into text.
func (c *indexedChain) readFields(text []byte, place *rowPlace, fields int) ([]byte, error) {
	left := int(int64(place.length) - place.parsed)
	for size := min(left, fields*maxField); ; size = left {
		text = slices.Grow(text[:0], size)[:size]
		if _, err := c.reader.file.ReadAt(text, place.start+place.parsed); err != nil {
			return nil, fmt.Errorf("%s changed while it was being read (%w): try again", c.reader.file.Name(), err)
		}
		if size == left || bytes.Count(text, []byte{','}) >= fields {
			return text, nil
		}
	}
}
