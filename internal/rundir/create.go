package rundir

import (
	"compress/gzip"
	"errors"
	"io"
	"os"
	"runtime"
)

// Create starts a run in dir. The function data writes the uncompressed copy of
// the data, which is gzipped here.
//
// Create fails, having written nothing, with ErrExists, ErrNotEmpty,
// ErrNotDirectory or ErrForeignFile. Force overrides the first two and removes
// the files of the old run, unless one of its chains is being written (ErrLocked).
func Create(dir string, m Manifest, data func(io.Writer) error, force bool) (*Run, error) {
	return create(systemDisk{}, dir, m, data, force)
}

func create(d disk, dir string, m Manifest, data func(io.Writer) error, force bool) (*Run, error) {
	r, err := newRun(d, dir, m)
	if err != nil {
		return nil, err
	}
	if err := Check(dir, force); err != nil {
		return nil, err
	}
	lock, err := r.makeAndLock()
	if err != nil {
		return nil, err
	}
	defer release(lock)
	if err := r.start(data, force); err != nil {
		return nil, err
	}
	return r, nil
}

// Adopt says which choices a joiner leaves to the process that came first.
type Adopt struct {
	Seed    bool
	Devices bool // and the kernel shape
}

// Join opens the run in dir, or creates it if there is none. Of several
// processes that start at once, one creates it. The others get its manifest, or
// ErrMismatch if theirs differs in anything that they do not adopt. The function
// data must write the same bytes for the same data.
func Join(dir string, m Manifest, data func(io.Writer) error, adopt Adopt) (*Run, error) {
	r, err := newRun(systemDisk{}, dir, m)
	if err != nil {
		return nil, err
	}
	// Once the lock file exists, only a look taken under the lock can be trusted.
	if err := Check(dir, false); err != nil && !errors.Is(err, ErrExists) && !exists(r.path(runLockName)) {
		return nil, err
	}
	lock, err := r.makeAndLock()
	if err != nil {
		return nil, err
	}
	defer release(lock)
	first, err := r.readManifest()
	if errors.Is(err, ErrNoRun) {
		err = r.start(data, false)
	} else if err == nil {
		err = r.agree(first, data, adopt)
	}
	if err != nil {
		return nil, err
	}
	return r, nil
}

func (r *Run) agree(first Manifest, data func(io.Writer) error, adopt Adopt) (err error) {
	mine := r.Manifest
	if mine.DataSHA256, err = hashData(io.Discard, data); err != nil {
		return err
	}
	if adopt.Seed {
		mine.Settings.Seed = first.Settings.Seed
	}
	if adopt.Devices {
		mine.Devices, mine.KernelShape = first.Devices, first.KernelShape
	}
	r.Manifest = first
	return r.mismatch(&first, &mine)
}

func newRun(d disk, dir string, m Manifest) (*Run, error) {
	m.FormatVersion, m.GoVersion = FormatVersion, runtime.Version()
	m, err := m.normalized()
	return &Run{Dir: dir, Manifest: m, disk: d}, err
}

func (r *Run) makeAndLock() (*os.File, error) {
	if err := os.MkdirAll(r.Dir, 0o777); err != nil {
		return nil, writeError(err, "try again")
	}
	return r.lock()
}

// start writes the run's files, under its lock. An old run is only removed once
// the new files are safely on the disk.
func (r *Run) start(data func(io.Writer) error, force bool) error {
	oldChains, err := inspect(r.Dir, force)
	if err != nil {
		return err
	}
	if err := r.checkIdle(oldChains); err != nil {
		return err
	}
	if err = r.stageFiles(data); err == nil {
		err = r.commitFiles(oldChains)
	}
	if err != nil {
		discard(r.path(dataName))
		discard(r.path(manifestName))
	}
	return writeError(err, "try again")
}

func (r *Run) stageFiles(data func(io.Writer) error) error {
	err := stage(r.disk, r.path(dataName), func(w io.Writer) error {
		zipped, err := gzip.NewWriterLevel(w, gzip.BestSpeed)
		if err != nil {
			return err
		}
		if r.Manifest.DataSHA256, err = hashData(zipped, data); err != nil {
			return err
		}
		return zipped.Close()
	})
	if err != nil {
		return err
	}
	text, err := r.Manifest.encode()
	if err != nil {
		return err
	}
	return stage(r.disk, r.path(manifestName), content(text))
}

// commitFiles is ordered so that no manifest ever stands beside the chains or
// the data of another run.
func (r *Run) commitFiles(oldChains []int) error {
	for _, chain := range oldChains {
		for _, suffix := range chainSuffixes() {
			if err := removeIfPresent(r.path(chainName(chain, suffix))); err != nil {
				return err
			}
		}
	}
	if err := removeIfPresent(r.path(manifestName)); err != nil {
		return err
	}
	if err := commit(r.disk, r.path(dataName)); err != nil {
		return err
	}
	return commit(r.disk, r.path(manifestName))
}
