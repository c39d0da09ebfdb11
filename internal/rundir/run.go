package rundir

import (
	"compress/gzip"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// Run is a run directory. It holds no open file. Its methods may be called from
// several goroutines, except for Extend and SetDevices, which change Manifest.
type Run struct {
	Dir      string
	Manifest Manifest
	disk     disk
}

// Open reads the manifest of the run in dir.
func Open(dir string) (*Run, error) {
	r := &Run{Dir: dir, disk: systemDisk{}}
	var err error
	if r.Manifest, err = r.readManifest(); err != nil {
		return nil, err
	}
	return r, nil
}

func (r *Run) path(name string) string {
	return filepath.Join(r.Dir, name)
}

// ChainPath returns the path of a chain's CSV file. Chains count from 1.
func (r *Run) ChainPath(chain int) string {
	return r.path(chainName(chain, csvSuffix))
}

func (r *Run) checkChain(chain int) error {
	if chains := r.Manifest.Settings.Chains; chain < 1 || chain > chains {
		return fmt.Errorf("there is no chain %d: the run has chains 1 to %d", chain, chains)
	}
	return nil
}

func (r *Run) readManifest() (Manifest, error) {
	if info, err := os.Stat(r.Dir); err != nil {
		return Manifest{}, fmt.Errorf("%s %w: %w", r.Dir, ErrNoRun, errors.Unwrap(err))
	} else if !info.IsDir() {
		return Manifest{}, fmt.Errorf("%s %w: give the directory that holds %s", r.Dir, ErrNotDirectory, manifestName)
	}
	text, err := os.ReadFile(r.path(manifestName))
	if errors.Is(err, fs.ErrNotExist) {
		return Manifest{}, fmt.Errorf("%s %w: it has no %s", r.Dir, ErrNoRun, manifestName)
	} else if err != nil {
		return Manifest{}, err
	}
	m, err := decodeManifest(text)
	if err != nil {
		return m, fmt.Errorf("%s %w", r.path(manifestName), err)
	}
	return m, nil
}

// current rereads the manifest, which another process may have extended or
// moved to another device, and fails if it is no longer the same run.
func (r *Run) current() (Manifest, error) {
	now, err := r.readManifest()
	if err != nil {
		return now, err
	}
	mine := r.Manifest
	mine.Settings.Draws, mine.Devices, mine.KernelShape = now.Settings.Draws, now.Devices, now.KernelShape
	return now, r.mismatch(&now, &mine)
}

func (r *Run) mismatch(there, here *Manifest) error {
	if found := differences(there, here); len(found) > 0 {
		return fmt.Errorf("%s %w: %s", r.Dir, ErrMismatch, strings.Join(found, "; "))
	}
	return nil
}

// Extend atomically raises the number of draws a chain. A chain's header follows
// when the chain is next opened.
func (r *Run) Extend(draws int) error {
	return r.update(func(m *Manifest) error {
		if draws < m.Settings.Draws {
			return fmt.Errorf("%s is a run of %d draws a chain, and cannot be cut to %d", r.Dir, m.Settings.Draws, draws)
		}
		m.Settings.Draws = draws
		return nil
	})
}

// SetDevices atomically records that the run goes on with other devices.
func (r *Run) SetDevices(devices []string, kernelShape string) error {
	return r.update(func(m *Manifest) error {
		m.Devices, m.KernelShape = devices, kernelShape
		return nil
	})
}

func (r *Run) update(change func(*Manifest) error) error {
	lock, err := r.lock()
	if err != nil {
		return err
	}
	defer release(lock)
	m, err := r.current()
	if err != nil {
		return err
	}
	if err := change(&m); err != nil {
		return err
	}
	text, err := m.encode()
	if err != nil {
		return err
	}
	if err := replace(r.disk, r.path(manifestName), content(text)); err != nil {
		return writeError(err, "try again")
	}
	r.Manifest = m
	return nil
}

// ReadData checks the copy of the data against its recorded hash, and then
// hands the uncompressed bytes to read.
func (r *Run) ReadData(read func(io.Reader) error) error {
	f, err := os.Open(r.path(dataName))
	if err != nil {
		return fmt.Errorf("cannot read the run's copy of the data: %w", err)
	}
	defer release(f)
	var unzipped gzip.Reader
	sum, err := hashData(io.Discard, func(w io.Writer) error {
		if err := unzipped.Reset(f); err != nil {
			return err
		}
		_, err := io.Copy(w, &unzipped)
		return err
	})
	if err != nil {
		return fmt.Errorf("%s %w: %w", f.Name(), ErrCorrupt, err)
	}
	if sum != r.Manifest.DataSHA256 {
		return fmt.Errorf("%s %w: these are not the data that the run used", f.Name(), ErrCorrupt)
	}
	if _, err := f.Seek(0, io.SeekStart); err != nil {
		return err
	}
	if err := unzipped.Reset(f); err != nil {
		return err
	}
	return read(&unzipped)
}

// hashData copies the data to w and returns their hash.
func hashData(w io.Writer, data func(io.Writer) error) (string, error) {
	hash := sha256.New()
	err := data(io.MultiWriter(hash, w))
	return hex.EncodeToString(hash.Sum(nil)), err
}
