package lgm_test

import (
	"context"
	"fmt"

	"github.com/lgm-gpu/lgm"
	"github.com/lgm-gpu/lgm/model"
)

// fitLine fits points near y = 1 + 2x under the given covariance.
func fitLine(device *lgm.Device, covariance string) *lgm.Run {
	m := orExit(model.Parse("line", `
		param sigma > 0 ~ lognormal(-2, 0.2)
		latent f ~ gp(`+covariance+`)
		y ~ normal(f, sigma)`))
	data := orExit(lgm.NewData(
		lgm.Vector("x", []float64{-2, -1, 0, 1, 2}), lgm.Vector("y", []float64{-2.9, -1.1, 1, 2.9, 5.1})))
	return orExit(orExit(lgm.Bind(m, data)).Sample(context.Background(), device, lgm.SampleOptions{Chains: 1, Warmup: 100, Draws: 200}))
}

func ExampleRun_Predict() {
	device := orExit(lgm.OpenDevice("cpu", lgm.DeviceOptions{}))
	defer device.Close()
	run := fitLine(device, "100 + gram(x, 100)")
	defer func() { _ = run.Close() }()

	rows := orExit(lgm.NewData(lgm.Vector("x", []float64{3, 10})))
	for _, p := range orExit(run.Predict(context.Background(), device, lgm.PredictOptions{Data: rows})).Rows {
		fmt.Printf("row %d: %.1f\n", p.Row, p.Expected.Mean)
	}
	// Output:
	// row 1: 7.0
	// row 2: 21.0
}

func ExampleRun_Effects() {
	device := orExit(lgm.OpenDevice("cpu", lgm.DeviceOptions{}))
	defer device.Close()
	run := fitLine(device, "100 + gram(x, 100)")
	defer func() { _ = run.Close() }()

	for _, e := range orExit(run.Effects(context.Background(), device, lgm.EffectsOptions{})).Effects {
		fmt.Printf("%s: %.1f\n", e.Name, e.Mean)
	}
	// Output:
	// (intercept): 1.0
	// x: 2.0
}

func ExampleCompare() {
	device := orExit(lgm.OpenDevice("cpu", lgm.DeviceOptions{}))
	defer device.Close()
	noise, line := fitLine(device, "diag(100)"), fitLine(device, "100 + gram(x, 100)")
	defer func() { _, _ = noise.Close(), line.Close() }()

	ranking := orExit(lgm.Compare(context.Background(), device, []*lgm.Run{noise, line}, lgm.LOOOptions{}))
	fmt.Println("the line is best:", ranking[0].Run == line.Dir())
	fmt.Println("by over 4 standard errors:", ranking[1].Difference < -4*ranking[1].DifferenceSE)
	// Output:
	// the line is best: true
	// by over 4 standard errors: true
}
