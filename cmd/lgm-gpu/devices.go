package main

import (
	"context"
	"fmt"
	"runtime"

	"github.com/spf13/pflag"

	"github.com/lgm-gpu/lgm/gpu"
	"github.com/lgm-gpu/lgm/internal/device"
)

func devicesCommand() command {
	return command{
		name:    "devices",
		summary: "List the devices here, and whether each can be used",
		example: "lgm-gpu devices",
		define:  func(*pflag.FlagSet) action { return printDevices },
	}
}

func printDevices(_ context.Context, c *console, _ []string) error {
	fmt.Fprintf(c.stdout, "%-9s the host: %s, %d threads\n", "cpu", device.Processor(), runtime.GOMAXPROCS(0))
	devices, err := gpu.Devices()
	if err != nil {
		c.notes([]string{err.Error()})
	}
	best, _ := gpu.Best(devices) // nil if none is usable, and each then says why
	for _, d := range devices {
		info := d.Info()
		fmt.Fprintf(c.stdout, "opencl:%-2d %s: %s, %d compute units, %.1f GB, %s %s\n",
			info.Index, info.Name, info.Type, info.ComputeUnits, float64(info.GlobalMemory)/1e9, info.Platform, info.Driver)
		if err := d.Usable(); err != nil {
			fmt.Fprintf(c.stdout, "%9s cannot be used: %v\n", "", err)
		} else if d == best {
			fmt.Fprintf(c.stdout, "%9s what --device opencl means\n", "")
		}
	}
	return nil
}
