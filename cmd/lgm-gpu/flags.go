package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/lgm-gpu/lgm"
	"github.com/lgm-gpu/lgm/internal/data"
	"github.com/lgm-gpu/lgm/model"
)

// dataFlags name data files, and how to read them.
type dataFlags struct {
	paths   []string
	options lgm.ReadOptions
}

func addDataFlags(flags *pflag.FlagSet, usage string) *dataFlags {
	f := &dataFlags{}
	flags.StringArrayVar(&f.paths, "data", nil, usage+": a table, Stan JSON or R dump `FILE`, or - for standard input; may repeat")
	flags.StringVar(&f.options.Encoding, "encoding", "", "the data's character set, by `NAME`, where it is not plain")
	flags.StringVar(&f.options.Decimal, "decimal", "", "the data's decimal `MARK`, point or comma, where it is not plain")
	flags.StringVar(&f.options.Sheet, "sheet", "", "the worksheet to read, by `NAME` or number")
	return f
}

func (f *dataFlags) read(c *console) (*lgm.Data, error) {
	f.options.Stdin = c.stdin
	return lgm.ReadData(f.paths, f.options)
}

// modelFlags name a model and its data.
type modelFlags struct {
	name string
	data *dataFlags
	set  []string
}

func addModelFlags(flags *pflag.FlagSet) *modelFlags {
	f := &modelFlags{}
	flags.StringVar(&f.name, "model", "", "a model `FILE`, or a preset that \"lgm-gpu models\" lists")
	f.data = addDataFlags(flags, "the data")
	flags.StringArrayVar(&f.set, "set", nil, "give a name a value, ahead of the data, as `NAME=EXPR`; may repeat")
	return f
}

// load reads what the flags name, without binding it.
func (f *modelFlags) load(c *console) (*model.Model, *lgm.Data, []lgm.Binding, error) {
	if f.name == "" || len(f.data.paths) == 0 {
		return nil, nil, nil, usagef("both --model and --data are needed")
	}
	bindings, err := parseBindings(f.set)
	if err != nil {
		return nil, nil, nil, err
	}
	m, err := loadModel(f.name)
	if err != nil {
		return nil, nil, nil, usageError{err}
	}
	d, err := f.data.read(c)
	return m, d, bindings, err
}

func parseBindings(texts []string) ([]lgm.Binding, error) {
	var bindings []lgm.Binding
	for _, text := range texts {
		name, expression, ok := strings.Cut(text, "=")
		if name = strings.Trim(name, " `"); !ok || name == "" {
			return nil, usagef("--set takes NAME=EXPR, not %q", text)
		}
		bindings = append(bindings, lgm.Binding{Name: name, Expression: expression})
	}
	return bindings, nil
}

// loadModel prefers a file to a preset of the same name.
func loadModel(name string) (*model.Model, error) {
	info, err := os.Stat(name)
	absent := errors.Is(err, fs.ErrNotExist)
	if slices.Contains(lgm.Presets(), name) && (absent || err == nil && info.IsDir()) {
		return lgm.Preset(name)
	}
	if absent && !strings.ContainsAny(name, `./\`) {
		_, err := lgm.Preset(name)
		return nil, fmt.Errorf("there is no file %q, and %w", name, err)
	}
	return model.Load(name)
}

func (f *modelFlags) bind(c *console) (*lgm.Posterior, error) {
	m, d, bindings, err := f.load(c)
	if err != nil {
		return nil, err
	}
	posterior, err := lgm.Bind(m, d, bindings...)
	if err != nil {
		c.notes(d.Notes())
		return nil, err
	}
	c.notes(posterior.Notes())
	return posterior, nil
}

// deviceFlags choose where the work is done.
type deviceFlags struct {
	names   string
	options lgm.DeviceOptions
}

func addDeviceFlags(flags *pflag.FlagSet) *deviceFlags {
	f := &deviceFlags{}
	flags.StringVar(&f.names, "device", "auto", "`NAME`: auto, cpu, opencl, opencl:N, or several with commas")
	flags.StringVar(&f.options.KernelShape, "kernel-shape", "", "override the OpenCL kernels' `SHAPE`: gpu or cpu")
	addThreadsFlag(flags, &f.options.Threads)
	return f
}

func addThreadsFlag(flags *pflag.FlagSet, threads *int) {
	flags.Var(&countFlag{threads, 1}, "threads", "use at most `N` processor threads (default all)")
}

func (f *deviceFlags) open(c *console) (*lgm.Device, error) {
	f.options.Placed = func(devices, reason string) {
		if reason != "" {
			fmt.Fprintf(c.stderr, "device: %s, because %s\n", devices, reason)
		}
	}
	limitThreads(f.options.Threads)
	return lgm.OpenDevice(f.names, f.options)
}

// limitThreads extends a cap to the collector and to reading files.
func limitThreads(threads int) {
	if threads > 0 && threads < runtime.GOMAXPROCS(0) {
		runtime.GOMAXPROCS(threads)
	}
}

func addNewtonFlags(flags *pflag.FlagSet, options *lgm.NewtonOptions) {
	flags.Var(&fractionFlag{&options.Tolerance}, "newton-tolerance", "end the search for the latent mode at a step this `SIZE` (default 1e-9)")
	flags.Var(&countFlag{&options.MaxSteps, 1}, "newton-steps", "fail that search after `N` steps (default 200)")
}

// readValues reads parameter values from a JSON or R dump file. With no path there are none.
func readValues(c *console, path string) (lgm.Values, error) {
	values := lgm.Values{}
	if path == "" {
		return values, nil
	}
	set, err := data.Read(path, data.Options{Stdin: c.stdin})
	if err != nil {
		return nil, usageError{err}
	}
	for _, v := range set.Variables() {
		if values[v.Name], err = v.Numbers(); err != nil {
			return nil, usageError{err}
		}
	}
	return values, nil
}
