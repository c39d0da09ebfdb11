package main

import (
	"context"
	"fmt"
	"math"

	"github.com/spf13/pflag"

	"github.com/lgm-gpu/lgm"
)

func looCommand() command {
	return command{
		name: "loo", operands: "DIR... [flags]", least: 1, most: math.MaxInt,
		summary: "Estimate how well runs predict, by leave-one-out cross-validation, and compare them",
		example: "lgm-gpu loo smooth independent",
		define:  defineLOO,
	}
}

func defineLOO(flags *pflag.FlagSet) action {
	var options lgm.LOOOptions
	pointwise := flags.Bool("pointwise", false, "write each observation's elpd, p_loo and Pareto k, as CSV")
	asJSON := flags.Bool("json", false, "write everything, the pointwise values too, as JSON")
	flags.Var(&countFlag{&options.Draws, 1}, "draws", "use at most `N` of each run's draws (default 1000)")
	result, where := addResultFlags(flags), addDeviceFlags(flags)
	return func(ctx context.Context, c *console, operands []string) (err error) {
		runs := make([]*lgm.Run, len(operands))
		for k, dir := range operands {
			if runs[k], err = lgm.OpenRun(dir, nil); err != nil {
				return err
			}
		}
		if err := result.check(); err != nil {
			return err
		}
		device, err := where.open(c)
		if err != nil {
			return err
		}
		defer device.Close()
		comparison, err := lgm.Compare(ctx, device, runs, options)
		if err != nil {
			return err
		}
		for _, l := range comparison {
			c.notes(concerning(l.Run, l.Notes))
			c.warnings(concerning(l.Run, l.Warnings))
		}
		switch {
		case *asJSON:
			return result.write(c, comparison.WriteJSON)
		case *pointwise:
			return result.write(c, comparison.WriteCSV)
		}
		return result.write(c, comparison.WriteText)
	}
}

func concerning(dir string, messages []string) []string {
	prefixed := make([]string, len(messages))
	for k, message := range messages {
		prefixed[k] = fmt.Sprintf("%s: %s", dir, message)
	}
	return prefixed
}
