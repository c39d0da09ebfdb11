package main

import (
	"fmt"
	"math"
	"os"

	"gonum.org/v1/gonum/stat"

	"github.com/lgm-gpu/lgm/internal/measure"
)

func table(heads ...string) func(cells ...string) { return measure.Table(os.Stdout, heads...) }

func duration(seconds float64) string { return measure.Duration(seconds) }

func megabytes(bytes float64) string { return fmt.Sprintf("%.0f MB", bytes/1e6) }

func figures(x float64) string {
	if x >= 100 {
		return fmt.Sprintf("%.0f", x)
	}
	return fmt.Sprintf("%.3g", x)
}

func times(ratio float64) string { return figures(ratio) + "×" }

// atLeast and atMost state a target, and whether the value meets it. NaN meets none.
func atLeast(value, target float64) string { return verdict("≥", target, value >= target) }

func atMost(value, target float64) string { return verdict("≤", target, value <= target) }

func verdict(relation string, target float64, met bool) string {
	if met {
		return fmt.Sprintf("%s %g: met", relation, target)
	}
	return fmt.Sprintf("%s %g: **missed**", relation, target)
}

// exponent fits y = c·xᵏ by least squares on the logarithms, and returns k.
func exponent(x, y []float64) float64 {
	logX, logY := make([]float64, len(x)), make([]float64, len(x))
	for i := range x {
		logX[i], logY[i] = math.Log(x[i]), math.Log(y[i])
	}
	_, slope := stat.LinearRegression(logX, logY, nil, false)
	return slope
}
