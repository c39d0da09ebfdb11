package main

import (
	"context"
	"errors"

	"github.com/spf13/pflag"

	"github.com/lgm-gpu/lgm"
)

type optimizeOutput struct {
	Mode           namedValues `json:"mode"`
	StandardErrors namedValues `json:"standard_error"`
	LogDensity     float64     `json:"log_density"`
	Jacobian       bool        `json:"jacobian"`
	Converged      bool        `json:"converged"`
	Iterations     int         `json:"iterations"`
	Device         string      `json:"device"`
}

func optimizeCommand() command {
	return command{
		name: "optimize", operands: "--model M --data D [flags]",
		summary: "Print the posterior mode of the hyperparameters, with standard errors, as JSON",
		example: "lgm-gpu optimize --model disease-map --data nc_sids.csv",
		define:  defineOptimize,
	}
}

func defineOptimize(flags *pflag.FlagSet) action {
	input, options := addModelFlags(flags), lgm.OptimizeOptions{}
	init := flags.String("init", "", "a JSON `FILE` of starting values (default: from the prior)")
	flags.Uint64Var(&options.Seed, "seed", 1, "the seed `N` of the starting point")
	flags.BoolVar(&options.Jacobian, "jacobian", false, "find the mode on the unconstrained scale, where it is never at a bound")
	flags.Var(&countFlag{&options.MaxIterations, 1}, "max-iterations", "give up after `N` steps (default 5000)")
	addNewtonFlags(flags, &options.Newton)
	where := addDeviceFlags(flags)
	return func(ctx context.Context, c *console, _ []string) error {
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
		optimum, err := posterior.Optimize(ctx, device, options)
		if err != nil {
			return err
		}
		c.warnings(optimum.Warnings)
		parameters := posterior.Parameters()
		err = writeJSON(c.stdout, optimizeOutput{
			Mode: namedValues{parameters, optimum.Mode}, StandardErrors: namedValues{parameters, optimum.StandardErrors},
			LogDensity: optimum.LogDensity, Jacobian: options.Jacobian, Converged: optimum.Converged,
			Iterations: optimum.Iterations, Device: optimum.Device,
		})
		if err == nil && !optimum.Converged {
			return errors.New("no mode was found; the point printed is the best one reached")
		}
		return err
	}
}
