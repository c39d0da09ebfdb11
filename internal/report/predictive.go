package report

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lgm-gpu/lgm/internal/figure"
	"github.com/lgm-gpu/lgm/internal/stats"
)

func (b *builder) predictive(ctx context.Context) (section, error) {
	s := section{ID: "predictive", Title: "Predictive check"}
	replications, err := b.replicate(ctx)
	for k, r := range replications {
		if r.block.Family == nil {
			s.Text = append(s.Text, "A hand-written loglik does not say how to draw new data, so it has no predictive check.")
		}
		if r.skipped > 0 {
			s.Text = append(s.Text, fmt.Sprintf("%d draws gave no new %s and are left out: %v.", r.skipped, r.block.Name, r.reason))
		}
		if len(r.replicates) == 0 {
			continue
		}
		statistics, missed := r.statistics()
		finding := "They reproduce each statistic in the table."
		if len(missed) > 0 {
			finding = "They miss the data's " + strings.Join(missed, ", ") + ": consider another likelihood."
		}
		s.Text = append(s.Text, fmt.Sprintf("New values of %s were drawn from the fitted model %d times, for %d of its %d observed rows. %s",
			r.block.Name, len(r.replicates), len(r.rows), len(r.block.Observed), finding))
		s.Tables = append(s.Tables, statistics)
		s.Plots = append(s.Plots, plot{
			fmt.Sprintf("predictive-%d", k+1),
			"The data against the central 90% of the new data sets. The model has seen these rows, so this finds gross misfit only; lgm-gpu loo is the stricter test.",
			grid(2, 230, r.distribution(), r.byExpectation()),
		})
	}
	return s, err
}

// intervals returns the 5% and 95% quantiles, over the replicates, of each number that f gives.
func (r *replication) intervals(f func(y []float64) []float64) (low, high []float64) {
	results := mapped(r.replicates, f)
	for k := range results[0] {
		sorted := mapped(results, func(values []float64) float64 { return values[k] })
		slices.Sort(sorted)
		low, high = append(low, stats.Quantile(sorted, 0.05)), append(high, stats.Quantile(sorted, 0.95))
	}
	return low, high
}

// compare plots what f gives for the data over the intervals for the replicates.
func (r *replication) compare(x []float64, f func(y []float64) []float64) []figure.Series {
	low, high := r.intervals(f)
	return []figure.Series{
		{Name: "new data, 90%", Mark: figure.Intervals, X: x, Low: low, High: high, Color: figure.Faded(figure.Palette(0), 0.45), Size: min(16, 400/float64(len(x)))},
		{Name: "observed", Mark: figure.Points, X: x, Y: f(r.observed), Color: figure.Palette(6), Size: 2},
	}
}

func (r *replication) binary() bool { return !r.block.Family.Response.Holds(2) }

func (r *replication) distribution() figure.Figure {
	bins := min(max(math.Sqrt(float64(len(r.rows)))*2, 5), 30)
	low, high := slices.Min(r.observed), slices.Max(r.observed)
	f := figure.Figure{Title: "Distribution of " + r.block.Name, X: figure.Axis{Label: r.block.Name}, Y: figure.Axis{Label: "share of rows"}}
	if r.binary() {
		low, high, f.X.Names = 0, 1, []string{"0", "1"}
	}
	if r.block.Family.Discrete() || low == high {
		// Every bin holds the same number of whole values.
		width := math.Ceil((high - low + 1) / bins)
		bins = math.Ceil((high - low + 1) / width)
		low, high = low-0.5, low-0.5+bins*width
	}
	edges := evenEdges(low, high, int(bins))
	centres := mapped(edges[1:], func(edge float64) float64 { return edge - (edges[1]-edges[0])/2 })
	f.Series = r.compare(centres, func(y []float64) []float64 { return shares(y, edges) })
	return f
}

// byExpectation averages rows that the model expects to be alike, as one binary
// response alone says nothing.
func (r *replication) byExpectation() figure.Figure {
	groups := min(len(r.rows), 100)
	if r.binary() {
		groups = min(max(len(r.rows)/10, 1), 20)
	}
	order := ascending(r.centres)
	f := figure.Figure{
		Title: "Rows in order of their expected " + r.block.Name, X: figure.Axis{Label: "rank"}, Y: figure.Axis{Label: r.block.Name},
	}
	if groups < len(order) {
		f.X.Label, f.Y.Label = "group of rows", "mean of "+r.block.Name
	}
	f.Series = r.compare(counting(1, groups), func(y []float64) []float64 {
		return mapped(spaced(groups, groups), func(g int) float64 {
			return stats.Mean(pick(y, order[g*len(order)/groups:(g+1)*len(order)/groups]))
		})
	})
	return f
}

type statistic struct {
	name string
	of   func(y []float64) float64
}

// statistics compares a few summaries, and names those that the replicates miss.
func (r *replication) statistics() (t table, missed []string) {
	const unusual = 0.01
	list := []statistic{{"mean", stats.Mean}}
	if !r.binary() && len(r.rows) > 1 {
		list = append(list, statistic{"sd", stats.SD}, statistic{"minimum", slices.Min[[]float64]}, statistic{"maximum", slices.Max[[]float64]})
	}
	if !r.binary() && r.block.Family.Discrete() {
		list = append(list, statistic{"share of zeros", func(y []float64) float64 { return shares(y, []float64{-0.5, 0.5})[0] }})
	}
	t.Header = []string{"statistic of " + r.block.Name, "observed", "new data, 5%", "new data, 95%", "share below", "share above"}
	for _, s := range list {
		observed, below, above := s.of(r.observed), 0.0, 0.0
		for _, v := range mapped(r.replicates, s.of) {
			switch {
			case math.Abs(v-observed) <= 1e-12*math.Abs(observed): // a tie, but for rounding
			case v < observed:
				below += 1 / float64(len(r.replicates))
			default:
				above += 1 / float64(len(r.replicates))
			}
		}
		// The extra replicate keeps a handful of them from proving anything.
		if n := float64(len(r.replicates)); 1-max(below, above)*n/(n+1) < unusual {
			missed = append(missed, s.name)
		}
		low, high := r.intervals(func(y []float64) []float64 { return []float64{s.of(y)} })
		t.Rows = append(t.Rows, append([]string{s.name}, strings.Fields(fmt.Sprintf("%.4g %.4g %.4g %.2f %.2f", observed, low[0], high[0], below, above))...))
	}
	return t, missed
}
