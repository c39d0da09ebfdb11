package report

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/lgm-gpu/lgm/internal/data"
	"github.com/lgm-gpu/lgm/internal/figure"
	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/summary"
	"github.com/lgm-gpu/lgm/internal/syntax"
)

// Coordinate is one input of the latent field, with a value for each element.
type Coordinate struct {
	Name   string
	Values []float64
}

// Coordinates reads the named columns, which must have n numbers each.
func Coordinates(set *data.Set, names []string, n int) (coordinates []Coordinate, err error) {
	for _, name := range names {
		v, err := set.Lookup(name)
		if err != nil {
			return nil, err
		}
		if v == nil {
			known := mapped(set.Variables(), func(v *data.Variable) string { return v.Name })
			return nil, fmt.Errorf("the run's data has no column %q%s", name, syntax.Suggest(name, known))
		}
		values, err := v.Numbers()
		if err != nil {
			return nil, err
		}
		if len(values) != n || slices.ContainsFunc(values, func(v float64) bool { return !finite(v) }) {
			return nil, fmt.Errorf("the coordinate %q needs a number, and none missing, for each of the %d latent values", name, n)
		}
		coordinates = append(coordinates, Coordinate{v.Name, values})
	}
	return coordinates, nil
}

// coordinates returns those asked for, or else the inputs of the covariance. It prefers
// the data's columns of those names, whose units the user knows.
func (b *builder) coordinates() (coordinates []Coordinate) {
	x := b.Problem.Coordinates
	if b.Coordinates != nil || x == nil || x.Cols > 2 {
		return b.Coordinates
	}
	names := x.ColumnNames
	if x.Source != nil && x.Cols == 1 {
		names = []string{x.Source.Name}
	}
	if columns, err := Coordinates(b.Data, names, x.Rows); err == nil && len(columns) == x.Cols {
		return columns
	}
	for k := range x.Cols {
		c := Coordinate{fmt.Sprintf("input %d", k+1), graph.Column(x, k).Values}
		if names != nil {
			c.Name = names[k]
		}
		coordinates = append(coordinates, c)
	}
	return coordinates
}

func mean(e summary.Estimate) float64  { return float64(e.Mean) }
func sd(e summary.Estimate) float64    { return float64(e.SD) }
func lower(e summary.Estimate) float64 { return float64(e.Q5) }
func upper(e summary.Estimate) float64 { return float64(e.Q95) }

// ascending returns the positions of the values in rising order.
func ascending(values []float64) []int {
	order := spaced(len(values), len(values))
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(values[i], values[j]) })
	return order
}

func (b *builder) field() section {
	const extremes = 4
	s := section{ID: "latent", Title: "Latent field"}
	estimates := mapped(b.latent, func(v summary.Variable) summary.Estimate { return v.Estimate })
	if a := b.summary.Approximation; a != nil && a.Verdict == summary.Correctable {
		estimates = mapped(b.latent, func(v summary.Variable) summary.Estimate { return *v.Corrected })
		s.Text = []string{"The plot shows the corrected estimates."}
	}
	name, order := b.Problem.Latent.Name, ascending(mapped(estimates, mean))
	switch x := b.coordinates(); len(x) {
	case 2:
		s.Plots = []plot{latentMap(name, x[0], x[1], estimates)}
	case 1:
		s.Plots = []plot{latentCurve(name, x[0], estimates)}
	default:
		s.Plots = []plot{b.latentIntervals(order, estimates)}
	}
	caption := ""
	if slices.Reverse(order); len(order) > 2*extremes {
		order = slices.Concat(order[:extremes], order[len(order)-extremes:])
		caption = fmt.Sprintf("The %d highest and the %[1]d lowest of %d values.", extremes, len(estimates))
	}
	s.Tables = []table{estimateTable(caption, pick(b.latent, order))}
	return s
}

func latentMap(name string, x, y Coordinate, estimates []summary.Estimate) plot {
	// Ranges of a like size are taken to share their units.
	aspect := (slices.Max(y.Values) - slices.Min(y.Values)) / (slices.Max(x.Values) - slices.Min(x.Values))
	equal := aspect > 0.2 && aspect < 5
	panel := func(title string, value func(summary.Estimate) float64, scale figure.Scale) figure.Figure {
		return figure.Figure{
			Title: title + name, X: figure.Axis{Label: x.Name}, Y: figure.Axis{Label: y.Name}, EqualScales: equal,
			Series: []figure.Series{{Mark: figure.Cells, X: x.Values, Y: y.Values, Values: mapped(estimates, value), Scale: scale}},
		}
	}
	height := 300.0
	if equal {
		height = min(70+290*aspect, 480)
	}
	return plot{
		"latent", "The posterior mean, and its uncertainty. Each cell is the area nearest to one point of the data.",
		grid(2, height, panel("Posterior mean of ", mean, figure.Diverging), panel("Posterior sd of ", sd, figure.Sequential)),
	}
}

const mostAlongAxis = 600

func latentCurve(name string, x Coordinate, estimates []summary.Estimate) plot {
	order := pick(ascending(x.Values), spaced(len(estimates), mostAlongAxis))
	at, estimates := pick(x.Values, order), pick(estimates, order)
	mark := figure.Line
	if len(at) <= 60 {
		mark = figure.LinePoints
	}
	return plot{"latent", "The posterior at each point of the data, joined by straight lines.", grid(1, 280, figure.Figure{
		X: figure.Axis{Label: x.Name}, Y: figure.Axis{Label: name},
		Series: []figure.Series{
			{Name: "90% interval", Mark: figure.Band, X: at, Low: mapped(estimates, lower), High: mapped(estimates, upper), Color: figure.Faded(figure.Palette(0), 0.2)},
			{Name: "posterior mean", Mark: mark, X: at, Y: mapped(estimates, mean), Color: figure.Palette(0)},
		},
	})}
}

func (b *builder) latentIntervals(order []int, estimates []summary.Estimate) plot {
	const mostNamed = 40
	picks := spaced(len(order), mostAlongAxis/2)
	caption := "Posterior means with 90% intervals, from the lowest to the highest."
	if len(picks) < len(order) {
		caption += fmt.Sprintf(" Of the %d, %d are shown.", len(order), len(picks))
	}
	estimates = pick(estimates, pick(order, picks))
	series := figure.Series{Low: mapped(estimates, lower), High: mapped(estimates, upper), Color: figure.Palette(0)}
	value := figure.Axis{Label: b.Problem.Latent.Name}
	if len(order) <= mostNamed {
		names := mapped(pick(b.latent, order), func(v summary.Variable) string { return cmp.Or(v.Label, v.Name) })
		series.Mark, series.X, series.Y = figure.Ranges, mapped(estimates, mean), counting(0, len(order))
		return plot{"latent", caption, grid(1, 70+13*float64(len(order)), figure.Figure{X: value, Y: figure.Axis{Names: names}, Series: []figure.Series{series}})}
	}
	series.Mark, series.Size, series.Y = figure.Intervals, 1.5, mapped(estimates, mean)
	series.X = mapped(picks, func(k int) float64 { return float64(k + 1) })
	return plot{"latent", caption, grid(1, 260, figure.Figure{X: figure.Axis{Label: "rank of the mean"}, Y: value, Series: []figure.Series{series}})}
}
