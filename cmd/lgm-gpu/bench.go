package main

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/pflag"

	"github.com/lgm-gpu/lgm"
	"github.com/lgm-gpu/lgm/gpu"
	"github.com/lgm-gpu/lgm/internal/device"
	"github.com/lgm-gpu/lgm/internal/measure"
)

func benchCommand() command {
	return command{
		name: "bench", operands: "[flags]",
		summary: "Check each device against the host, tune it, and print its speed",
		example: "lgm-gpu bench --sizes 500,1000,4000",
		define:  defineBench,
	}
}

func defineBench(flags *pflag.FlagSet) action {
	options := device.SurveyOptions{Chains: 4}
	flags.IntSliceVar(&options.Sizes, "sizes", []int{256, 1024, 2048}, "the numbers of latent values to time, as `N,N,...`")
	flags.Var(&countFlag{&options.Chains, 1}, "chains", "prepare --device auto for runs of `N` chains")
	asJSON := flags.Bool("json", false, "print JSON in place of Markdown")
	where := addDeviceFlags(flags)
	flags.Lookup("device").Usage = "`NAME`: auto for every device, or cpu, opencl, opencl:N, or several with commas"
	return func(ctx context.Context, c *console, _ []string) error {
		limitThreads(where.options.Threads)
		set, err := device.Open(where.names, device.Options{
			Shape: gpu.Shape(where.options.KernelShape), Threads: where.options.Threads,
			Cache: measure.CacheFolder(), Version: lgm.Version(),
		})
		if err != nil {
			return usageError{err}
		}
		defer set.Close()
		options.Progress = func(step string) { fmt.Fprintln(c.stderr, step) }
		report, err := set.Survey(ctx, options)
		if err != nil {
			return cmp.Or(ctx.Err(), error(usageError{err}))
		}
		if *asJSON {
			return cmp.Or(writeJSON(c.stdout, report), report.Err())
		}
		report.WriteMarkdown(c.stdout)
		return report.Err()
	}
}
