package lgm

import (
	"errors"
	"fmt"

	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/rundir"
	"github.com/lgm-gpu/lgm/internal/sampling"
)

// ErrInput matches, under errors.Is, every error that a change of model, data, options
// or paths would mend, as opposed to a failure of the computation or of a device.
var ErrInput = errors.New("bad input")

type inputError struct{ error }

func (e inputError) Unwrap() []error { return []error{e.error, ErrInput} }

// badInput marks err, unless it is nil, as ErrInput without changing its text.
func badInput(err error) error {
	if err == nil {
		return nil
	}
	return inputError{err}
}

func badInputf(format string, args ...any) error { return badInput(fmt.Errorf(format, args...)) }

// classified marks err as ErrInput if its cause is the model, a setting or a directory.
func classified(err error) error {
	if failure, ok := errors.AsType[*problem.Failure](err); ok && failure.BadCovariance {
		return badInput(err)
	}
	for _, kind := range []error{
		sampling.ErrSettings, rundir.ErrExists, rundir.ErrNotEmpty, rundir.ErrNotDirectory, rundir.ErrForeignFile,
		rundir.ErrNoRun, rundir.ErrNewerFormat, rundir.ErrCorrupt, rundir.ErrMismatch, rundir.ErrLocked,
	} {
		if errors.Is(err, kind) {
			return badInput(err)
		}
	}
	return err
}
