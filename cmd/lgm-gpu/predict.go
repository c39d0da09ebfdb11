package main

import (
	"context"

	"github.com/spf13/pflag"

	"github.com/lgm-gpu/lgm"
)

func predictCommand() command {
	return command{
		name: "predict", operands: "DIR [--data NEW] [flags]", least: 1, most: 1,
		summary: "Predict new rows, or the run's own, as CSV",
		example: "lgm-gpu predict out --data grid.csv --output map.csv",
		define:  definePredict,
	}
}

func definePredict(flags *pflag.FlagSet) action {
	var options lgm.PredictOptions
	rows, result, joint := addDataFlags(flags, "the rows to predict (default the run's own)"), addResultFlags(flags), 0
	flags.Var(&countFlag{&joint, 1}, "joint", "write `N` joint draws of all rows, in place of summaries")
	averaging := addAveragingFlags(flags, "200")
	flags.Uint64Var(&options.Seed, "seed", 0, "the `NUMBER` that fixes whatever is simulated")
	where := addDeviceFlags(flags)
	return func(ctx context.Context, c *console, operands []string) error {
		run, err := lgm.OpenRun(operands[0], nil)
		if err != nil {
			return err
		}
		if err := result.check(); err != nil {
			return err
		}
		options.Level = averaging.level
		if options.Averaging, err = averaging.read(c); err != nil {
			return err
		}
		if len(rows.paths) > 0 {
			if options.Data, err = rows.read(c); err != nil {
				return err
			}
			c.notes(options.Data.Notes())
		}
		device, err := where.open(c)
		if err != nil {
			return err
		}
		defer device.Close()
		if joint > 0 {
			draws, err := run.PredictJoint(ctx, device, joint, options)
			if err != nil {
				return err
			}
			c.notes(draws.Notes)
			c.warnings(draws.Warnings)
			return result.write(c, draws.WriteCSV)
		}
		predictions, err := run.Predict(ctx, device, options)
		if err != nil {
			return err
		}
		c.notes(predictions.Notes)
		c.warnings(predictions.Warnings)
		return result.write(c, predictions.WriteCSV)
	}
}
