package main

import (
	"cmp"
	"context"

	"github.com/spf13/pflag"

	"github.com/lgm-gpu/lgm"
)

func summaryCommand() command {
	return command{
		name: "summary", operands: "DIR [flags]", least: 1, most: 1,
		summary: "Print a run's estimates, diagnostics and warnings",
		example: "lgm-gpu summary out --variable alpha --variable 'theta[1]'",
		define:  defineSummary,
	}
}

func defineSummary(flags *pflag.FlagSet) action {
	var options lgm.SummaryOptions
	asJSON := flags.Bool("json", false, "print everything, as JSON")
	all := flags.Bool("all", false, "show every element of long vectors")
	flags.StringArrayVar(&options.Variables, "variable", nil, "show only this variable, element or label, by `NAME`; may repeat")
	addThreadsFlag(flags, &options.Threads)
	return func(ctx context.Context, c *console, operands []string) error {
		run, err := lgm.OpenRun(operands[0], nil)
		if err != nil {
			return err
		}
		summary, err := run.Summary(ctx, options)
		switch {
		case err != nil:
			return err
		case *asJSON:
			return cmp.Or(summary.WriteJSON(c.stdout), summary.WriteWarnings(c.stderr))
		case *all:
			return writeSummary(c, summary, lgm.Complete)
		}
		return writeSummary(c, summary, lgm.Normal)
	}
}

// writeSummary ends with the warnings, so that they are the last thing on the screen.
func writeSummary(c *console, summary *lgm.Summary, detail lgm.Detail) error {
	return cmp.Or(summary.WriteText(c.stdout, detail), c.stdout.Flush(), summary.WriteWarnings(c.stderr))
}
