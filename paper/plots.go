package main

import (
	"math"
	"slices"

	"github.com/lgm-gpu/lgm/internal/figure"
	"github.com/lgm-gpu/lgm/internal/rundir"
	"github.com/lgm-gpu/lgm/internal/stats"
)

// comparisonPlot has a column for each quantity: its marginal, and its error against time.
func comparisonPlot(quantities []quantity, results []*result, reference *result) figure.Sheet {
	var marginals, courses []figure.Figure
	for k, q := range quantities {
		marginal := figure.Figure{X: figure.Axis{Label: q.variable()}, Y: figure.Axis{Label: "density", Bare: true}, Width: 270, Height: 210}
		course := figure.Figure{X: figure.Axis{Label: "CPU seconds a chain", Log: true}, Y: figure.Axis{Label: "error in " + q.String(), Log: true}}
		low, high := commonRange(k, results)
		truth := q.estimate(reference.values[k]...)
		for _, r := range results {
			density := histogram(slices.Concat(r.values[k]...), low, high)
			if k == 0 {
				density.Name = r.name
			}
			marginal.Series = append(marginal.Series, density)
			course.Series = append(course.Series, r.errorCurve(q, r.values[k], truth))
		}
		marginals, courses = append(marginals, marginal), append(courses, course)
	}
	return figure.Sheet{Columns: len(quantities), Figures: append(marginals, courses...)}
}

// commonRange holds the central 99.6% of every run's draws of quantity k.
func commonRange(k int, results []*result) (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for _, r := range results {
		var draws stats.Draws
		draws.Load(r.values[k]...)
		low, high = min(low, draws.Quantile(0.002)), max(high, draws.Quantile(0.998))
	}
	return low, high
}

func histogram(draws []float64, low, high float64) figure.Series {
	const bins = 32
	series, width := figure.Series{X: make([]float64, bins), Y: make([]float64, bins)}, (high-low)/bins
	for bin := range series.X {
		series.X[bin] = low + (float64(bin)+0.5)*width
	}
	for _, x := range draws {
		if bin := (x - low) / width; bin >= 0 && bin < bins {
			series.Y[int(bin)] += 1 / (width * float64(len(draws)))
		}
	}
	return series
}

// errorCurve follows the error as the draws grow. ADVI's time goes on the fit, so it has
// one point.
func (r *result) errorCurve(q quantity, chains [][]float64, reference float64) figure.Series {
	var series figure.Series
	for draws := r.draws; draws >= leastIterations; draws = draws * 4 / 5 {
		series.X, series.Y = append(series.X, r.secondsUntil(draws)), append(series.Y, errorAfter(q, chains, draws, reference))
		if r.method == rundir.ADVI {
			series.Mark, series.Size = figure.Points, 3
			break
		}
	}
	return series
}
