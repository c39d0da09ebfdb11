package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"time"

	"github.com/spf13/pflag"

	"github.com/lgm-gpu/lgm"
	"github.com/lgm-gpu/lgm/internal/figure"
)

func calibrateCommand() command {
	return command{
		name: "calibrate", operands: "--model M --data D [flags]",
		summary: "Test inference on data simulated from the model (simulation-based calibration)",
		example: "lgm-gpu calibrate --model disease-map --data nc_sids.csv --replicates 100 --plot ranks.svg",
		define:  defineCalibrate,
	}
}

func addCalibrateFlags(flags *pflag.FlagSet) *lgm.CalibrateOptions {
	o := &lgm.CalibrateOptions{Replicates: 200, Warmup: 300, AdaptDelta: 0.8, MaxDepth: 10}
	flags.Var(&countFlag{&o.Replicates, 1}, "replicates", "simulate and fit `N` data sets")
	flags.StringVar(&o.Method, "method", "laplace", "`METHOD`: laplace or full")
	flags.Var(&countFlag{&o.Warmup, 1}, "warmup", "tune each fit for `N` iterations")
	flags.Var(&fractionFlag{&o.AdaptDelta}, "adapt-delta", "the acceptance `RATE` to aim at")
	flags.Var(&countFlag{&o.MaxDepth, 1}, "max-depth", "limit a trajectory to 2^`N` steps")
	return o
}

func defineCalibrate(flags *pflag.FlagSet) action {
	input := addModelFlags(flags)
	fitModel := flags.String("fit-model", "", "fit this `MODEL` in place of the one that is simulated from")
	fitSet := flags.StringArray("fit-set", nil, "in the fit, use these `NAME=EXPR` in place of all of --set; may repeat")
	options := addCalibrateFlags(flags)
	seed := flags.Uint64("seed", 0, "the seed `N` (default: chosen, and shown)")
	asJSON := flags.Bool("json", false, "print everything, with the ranks, as JSON")
	plot := &resultFlags{}
	flags.StringVar(&plot.path, "plot", "", "save the rank plots to this .svg or .png `FILE`")
	flags.BoolVar(&plot.force, "force", false, "replace that file if it exists")
	where := addDeviceFlags(flags)
	return func(ctx context.Context, c *console, _ []string) error {
		if _, err := figure.FormatOf(plot.path); err != nil && plot.path != "" {
			return usageError{err}
		}
		m, covariates, bindings, err := input.load(c)
		if err := cmp.Or(err, plot.check()); err != nil {
			return err
		}
		if options.FitBindings, err = parseBindings(*fitSet); err != nil {
			return err
		}
		if *fitModel != "" {
			if options.FitModel, err = loadModel(*fitModel); err != nil {
				return usageError{err}
			}
		}
		if flags.Changed("seed") {
			options.Seed = seed
		}
		device, err := where.open(c)
		if err != nil {
			return err
		}
		defer device.Close()
		options.Bindings, options.Progress = bindings, logFits(c.stderr)
		calibration, err := lgm.Calibrate(ctx, device, m, covariates, *options)
		if err != nil {
			return err
		}
		return writeCalibration(c, calibration, *asJSON, plot.path)
	}
}

// logFits writes a line at each tenth of the fits, or each minute.
func logFits(w io.Writer) func(done, total int) {
	start := time.Now()
	logged := start
	return func(done, total int) {
		if 10*done/total > 10*(done-1)/total || time.Since(logged) > time.Minute {
			logged = time.Now()
			left := logged.Sub(start) / time.Duration(done) * time.Duration(total-done)
			fmt.Fprintf(w, "%d/%d fits, %v left\n", done, total, left.Round(time.Second))
		}
	}
}

func writeCalibration(c *console, calibration *lgm.Calibration, asJSON bool, plot string) error {
	write := calibration.WriteText
	if asJSON {
		write = calibration.WriteJSON
	}
	c.notes(calibration.Notes)
	err := cmp.Or(write(c.stdout), c.stdout.Flush())
	if c.warnings(calibration.Warnings); err != nil || plot == "" {
		return err
	}
	return calibration.SavePlot(plot)
}
