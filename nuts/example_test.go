package nuts_test

import (
	"context"
	"fmt"
	"log"

	"github.com/lgm-gpu/lgm/nuts"
)

// normal is a normal distribution in one dimension.
type normal struct{ mean, sd float64 }

func (n normal) LogDensity(x, grad []float64) (float64, error) {
	z := (x[0] - n.mean) / n.sd
	grad[0] = -z / n.sd
	return -z * z / 2, nil
}

func Example() {
	sampler, err := nuts.New(normal{mean: 3, sd: 0.5}, []float64{0}, nuts.Config{Warmup: 500, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	const draws = 4000
	sum := 0.0
	for range 500 + draws {
		transition, err := sampler.Step(context.Background())
		if err != nil {
			log.Fatal(err)
		}
		if !transition.Warmup {
			sum += sampler.Position()[0]
		}
	}
	fmt.Printf("mean %.1f\n", sum/draws)
	// Output: mean 3.0
}

func ExampleRestore() {
	target := normal{mean: 3, sd: 0.5}
	original, err := nuts.New(target, []float64{0}, nuts.Config{Warmup: 500, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	state, err := original.MarshalBinary()
	if err != nil {
		log.Fatal(err)
	}
	restored, err := nuts.Restore(target, state)
	if err != nil {
		log.Fatal(err)
	}
	for _, sampler := range []*nuts.Sampler{original, restored} {
		if _, err := sampler.Step(context.Background()); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Println(original.Position()[0] == restored.Position()[0])
	// Output: true
}
