package rundir

import (
	"bufio"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
)

const (
	manifestName = "run.json"
	dataName     = "data.json.gz"
	runLockName  = "run.lock"

	csvSuffix        = ".csv"
	checkpointSuffix = ".checkpoint"
	lockSuffix       = ".lock"
	// Fixed names serve for temporary files, as each is written under a lock.
	temporarySuffix = ".tmp"

	bufferSize = 1 << 18
)

func chainName(chain int, suffix string) string {
	return "chain-" + strconv.Itoa(chain) + suffix
}

// disk holds the operations that need free space, so that tests can fail each.
type disk interface {
	open(path string, flag int) (file, error)
	rename(from, to string) error
}

type file interface {
	io.WriteCloser
	Sync() error
}

type systemDisk struct{}

func (systemDisk) open(path string, flag int) (file, error) {
	return os.OpenFile(path, os.O_WRONLY|flag, 0o666)
}

func (systemDisk) rename(from, to string) error {
	if err := renameFile(from, to); err != nil {
		return err
	}
	// Syncing the directory makes the new name survive a power cut. Windows and
	// some network file systems cannot, and the rename is atomic even so.
	if folder, err := os.Open(filepath.Dir(to)); err == nil {
		_ = folder.Sync()
		_ = folder.Close()
	}
	return nil
}

// stage writes the next content of path beside it, for commit to put in place.
func stage(d disk, path string, fill func(io.Writer) error) error {
	f, err := d.open(path+temporarySuffix, os.O_CREATE|os.O_TRUNC)
	if err != nil {
		return err
	}
	buffered := bufio.NewWriter(f)
	if err = fill(buffered); err == nil {
		err = buffered.Flush()
	}
	if err == nil {
		err = f.Sync()
	}
	if closeErr := f.Close(); err == nil {
		err = closeErr
	}
	if err != nil {
		discard(path)
	}
	return err
}

func commit(d disk, path string) error {
	err := d.rename(path+temporarySuffix, path)
	if err != nil {
		discard(path)
	}
	return err
}

// discard drops staged content. Any that stays is overwritten by the next stage.
func discard(path string) {
	_ = os.Remove(path + temporarySuffix)
}

func replace(d disk, path string, fill func(io.Writer) error) error {
	if err := stage(d, path, fill); err != nil {
		return err
	}
	return commit(d, path)
}

func content(text []byte) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := w.Write(text)
		return err
	}
}

func removeIfPresent(path string) error {
	if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// release closes a file that holds no unwritten data.
func release(f io.Closer) {
	_ = f.Close()
}
