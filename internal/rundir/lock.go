package rundir

import (
	"errors"
	"fmt"
	"os"
)

// acquire takes the operating system's exclusive lock on path. Closing the file
// releases it, as does the death of the process.
func acquire(path string, wait bool) (*os.File, error) {
	f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return nil, writeError(err, "try again")
	}
	if err = lockFile(f, wait); err == nil {
		return f, nil
	}
	release(f)
	if errors.Is(err, ErrLocked) {
		return nil, err
	}
	return nil, fmt.Errorf("cannot lock %s: %w; a run needs a file system with file locks", path, err)
}

func (r *Run) lock() (*os.File, error) {
	return acquire(r.path(runLockName), true)
}

// lockChain is only called under the run's lock. That makes it safe for the
// holder of that lock to remove the chains' lock files.
func (r *Run) lockChain(chain int) (*os.File, error) {
	f, err := acquire(r.path(chainName(chain, lockSuffix)), false)
	if errors.Is(err, ErrLocked) {
		return nil, fmt.Errorf("chain %d of %s %w: wait for it or stop it", chain, r.Dir, err)
	}
	return f, err
}

// CheckIdle fails with ErrLocked if another process is writing one of the chains.
func (r *Run) CheckIdle(chains []int) error {
	lock, err := r.lock()
	if err != nil {
		return err
	}
	defer release(lock)
	return r.checkIdle(chains)
}

func (r *Run) checkIdle(chains []int) error {
	for _, chain := range chains {
		if !exists(r.path(chainName(chain, lockSuffix))) {
			continue
		}
		lock, err := r.lockChain(chain)
		if err != nil {
			return err
		}
		release(lock)
	}
	return nil
}
