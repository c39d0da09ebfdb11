package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/pflag"

	"github.com/lgm-gpu/lgm"
)

func simulateCommand() command {
	return command{
		name: "simulate", operands: "--model M --data D [flags]",
		summary: "Draw responses from a model's prior, or at given parameters",
		example: "lgm-gpu simulate --model disease-map --data nc_sids.csv --seed 1 --output fake.csv --truth truth.json",
		define:  defineSimulate,
	}
}

// simulationFlags say what is written of a simulation, and where.
type simulationFlags struct {
	data   *resultFlags
	format string
	truth  resultFlags
	latent bool
}

func defineSimulate(flags *pflag.FlagSet) action {
	input := addModelFlags(flags)
	point := flags.String("at", "", "a JSON `FILE` that fixes some or all parameters, or the latent vector (default: from the prior)")
	seed := flags.Uint64("seed", 0, "the seed `N` (default: chosen, and shown)")
	out := &simulationFlags{data: addResultFlags(flags)}
	flags.StringVar(&out.format, "format", "", "`FORMAT`: csv or json (default: by the file's ending, or else csv if a table holds all the data)")
	flags.StringVar(&out.truth.path, "truth", "", "write the true parameters to this JSON `FILE`")
	flags.BoolVar(&out.latent, "truth-latent", false, "add the true latent vector to that file")
	where := addDeviceFlags(flags)
	return func(ctx context.Context, c *console, _ []string) error {
		if err := out.check(); err != nil {
			return err
		}
		m, covariates, bindings, err := input.load(c)
		if err != nil {
			return err
		}
		options := lgm.SimulateOptions{Bindings: bindings}
		if flags.Changed("seed") {
			options.Seed = seed
		}
		if options.At, err = readValues(c, *point); err != nil {
			return err
		}
		device, err := where.open(c)
		if err != nil {
			return err
		}
		defer device.Close()
		simulation, err := lgm.Simulate(device, m, covariates, options)
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		if c.notes(simulation.Notes); options.Seed == nil {
			fmt.Fprintln(c.stderr, "seed:", simulation.Seed)
		}
		return out.write(c, simulation)
	}
}

func (f *simulationFlags) check() error {
	ending := strings.ToLower(strings.TrimPrefix(filepath.Ext(f.data.path), "."))
	if ending == "csv" || ending == "json" {
		f.format = cmp.Or(f.format, ending)
	} else if f.data.path != "" && f.format == "" {
		return usagef("%s ends in neither .csv nor .json; rename it, or give --format", f.data.path)
	}
	f.truth.force = f.data.force
	switch {
	case f.format != "" && f.format != "csv" && f.format != "json":
		return usagef("--format is %q, but must be csv or json", f.format)
	case f.latent && f.truth.path == "":
		return usagef("--truth-latent needs --truth, the file for the true values")
	case f.truth.path != "" && filepath.Clean(f.truth.path) == filepath.Clean(f.data.path):
		return usagef("--truth and --output name the same file")
	}
	return cmp.Or(f.data.check(), f.truth.check())
}

func (f *simulationFlags) write(c *console, s *lgm.Simulation) error {
	const listed = 8
	write, left := s.WriteCSV, s.NotInCSV
	if f.format == "json" || f.format == "" && len(left) > 0 {
		write, left = s.WriteJSON, nil
	}
	if err := f.data.write(c, write); err != nil {
		return err
	}
	if len(left) > 0 {
		c.notes([]string{fmt.Sprintf("the table cannot hold %d variables of other shapes (%s); give their file again with --data, "+
			"or write JSON, which holds everything", len(left), strings.Join(left[:min(listed, len(left))], ", "))})
	}
	if f.truth.path == "" {
		return nil
	}
	return f.truth.write(c, func(w io.Writer) error { return s.WriteTruth(w, f.latent) })
}
