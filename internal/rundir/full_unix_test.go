//go:build unix

package rundir

import (
	"errors"
	"path/filepath"
	"syscall"
	"testing"
)

// fullDisk fails the operation numbered failAt, and all later ones if it stays full.
type fullDisk struct {
	systemDisk
	operations, failAt int
	staysFull          bool
}

func (d *fullDisk) full() bool {
	d.operations++
	return d.operations == d.failAt || d.staysFull && d.operations > d.failAt
}

func (d *fullDisk) open(path string, flag int) (file, error) {
	if d.full() {
		return nil, syscall.ENOSPC
	}
	f, err := d.systemDisk.open(path, flag)
	return fullFile{f, d}, err
}

func (d *fullDisk) rename(from, to string) error {
	if d.full() {
		return syscall.ENOSPC
	}
	return d.systemDisk.rename(from, to)
}

type fullFile struct {
	file
	disk *fullDisk
}

func (f fullFile) Write(text []byte) (int, error) {
	if f.disk.full() {
		n, err := f.file.Write(text[:len(text)/2])
		return n, errors.Join(err, syscall.ENOSPC)
	}
	return f.file.Write(text)
}

func (f fullFile) Sync() error {
	if f.disk.full() {
		return syscall.ENOSPC
	}
	return nil
}

func (f fullFile) Close() error {
	if err := f.file.Close(); err != nil || !f.disk.full() {
		return err
	}
	return syscall.EDQUOT
}

// lifeOfARun creates, samples, extends and samples again.
func lifeOfARun(d disk, dir string) error {
	r, err := create(d, dir, testManifest(), testData(), false)
	if err == nil {
		err = sample(r, 1, toTheEnd)
	}
	if err == nil {
		err = r.Extend(13)
	}
	if err == nil {
		err = sample(r, 1, toTheEnd)
	}
	return err
}

func TestFullDiskAtEveryOperationLeavesAResumableRun(t *testing.T) {
	want := unbroken(t, 13)
	counter := &fullDisk{}
	must(t, lifeOfARun(counter, t.TempDir()))
	if counter.operations < 50 {
		t.Fatalf("only %d operations went through the disk", counter.operations)
	}
	for i := range 2 * counter.operations {
		d, dir := &fullDisk{failAt: 1 + i/2, staysFull: i%2 == 0}, filepath.Join(t.TempDir(), "out")
		wantError(t, lifeOfARun(d, dir), ErrDiskFull, "free some space")
		r, err := Open(dir)
		if errors.Is(err, ErrNoRun) {
			r, err = create(&fullDisk{}, dir, testManifest(), testData(), false)
		}
		must(t, err)
		r.disk = &fullDisk{} // never full, and spared the syncs
		_, err = r.Status(1)
		must(t, err)
		must(t, r.Extend(13))
		must(t, sample(r, 1, toTheEnd))
		if readFile(t, r.ChainPath(1)) != want {
			t.Errorf("%+v: the resumed file differs from an unbroken one", d)
		}
	}
}
