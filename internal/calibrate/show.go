package calibrate

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/lgm-gpu/lgm/internal/figure"
)

// bins divides the Kept + 1 ranks evenly.
const bins = 10

func (q *Quantity) histogram() []float64 {
	counts := make([]float64, bins)
	for _, rank := range q.Ranks {
		counts[rank*bins/(Kept+1)]++
	}
	return counts
}

// WriteText writes a table, with a small histogram of each quantity's ranks, and the verdict.
func (r *Result) WriteText(w io.Writer) error {
	var text strings.Builder
	fmt.Fprintf(&text, "%d simulated data sets, fitted by %s with seed %d; ranks among %d draws, thinned by %.1f on average\n\n",
		r.Replicates, r.Method, r.Seed, r.Draws, r.MeanThinning)
	width, blocks := 0, []rune("▁▂▃▄▅▆▇█")
	for _, q := range r.Quantities {
		width = max(width, len(q.Name))
	}
	fmt.Fprintf(&text, "%-*s  %-*s  %8s  %10s\n", width, "", bins, "ranks", "p", "adjusted p")
	for _, q := range r.Quantities {
		counts, bars := q.histogram(), make([]rune, bins)
		// An even histogram stands at half height.
		top := max(slices.Max(counts), 2*float64(len(q.Ranks))/bins, 1)
		for k, count := range counts {
			bars[k] = blocks[int(count/top*float64(len(blocks)-1))]
		}
		line := fmt.Sprintf("%-*s  %s  %8.2g  %10.2g  %s", width, q.Name, string(bars), q.P, q.AdjustedP, q.Fault)
		fmt.Fprintln(&text, strings.TrimRight(line, " "))
	}
	_, err := fmt.Fprintf(w, "%s\n%s\n", &text, r.Verdict)
	return err
}

// Plot draws two panels for each quantity: the histogram of its ranks, and the distance
// of their distribution function from the uniform one, with the band of the test.
func (r *Result) Plot() figure.Sheet {
	fits := r.Replicates - len(r.Failures)
	n, test := float64(fits), newUniformity(fits, Kept+1)
	gamma := test.threshold(Level / float64(len(r.Quantities)))
	shares, band := make([]float64, Kept+2), figure.Series{Mark: figure.Band, Color: figure.Faded(figure.Palette(6), 0.13), Name: "allowed"}
	band.X, band.Low, band.High = shares, make([]float64, Kept+2), make([]float64, Kept+2)
	for k := 1; k < len(shares); k++ {
		if shares[k] = float64(k) / (Kept + 1); k <= Kept {
			low, high := test.band(k-1, gamma)
			band.Low[k], band.High[k] = float64(low)/n-shares[k], float64(high)/n-shares[k]
		}
	}
	edges := make([]float64, bins+1)
	for k := range edges {
		edges[k] = float64(k * (Kept + 1) / bins)
	}
	sheet := figure.Sheet{Columns: 4}
	for _, q := range r.Quantities {
		color, difference := figure.Palette(0), make([]float64, Kept+2)
		if q.Fault != "" {
			color = figure.Palette(1)
		}
		for k, count := range cumulative(q.Ranks, Kept+1) {
			difference[k+1] = float64(count)/n - shares[k+1]
		}
		sheet.Figures = append(sheet.Figures, figure.Figure{
			Title: fmt.Sprintf("%s (adjusted p %.2g)", q.Name, q.AdjustedP), Width: 230, Height: 170,
			X: figure.Axis{Label: "rank of the true value"}, Y: figure.Axis{Label: "fits"},
			Series: []figure.Series{
				{Mark: figure.Bars, X: edges, Y: q.histogram(), Color: figure.Faded(color, 0.6)},
				{X: []float64{0, Kept + 1}, Y: []float64{n / bins, n / bins}, Color: figure.Palette(6), Dashed: true, Size: 0.8},
			},
		}, figure.Figure{
			X: figure.Axis{Label: "fractional rank"}, Y: figure.Axis{Label: "ECDF − uniform"},
			Series: []figure.Series{band, {X: shares, Y: difference, Color: color}},
		})
	}
	return sheet
}
