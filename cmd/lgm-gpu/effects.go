package main

import (
	"cmp"
	"context"

	"github.com/spf13/pflag"

	"github.com/lgm-gpu/lgm"
)

func effectsCommand() command {
	return command{
		name: "effects", operands: "DIR [flags]", least: 1, most: 1,
		summary: "Print the regression coefficients that the model integrates out",
		example: "lgm-gpu effects out --top 10",
		define:  defineEffects,
	}
}

func defineEffects(flags *pflag.FlagSet) action {
	const tableTop = 20
	options, top := lgm.EffectsOptions{}, 0
	flags.Var(&countFlag{&top, 1}, "top", "show the `N` strongest of each kind (default 20 in a table, and all in CSV or JSON)")
	all := flags.Bool("all", false, "show every effect in the table")
	asCSV, asJSON := flags.Bool("csv", false, "write CSV"), flags.Bool("json", false, "write JSON")
	flags.Var(&countFlag{&options.Screen, 2}, "screen", "seek pairs among the `N` most promising columns (default 50)")
	result, averaging, where := addResultFlags(flags), addAveragingFlags(flags, "1000"), addDeviceFlags(flags)
	return func(ctx context.Context, c *console, operands []string) error {
		if *asCSV && *asJSON || *all && top > 0 {
			return usagef("give only one of --csv and --json, and only one of --all and --top")
		}
		run, err := lgm.OpenRun(operands[0], nil)
		if err := cmp.Or(err, result.check()); err != nil {
			return err
		}
		options.Level = averaging.level
		if options.Averaging, err = averaging.read(c); err != nil {
			return err
		}
		device, err := where.open(c)
		if err != nil {
			return err
		}
		defer device.Close()
		effects, err := run.Effects(ctx, device, options)
		if err != nil {
			return err
		}
		c.notes(effects.Notes)
		c.warnings(effects.Warnings)
		if top > 0 || !*all && !*asCSV && !*asJSON {
			effects = effects.Top(cmp.Or(top, tableTop))
		}
		switch {
		case *asCSV:
			return result.write(c, effects.WriteCSV)
		case *asJSON:
			return result.write(c, effects.WriteJSON)
		}
		return result.write(c, effects.WriteText)
	}
}
