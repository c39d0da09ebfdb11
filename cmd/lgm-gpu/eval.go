package main

import (
	"context"
	"math"
	"time"

	"github.com/spf13/pflag"

	"github.com/lgm-gpu/lgm"
)

type evalOutput struct {
	LogMarginal  float64     `json:"log_marginal"`
	Gradient     namedValues `json:"gradient"`
	LogPosterior float64     `json:"log_posterior"`
	LatentMode   []float64   `json:"latent_mode"`
	LatentSD     []float64   `json:"latent_sd"`
	NewtonSteps  int         `json:"newton_steps"`
	Device       string      `json:"device"`
	Seconds      *float64    `json:"seconds,omitempty"`
}

func evalCommand() command {
	return command{
		name: "eval", operands: "--model M --data D --at POINT.json [flags]",
		summary: "Print the log marginal, its gradient and the latent mode at one point, as JSON",
		example: "lgm-gpu eval --model my.lgm --data counts.csv --at point.json --repeat 10",
		define:  defineEval,
	}
}

func defineEval(flags *pflag.FlagSet) action {
	input, options, repeat := addModelFlags(flags), lgm.EvaluatorOptions{Cold: true}, 0
	point := flags.String("at", "", "a JSON `FILE` with every parameter's value, on its own scale")
	flags.Var(&countFlag{&repeat, 1}, "repeat", "add \"seconds\": the fastest of `N` cold evaluations")
	gradient := flags.String("gradient", "adjoint", "`METHOD`: adjoint, or forward for one sweep a parameter")
	addNewtonFlags(flags, &options.Newton)
	where := addDeviceFlags(flags)
	return func(ctx context.Context, c *console, _ []string) error {
		if options.Forward = *gradient == "forward"; !options.Forward && *gradient != "adjoint" {
			return usagef("--gradient is %q, but must be adjoint or forward", *gradient)
		}
		posterior, err := input.bind(c)
		if err != nil {
			return err
		}
		if *point == "" && len(posterior.Parameters()) > 0 {
			return usagef("--at is needed: a JSON file with a value for each parameter")
		}
		at, err := readValues(c, *point)
		if err != nil {
			return err
		}
		device, err := where.open(c)
		if err != nil {
			return err
		}
		defer device.Close()
		options.Points = 1 + repeat
		evaluator, err := posterior.NewEvaluator(device, options)
		if err != nil {
			return err
		}
		defer evaluator.Close()
		result, err := evaluator.Evaluate(at)
		if err != nil {
			return err
		}
		output := evalOutput{
			LogMarginal: result.LogMarginal, Gradient: namedValues{posterior.Parameters(), result.Gradient},
			LogPosterior: result.LogPosterior, LatentMode: result.LatentMode, LatentSD: result.LatentSD,
			NewtonSteps: result.NewtonSteps, Device: evaluator.Device(),
		}
		if repeat > 0 {
			seconds, err := fastest(ctx, evaluator, at, repeat)
			if err != nil {
				return err
			}
			output.Seconds = &seconds
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		c.warnings(result.Warnings)
		return writeJSON(c.stdout, output)
	}
}

func fastest(ctx context.Context, evaluator *lgm.Evaluator, at lgm.Values, repeat int) (float64, error) {
	seconds := math.Inf(1)
	for k := 0; k < repeat && ctx.Err() == nil; k++ {
		start := time.Now()
		if _, err := evaluator.Evaluate(at); err != nil {
			return 0, err
		}
		seconds = min(seconds, time.Since(start).Seconds())
	}
	return seconds, nil
}
