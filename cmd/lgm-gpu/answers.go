package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/pflag"

	"github.com/lgm-gpu/lgm"
)

// averagingFlags choose the draws behind a prediction or an effect.
type averagingFlags struct {
	averaging lgm.Averaging
	point     string
	level     float64
}

func addAveragingFlags(flags *pflag.FlagSet, defaultDraws string) *averagingFlags {
	f := &averagingFlags{}
	flags.Var(&fractionFlag{&f.level}, "level", "the `PROBABILITY` of the intervals (default 0.9)")
	flags.Var(&countFlag{&f.averaging.Draws, 1}, "draws",
		"use at most `N` of the run's draws (default "+defaultDraws+"; 4000 if weighted, or for the full and advi methods)")
	flags.BoolVar(&f.averaging.Weighted, "weighted", false, "correct the approximation by the run's importance weights")
	flags.StringVar(&f.point, "at", "", "a JSON `FILE` with every parameter's value, to use in place of the draws")
	return f
}

func (f *averagingFlags) read(c *console) (_ lgm.Averaging, err error) {
	if f.point != "" {
		f.averaging.At, err = readValues(c, f.point)
	}
	return f.averaging, err
}

// resultFlags send a result to a file in place of stdout.
type resultFlags struct {
	path  string
	force bool
}

func addResultFlags(flags *pflag.FlagSet) *resultFlags {
	f := &resultFlags{}
	flags.StringVar(&f.path, "output", "", "write to this `FILE`, not to standard output")
	flags.BoolVar(&f.force, "force", false, "replace the file if it exists")
	return f
}

// check finds a bad path before the work is done.
func (f *resultFlags) check() error {
	if f.path == "" {
		return nil
	}
	folder := filepath.Dir(f.path)
	if info, err := os.Stat(folder); err != nil || !info.IsDir() {
		return usagef("cannot write %s: there is no folder %s", f.path, folder)
	}
	if _, err := lgm.OpenRun(folder, nil); err == nil {
		return usagef("%s is inside a run directory, whose files other programs read as chains; write it elsewhere", f.path)
	}
	switch info, err := os.Stat(f.path); {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return usageError{err}
	case !info.Mode().IsRegular():
		return usagef("%s is not a regular file", f.path)
	case !f.force:
		return usagef("%s exists; --force replaces it", f.path)
	}
	return nil
}

// write leaves an older file as it was unless the new one is complete.
func (f *resultFlags) write(c *console, result func(io.Writer) error) error {
	if f.path == "" {
		return cmp.Or(result(c.stdout), c.stdout.Flush())
	}
	partial := fmt.Sprintf("%s.%d.partial", f.path, os.Getpid())
	file, err := os.OpenFile(partial, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return usageError{err}
	}
	buffer := bufio.NewWriter(file)
	if err = cmp.Or(result(buffer), buffer.Flush(), file.Close(), f.check()); err == nil {
		err = os.Rename(partial, f.path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(partial))
	}
	return nil
}
