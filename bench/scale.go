package main

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/lgm-gpu/lgm/internal/figure"
	"github.com/lgm-gpu/lgm/internal/measure"
)

func (b *bench) scale() error {
	orders := []float64{250, 500, 1000, 2000, 4000, 7000, 10_000}
	if b.short {
		orders, b.plot = orders[:4], filepath.Join(os.TempDir(), "lgm-bench-short.png")
	}
	plot := figure.Figure{
		Title: "A cold value and gradient", X: figure.Axis{Label: "latent values, n", Log: true}, Y: figure.Axis{Label: "seconds", Log: true},
	}
	for _, name := range b.scaleDevices {
		seconds, err := b.scaleOn(name, orders)
		if err != nil {
			return err
		}
		const firstFitted = 2 // below that, the n² terms lead
		power := exponent(orders[firstFitted:], seconds[firstFitted:])
		fmt.Printf("\nFrom n = %v on, time on %s grows as n^%.2f (%s).\n", orders[firstFitted], name, power, atMost(power, 3))
		plot.Series = append(plot.Series, figure.Series{Name: name, Mark: figure.LinePoints, X: orders, Y: seconds})
	}
	if len(plot.Series) == 0 {
		return nil
	}
	first, last := orders[0], orders[len(orders)-1]
	end, shrink := plot.Series[0].Y[len(orders)-1], first/last
	plot.Series = append(plot.Series, figure.Series{
		Name: "slope of n³", Dashed: true, X: []float64{first, last}, Y: []float64{end * shrink * shrink * shrink, end},
	})
	if err := os.MkdirAll(filepath.Dir(b.plot), 0o750); err != nil {
		return err
	}
	fmt.Fprintln(os.Stderr, "the plot is", b.plot)
	return plot.Save(b.plot)
}

func (b *bench) scaleOn(device string, orders []float64) (seconds []float64, err error) {
	row := table("n, synthetic disease map", "cold gradient on "+device, "peak memory", "in units of 8n²", "target")
	for k, n := range orders {
		c, err := b.withData(b.named("finland_911"), measure.DiseaseMap(int(n))...)
		if err != nil {
			return nil, err
		}
		e, u, err := b.eval(c, min(200, 1+int(3e10/(n*n*n))), "--device", device)
		if err != nil {
			return nil, err
		}
		matrices, target := u.peak/(8*n*n), ""
		if k == len(orders)-1 {
			target = atMost(matrices, 4)
		}
		row(fmt.Sprint(n), duration(e.Seconds), megabytes(u.peak), figures(matrices), target)
		seconds = append(seconds, e.Seconds)
	}
	return seconds, nil
}
