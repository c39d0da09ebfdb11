package gpu

import (
	"fmt"
	"slices"
	"strings"
)

// Shape is a family of kernels. Either runs on any device, but only one is fast.
type Shape string

const (
	// ShapeAuto is ShapeGPU on a device that is not a processor and that it fits.
	ShapeAuto Shape = ""
	// ShapeCPU gives each thread long vectors and no barriers.
	ShapeCPU Shape = "cpu"
	// ShapeGPU has work-groups share tiles in local memory.
	ShapeGPU Shape = "gpu"
)

// Options chooses a backend's kernels. The zero value suits the device.
type Options struct {
	Shape Shape
	// Tiles is one of the device's Candidates for Shape. Empty means the first.
	Tiles string
}

// tiles holds the sizes that kernels are built with: see kernels/prelude.cl.
type tiles struct {
	lanes, side, registers, block int
}

// Sizes that the kernels fix.
const (
	bandPanels = 4  // BAND
	factorStep = 32 // STEP
	pivotBatch = 48 // PIVOTS
)

func cpuTiles(lanes, block int) tiles { return tiles{lanes: lanes, block: block} }

func gpuTiles(side, registers, block int) tiles {
	return tiles{lanes: 1, side: side, registers: registers, block: block}
}

func (t tiles) forGPU() bool { return t.lanes == 1 }

func (t tiles) String() string {
	if t.forGPU() {
		return fmt.Sprintf("gpu-%dx%d-%d", t.side, t.registers, t.block)
	}
	return fmt.Sprintf("cpu-%d-%d", t.lanes, t.block)
}

func (t tiles) buildOptions() string {
	return fmt.Sprintf("-cl-std=CL1.2 -w -DLANES=%d -DSIDE=%d -DREGISTERS=%d -DBLOCK=%d", t.lanes, t.side, t.registers, t.block)
}

// panel is the number of rows stored together.
func (t tiles) panel() int {
	if t.forGPU() {
		return t.side
	}
	return 3 * t.lanes
}

// tile is the side of the part of a product that one task computes.
func (t tiles) tile() int {
	if t.forGPU() {
		return t.side * t.registers
	}
	return bandPanels * t.panel()
}

// group is the number of work-items in a work-group.
func (t tiles) group() int { return max(1, t.side*t.side) }

// pad rounds n up to whole panels.
func (t tiles) pad(n int) int { return blocks(n, t.panel()) * t.panel() }

// length is the number of doubles that a matrix takes, with its annex.
func (t tiles) length(rows, cols int) int {
	length := t.pad(rows) * t.pad(cols)
	switch {
	case rows != cols:
		return length
	case t.forGPU():
		return length + blocks(rows, factorStep)*2*factorStep*factorStep
	}
	return length + t.pad(rows)*t.panel()
}

// localMemory bounds the bytes of local memory that any kernel declares.
func (t tiles) localMemory() int64 {
	if !t.forGPU() {
		return 0
	}
	const sumBatch = 8
	factor, product := 2*factorStep*(factorStep+1), t.side*(2*t.tile()+3)
	return 8 * int64(max(factor, product, sumBatch*(t.group()+t.side), t.block+factorStep))
}

func (t tiles) fits(info Info) bool {
	return t.group() <= min(info.MaxWorkGroup, info.MaxWorkItems[0]) && t.localMemory() <= info.LocalMemory
}

func blocks(n, size int) int { return (n + size - 1) / size }

// candidates lists the tiles that fit a device, the likeliest to be fastest first.
func candidates(info Info, shape Shape) []tiles {
	forGPU := []tiles{
		gpuTiles(16, 4, 256), gpuTiles(16, 4, 128), gpuTiles(16, 4, 512), gpuTiles(16, 2, 256),
		gpuTiles(8, 4, 256), gpuTiles(4, 4, 64),
	}
	forCPU := []tiles{cpuTiles(4, 48), cpuTiles(4, 96), cpuTiles(4, 24)}
	if info.DoubleWidth >= 8 {
		forCPU = []tiles{cpuTiles(8, 96), cpuTiles(8, 48), cpuTiles(8, 192), cpuTiles(4, 48)}
	}
	forGPU = slices.DeleteFunc(forGPU, func(t tiles) bool { return !t.fits(info) })
	switch {
	case shape == ShapeGPU, shape == ShapeAuto && info.Type != "cpu" && len(forGPU) > 0:
		return forGPU
	case shape == ShapeCPU, shape == ShapeAuto:
		return forCPU
	}
	return nil
}

// Candidates lists the values of Options.Tiles that fit the device in the given
// shape, the default first. They differ in speed and in rounding.
func (d *Device) Candidates(shape Shape) []string { return tileNames(candidates(d.info, shape)) }

func tileNames(list []tiles) []string {
	var names []string
	for _, t := range list {
		names = append(names, t.String())
	}
	return names
}

func (d *Device) choose(info Info, options Options) (tiles, error) {
	shape := options.Shape
	if named, _, _ := strings.Cut(options.Tiles, "-"); shape == ShapeAuto && Shape(named).known() {
		shape = Shape(named)
	}
	fitting := candidates(info, shape)
	switch {
	case !shape.known():
		return tiles{}, d.fault(fmt.Sprintf("there is no kernel shape %q", shape), "use cpu or gpu")
	case len(fitting) == 0:
		least := gpuTiles(4, 4, 64)
		return tiles{}, d.fault(fmt.Sprintf(
			"the GPU kernel shape needs a work-group of %d and %d bytes of local memory, and the device's limits are %d and %d",
			least.group(), least.localMemory(), min(info.MaxWorkGroup, info.MaxWorkItems[0]), info.LocalMemory),
			"use --kernel-shape cpu, or "+useAnother)
	}
	for _, t := range fitting {
		if options.Tiles == "" || options.Tiles == t.String() {
			return t, nil
		}
	}
	return tiles{}, d.fault(fmt.Sprintf("the tile sizes %q are not offered for this device and shape", options.Tiles),
		"use one of "+strings.Join(tileNames(fitting), ", ")+", or run `lgm-gpu bench` again")
}

func (s Shape) known() bool { return s == ShapeAuto || s == ShapeCPU || s == ShapeGPU }

// MatrixBytes returns the device memory that a matrix or design takes in a backend
// opened with options. Each is one buffer, which Info.MaxBuffer caps.
func (d *Device) MatrixBytes(options Options, rows, cols int) (int64, error) {
	t, err := d.choose(d.info, options)
	if err != nil {
		return 0, err
	}
	return 8 * int64(t.length(rows, cols)), nil
}
