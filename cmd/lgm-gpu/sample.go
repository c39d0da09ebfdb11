package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/pflag"

	"github.com/lgm-gpu/lgm"
)

func sampleCommand() command {
	return command{
		name: "sample", operands: "--model M --data D --output DIR [flags]",
		summary: "Draw from the posterior into a run directory",
		example: "lgm-gpu sample --model disease-map --data nc_sids.csv --output out",
		define:  defineSample,
	}
}

func addSampleFlags(flags *pflag.FlagSet) *lgm.SampleOptions {
	o := &lgm.SampleOptions{Chains: 4, Warmup: 1000, Draws: 1000, Thin: 1, AdaptDelta: 0.8, MaxDepth: 10}
	flags.StringVar(&o.Output, "output", "", "write the run into the directory `DIR`")
	flags.BoolVar(&o.Force, "force", false, "replace a run that the directory already holds")
	flags.StringVar(&o.Method, "method", "laplace", "`METHOD`: laplace; full, for HMC on the latent vector too; or advi")
	flags.Var(&countFlag{&o.Chains, 1}, "chains", "run `N` chains")
	flags.Var(&countFlag{&o.Warmup, 0}, "warmup", "tune each for `N` iterations")
	flags.Var(&countFlag{&o.Draws, 1}, "draws", "then draw `N` times from each")
	flags.Var(&countFlag{&o.Thin, 1}, "thin", "keep every `N`th draw")
	flags.Var(&countFlag{&o.ChainID, 1}, "chain-id", "run or resume only chain `K`, in a directory that other processes share")
	flags.BoolVar(&o.LogLik, "log-lik", false, "write each observation's log likelihood, for ArviZ and loo")
	flags.Var(&fractionFlag{&o.AdaptDelta}, "adapt-delta", "the acceptance `RATE` to aim at; higher gives fewer divergences")
	flags.Var(&countFlag{&o.MaxDepth, 1}, "max-depth", "limit a trajectory to 2^`N` steps")
	flags.StringVar(&o.Metric, "metric", "", "`KIND`: diag or dense (default: dense for 2 to 10 parameters)")
	flags.StringVar(&o.Adaptation, "adaptation", "", "`KIND` of warm-up: gradients, or windows as in Stan (default: windows for --method full only)")
	addNewtonFlags(flags, &o.Newton)
	flags.Var(&fractionFlag{&o.Jitter}, "jitter", "for full and advi, raise each variance by this `SHARE` (default 1e-8)")
	flags.StringVar(&o.ADVIFamily, "advi-family", "", "`KIND`: meanfield (the default) or fullrank")
	flags.Var(&countFlag{&o.ADVIIterations, 1}, "advi-iterations", "stop each ADVI fit after `N` iterations (default 30000)")
	return o
}

func defineSample(flags *pflag.FlagSet) action {
	input, options := addModelFlags(flags), addSampleFlags(flags)
	seed := flags.Uint64("seed", 0, "the seed `N` of all chains (default: chosen, and recorded in the run)")
	init := flags.String("init", "", "a JSON `FILE` of starting values (default: from the prior)")
	where := addDeviceFlags(flags)
	return func(ctx context.Context, c *console, _ []string) error {
		if options.Output == "" {
			return usagef("--output is needed: the directory for the draws")
		}
		if flags.Changed("seed") {
			options.Seed = seed
		}
		options.Warmup = cmp.Or(options.Warmup, -1)
		posterior, err := input.bind(c)
		if err != nil {
			return err
		}
		if options.Init, err = readValues(c, *init); err != nil {
			return err
		}
		device, err := where.open(c)
		if err != nil {
			return err
		}
		defer device.Close()
		display := newProgress(c.stderr)
		if options.Progress = display.update; options.ChainID == 0 {
			display.expected = options.Chains
		}
		run, err := posterior.Sample(ctx, device, *options)
		display.finish()
		return conclude(ctx, c, run, err, options.ChainID, where.options.Threads)
	}
}

// conclude ends a sampling command: with the summary, or with how to go on.
func conclude(ctx context.Context, c *console, run *lgm.Run, err error, chainID, threads int) error {
	switch {
	case err != nil && run != nil && !errors.Is(err, lgm.ErrInput):
		only := ""
		if chainID > 0 {
			only = fmt.Sprintf(" --chain-id %d", chainID)
		}
		fmt.Fprintf(c.stderr, "The draws so far are in %s. To go on: lgm-gpu resume %[1]s%s\n", run.Dir(), only)
		return err
	case err != nil:
		return err
	case chainID > 0:
		fmt.Fprintf(c.stdout, "Chain %d is finished. For all the chains: lgm-gpu summary %s\n", chainID, run.Dir())
		return nil
	}
	summary, err := run.Summary(ctx, lgm.SummaryOptions{Threads: threads})
	if err != nil {
		return err
	}
	return writeSummary(c, summary, lgm.Brief)
}
