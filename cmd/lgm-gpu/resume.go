package main

import (
	"context"

	"github.com/spf13/pflag"

	"github.com/lgm-gpu/lgm"
)

func resumeCommand() command {
	return command{
		name: "resume", operands: "DIR [flags]", least: 1, most: 1,
		summary: "Finish a run that was stopped, or extend one",
		example: "lgm-gpu resume out --draws 4000",
		define:  defineResume,
	}
}

func defineResume(flags *pflag.FlagSet) action {
	var options lgm.ResumeOptions
	flags.Var(&countFlag{&options.Draws, 1}, "draws", "extend each chain to `N` draws in all")
	flags.Var(&countFlag{&options.ChainID, 1}, "chain-id", "resume only chain `K`")
	where := addDeviceFlags(flags)
	named := flags.Lookup("device")
	named.DefValue, named.Usage = "", named.Usage+" (default: the run's own)"
	return func(ctx context.Context, c *console, operands []string) error {
		run, err := lgm.OpenRun(operands[0], nil)
		if err != nil {
			return err
		}
		var device *lgm.Device
		if flags.Changed("device") {
			if device, err = where.open(c); err != nil {
				return err
			}
			defer device.Close()
		} else if flags.Changed("kernel-shape") {
			return usagef("--kernel-shape needs --device here")
		}
		display := newProgress(c.stderr)
		options.Threads, options.Progress = where.options.Threads, display.update
		limitThreads(options.Threads)
		err = run.Resume(ctx, device, options)
		display.finish()
		return conclude(ctx, c, run, err, options.ChainID, options.Threads)
	}
}
