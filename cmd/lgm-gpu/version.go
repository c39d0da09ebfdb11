package main

import (
	"context"
	"fmt"
	"runtime"

	"github.com/spf13/pflag"

	"github.com/lgm-gpu/lgm"
)

func versionCommand() command {
	return command{
		name:    "version",
		summary: "Print the version",
		example: "lgm-gpu version",
		define: func(*pflag.FlagSet) action {
			return func(_ context.Context, c *console, _ []string) error {
				fmt.Fprintf(c.stdout, "lgm-gpu %s (%s, %s/%s)\n", lgm.Version(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
				return nil
			}
		},
	}
}
