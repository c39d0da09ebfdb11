package rundir

import (
	"errors"
	"fmt"
)

// The kinds of refusal, for errors.Is.
var (
	ErrExists       = errors.New("already holds a run")
	ErrNotEmpty     = errors.New("is not empty")
	ErrNotDirectory = errors.New("is not a directory")
	ErrForeignFile  = errors.New("was not written by a run")
	ErrNoRun        = errors.New("holds no run")
	ErrNewerFormat  = errors.New("was written by a newer release")
	ErrCorrupt      = errors.New("is damaged")
	ErrMismatch     = errors.New("holds a different run")
	ErrLocked       = errors.New("is being written by another process")
	ErrDiskFull     = errors.New("the disk is full")
)

// writeError explains a failed write, or returns nil if there was none.
func writeError(err error, remedy string) error {
	switch {
	case err == nil:
		return nil
	case isDiskFull(err):
		return fmt.Errorf("%w (%w): free some space, then %s", ErrDiskFull, err, remedy)
	}
	return fmt.Errorf("%w: put that right, then %s", err, remedy)
}
