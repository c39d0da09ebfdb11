package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/pflag"

	"github.com/lgm-gpu/lgm"
)

func modelsCommand() command {
	return command{
		name: "models", operands: "[NAME]", most: 1,
		summary: "List the preset models, or print one to start from",
		example: "lgm-gpu models horseshoe > mine.lgm",
		define:  func(*pflag.FlagSet) action { return printModels },
	}
}

func printModels(_ context.Context, c *console, operands []string) error {
	if len(operands) == 1 {
		m, err := lgm.Preset(operands[0])
		if err == nil {
			fmt.Fprint(c.stdout, m)
		}
		return err
	}
	for _, name := range lgm.Presets() {
		m, err := lgm.Preset(name)
		if err != nil {
			return err
		}
		comment, _, _ := strings.Cut(m.String(), "\n")
		fmt.Fprintf(c.stdout, "%-18s %s\n", name, strings.TrimPrefix(comment, "# "))
	}
	return nil
}
