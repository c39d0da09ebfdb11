package nuts

import (
	"cmp"
	"fmt"
)

// Config holds the settings of a chain. The zero value is valid, but has no warm-up.
type Config struct {
	// Warmup is the number of iterations that tune the sampler. With 0 the metric
	// stays the identity, and the step size is a rough guess.
	Warmup int
	// MaxDepth limits a trajectory to 2^MaxDepth - 1 steps. It is at most 30; 0 means 10.
	MaxDepth int
	// AdaptDelta is the mean acceptance statistic that warm-up aims at, below 1.
	// Higher values give smaller steps and fewer divergences. 0 means 0.8.
	AdaptDelta float64
	Metric     Metric
	Adaptation Adaptation
	// Seed and Chain together select the stream of random numbers.
	Seed  uint64
	Chain int
}

// Metric is the form of the inverse mass matrix.
type Metric int

const (
	// AutoMetric chooses by the dimension of the target.
	AutoMetric Metric = iota
	// DiagonalMetric learns a scale for each coordinate.
	DiagonalMetric
	// DenseMetric also learns correlations, in at most 1,000 dimensions.
	DenseMetric
)

// Adaptation is the way in which warm-up learns the metric.
type Adaptation int

const (
	// AutoAdaptation leaves the choice to the package.
	AutoAdaptation Adaptation = iota
	// WindowAdaptation takes the covariance of the draws in windows of doubling
	// length, as Stan does.
	WindowAdaptation
	// GradientAdaptation combines the covariances of recent draws and of their
	// gradients, continually, as nutpie does.
	GradientAdaptation
)

const (
	depthLimit = 30
	// denseLimit bounds the n³ work of estimating a dense metric.
	denseLimit = 1000
)

// withDefaults replaces every zero and automatic setting.
func (c Config) withDefaults(dimension int) Config {
	auto := automatic(dimension)
	c.Metric = cmp.Or(c.Metric, auto.Metric)
	c.Adaptation = cmp.Or(c.Adaptation, auto.Adaptation)
	c.MaxDepth = cmp.Or(c.MaxDepth, 10)
	c.AdaptDelta = cmp.Or(c.AdaptDelta, 0.8)
	return c
}

// automatic is the choice that gives the most effective draws for each gradient.
func automatic(dimension int) Config {
	if 2 <= dimension && dimension <= 10 {
		return Config{Metric: DenseMetric, Adaptation: GradientAdaptation}
	}
	return Config{Metric: DiagonalMetric, Adaptation: GradientAdaptation}
}

// validate checks a configuration whose defaults have been filled in.
func (c Config) validate(dimension int) error {
	switch {
	case dimension < 1:
		return fmt.Errorf("the target has %d dimensions; it needs at least 1", dimension)
	case c.Warmup < 0:
		return fmt.Errorf("the warm-up is %d iterations; it cannot be negative", c.Warmup)
	case c.MaxDepth < 1 || c.MaxDepth > depthLimit:
		return fmt.Errorf("the maximum depth is %d; it must be from 1 to %d", c.MaxDepth, depthLimit)
	case !(c.AdaptDelta > 0 && c.AdaptDelta < 1):
		return fmt.Errorf("adapt delta is %v; it must lie strictly between 0 and 1", c.AdaptDelta)
	case c.Metric != DiagonalMetric && c.Metric != DenseMetric:
		return fmt.Errorf("unknown metric %d", c.Metric)
	case c.Adaptation != WindowAdaptation && c.Adaptation != GradientAdaptation:
		return fmt.Errorf("unknown adaptation %d", c.Adaptation)
	case c.Metric == DenseMetric && dimension > denseLimit:
		return fmt.Errorf("a dense metric allows at most %d dimensions, and the target has %d; use a diagonal one", denseLimit, dimension)
	case c.Chain < 0:
		return fmt.Errorf("the chain number is %d; it cannot be negative", c.Chain)
	}
	return nil
}
