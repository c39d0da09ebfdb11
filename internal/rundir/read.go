package rundir

import "fmt"

// Status says how much of a chain is on the disk.
type Status struct {
	Chain int
	Rows  int    // whole rows
	Facts *Facts // the latest, or nil if none were saved
	// Finished is true if the chain has all its rows and was ended by Finish.
	Finished bool
}

// Status reads through one chain (from 1), which need not have started.
func (r *Run) Status(chain int) (Status, error) {
	rows, err := r.Scan(chain, nil, func([]float64) error { return nil })
	if err != nil {
		return Status{}, err
	}
	facts, err := r.Facts(chain)
	finished := facts != nil && facts.Done && rows == r.Manifest.Settings.Rows()
	return Status{chain, rows, facts, finished}, err
}

// Facts returns the latest facts of a chain (from 1), or nil if it saved none.
func (r *Run) Facts(chain int) (*Facts, error) {
	saved, err := r.readRecord(chain)
	if saved == nil {
		return nil, err
	}
	return &saved.Latest, nil
}

// Scan calls visit for each whole row of a chain (from 1) with the values of
// the given columns, which must ascend. The slice is reused. Scan returns the
// number of rows visited, and the error of visit, if any, unchanged.
func (r *Run) Scan(chain int, columns []int, visit func(values []float64) error) (int, error) {
	if err := r.checkColumns(columns); err != nil {
		return 0, err
	}
	rows, err := r.openRows(chain)
	if err != nil {
		return 0, err
	}
	defer rows.close()
	values := make([]float64, len(columns))
	for count := 0; ; count++ {
		row, err := rows.next()
		if err != nil || row == nil {
			return count, err
		}
		if _, err := rows.parse(values, row, rows.line, 0, columns); err != nil {
			return count, err
		}
		if err := visit(values); err != nil {
			return count, err
		}
	}
}

func (r *Run) checkColumns(columns []int) error {
	width := r.Manifest.Width()
	for i, column := range columns {
		if column < 0 || column >= width || i > 0 && column <= columns[i-1] {
			return fmt.Errorf("column %d is out of order, or not among the run's %d", column, width)
		}
	}
	return nil
}
