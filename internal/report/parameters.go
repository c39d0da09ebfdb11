package report

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/lgm-gpu/lgm/internal/dist"
	"github.com/lgm-gpu/lgm/internal/figure"
	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/rundir"
	"github.com/lgm-gpu/lgm/internal/stats"
	"github.com/lgm-gpu/lgm/internal/summary"
)

const (
	mostPlotted   = 8
	mostTabulated = 16
	mostRanked    = 20
)

// choose picks up to most elements of phi, one from each parameter in turn. Within a
// vector the top of its ranking comes first or, if it is long, the highest R-hat.
func (b *builder) choose(most int) (chosen []int) {
	var queues [][]int
	for _, p := range b.Problem.Parameters {
		queue := mapped(spaced(p.Size, p.Size), func(k int) int { return p.Offset + k })
		if k := slices.IndexFunc(b.summary.Rankings, func(r summary.Ranking) bool { return r.Variable == p.Name }); k >= 0 {
			queue = mapped(b.summary.Rankings[k].Covariates, func(c summary.Covariate) int { return p.Offset + c.Index - 1 })
		} else if p.Size > mostTabulated {
			slices.SortStableFunc(queue, func(i, j int) int { return cmp.Compare(b.parameters[j].RHat, b.parameters[i].RHat) })
		}
		queues = append(queues, queue)
	}
	for turn := range most {
		for _, queue := range queues {
			if turn < len(queue) && len(chosen) < most {
				chosen = append(chosen, queue[turn])
			}
		}
	}
	slices.SortStableFunc(chosen, func(i, j int) int { return b.owner(i).Offset - b.owner(j).Offset })
	return chosen
}

// owner returns the parameter to which an element of phi belongs.
func (b *builder) owner(element int) *problem.Parameter {
	k := slices.IndexFunc(b.Problem.Parameters, func(p problem.Parameter) bool { return element < p.Offset+p.Size })
	return &b.Problem.Parameters[k]
}

// load reads the columns that are plotted.
func (b *builder) load() error {
	columns := []int{rundir.ColumnLogDensity, rundir.ColumnDivergent}
	for _, element := range b.shown {
		columns = append(columns, rundir.SamplerColumns+element)
	}
	slices.Sort(columns)
	table, err := b.Run.OpenTable(1)
	if err != nil {
		return err
	}
	defer table.Close()
	b.draws = map[int][][]float64{}
	return table.Blocks(columns, 16<<20, func(first int, block [][][]float64) error {
		for k, chains := range block {
			b.draws[columns[first+k]] = mapped(chains, slices.Clone)
		}
		return nil
	})
}

func (b *builder) chainsOf(element int) [][]float64 { return b.draws[rundir.SamplerColumns+element] }

// logarithmic reports whether an element is positive, and spread over an order of magnitude.
func (b *builder) logarithmic(element int) bool {
	v := b.parameters[element]
	return b.owner(element).Lower >= 0 && math.IsInf(b.owner(element).Upper, 1) && v.Q95 > 10*v.Q5
}

func (b *builder) estimates() section {
	if len(b.shown) == 0 {
		return section{}
	}
	tabulated, caption := b.choose(mostTabulated), ""
	if len(tabulated) < len(b.parameters) {
		caption = fmt.Sprintf("%d of %d parameters: of a long vector, the top of its ranking or else those with the highest R-hat. "+
			"lgm-gpu summary --all lists the rest.", len(tabulated), len(b.parameters))
	}
	priors, figures := b.priors(), make([]figure.Figure, len(b.shown))
	for k, element := range b.shown {
		figures[k] = b.marginal(element, priors[k])
	}
	return section{
		ID: "parameters", Title: "Parameters", Tables: []table{estimateTable(caption, pick(b.parameters, tabulated))},
		Plots: []plot{{"marginals", "Each posterior (bars) against its prior (line). Where the two are alike, the data say little.",
			grid(min(max(len(figures), 3), 4), 160, figures...)}},
	}
}

// priors returns the prior of each shown element as an equal mixture of laws. There are
// several where it depends on other parameters, one for each draw from their priors.
func (b *builder) priors() [][]dist.Truncated {
	const mixed = 400
	start, draws := slices.Repeat([]float64{1}, b.Problem.Dim), 1
	for _, element := range b.shown {
		if p := b.owner(element); slices.ContainsFunc(p.PriorArgs, func(n *graph.Node) bool { return n.Active }) {
			copy(start, slices.Repeat([]float64{math.NaN()}, p.Offset))
			draws = mixed
		}
	}
	laws, tape, rng := make([][]dist.Truncated, len(b.shown)), graph.NewTape(b.Problem.PriorPlan), rand.New(rand.NewPCG(1, 1))
	for range draws {
		// A draw at which a prior is not defined has no density, and adds nothing.
		phi := slices.Clone(start)
		if b.Problem.FillFromPrior(phi, rng.Float64) != nil {
			continue
		}
		tape.Forward(phi)
		for k, element := range b.shown {
			p := b.owner(element)
			if law, err := p.Law(tape, element-p.Offset); err == nil {
				laws[k] = append(laws[k], law)
			}
		}
	}
	return laws
}

// marginal draws densities of the element or, on a log axis, of its logarithm.
func (b *builder) marginal(element int, prior []dist.Truncated) figure.Figure {
	const curvePoints = 100
	log, p := b.logarithmic(element), b.owner(element)
	forward, back := func(v float64) float64 { return v }, func(v float64) float64 { return v }
	if log {
		forward, back = math.Log, math.Exp
	}
	f := figure.Figure{Title: b.parameters[element].Title(), X: figure.Axis{Log: log}, Y: figure.Axis{Bare: true}}
	sorted := slices.DeleteFunc(mapped(slices.Concat(b.chainsOf(element)...), forward), func(v float64) bool { return !finite(v) })
	if slices.Sort(sorted); len(sorted) == 0 {
		return f
	}
	low, high := stats.Quantile(sorted, 0.002), stats.Quantile(sorted, 0.998)
	if low == high {
		low, high = low-0.5, high+0.5
	}
	edges := evenEdges(low, high, min(max(int(math.Sqrt(float64(len(sorted)))), 5), 30))
	heights := mapped(shares(sorted, edges), func(share float64) float64 { return share / (edges[1] - edges[0]) })
	curve := figure.Series{Color: figure.Palette(1)}
	for _, u := range evenEdges(max(low-(high-low)/4, forward(p.Lower)), min(high+(high-low)/4, forward(p.Upper)), curvePoints) {
		x, density := back(u), 0.0
		for _, law := range prior {
			density += math.Exp(law.Law.LogProb(x)) / law.Mass() / float64(len(prior))
		}
		if log {
			density *= x
		}
		// A pole of the prior would flatten the histogram.
		if len(prior) > 0 && x > p.Lower && x < p.Upper && density < 3*slices.Max(heights) {
			curve.X, curve.Y = append(curve.X, x), append(curve.Y, density)
		}
	}
	f.Series = []figure.Series{{Mark: figure.Bars, X: mapped(edges, back), Y: heights, Color: figure.Faded(figure.Palette(0), 0.55)}, curve}
	return f
}

func evenEdges(low, high float64, bins int) []float64 {
	return mapped(counting(0, bins+1), func(k float64) float64 { return low + (high-low)*k/float64(bins) })
}

// shares returns the share of the values in each of some bins of equal width.
func shares(values, edges []float64) []float64 {
	bins := make([]float64, len(edges)-1)
	for _, v := range values {
		if position := (v - edges[0]) / (edges[len(bins)] - edges[0]); position >= 0 && position <= 1 {
			bins[min(int(position*float64(len(bins))), len(bins)-1)] += 1 / float64(len(values))
		}
	}
	return bins
}

func (b *builder) ranking() section {
	s := section{Title: "Covariate ranking", Text: []string{"Covariates are ranked by the 90% quantile of the logarithm of their scale. " +
		"A few that stand clear of the rest are those that matter; lgm-gpu effects gives their coefficients."}}
	for _, r := range b.summary.Rankings {
		score := func(c summary.Covariate) float64 { return float64(c.LogQ90) }
		label := func(c summary.Covariate) string { return cmp.Or(c.Label, c.Name) }
		top := slices.Clone(r.Covariates[:min(mostRanked, len(r.Covariates))])
		slices.Reverse(top)
		// Of a very long vector, the low scores are a solid band in any case.
		some := pick(r.Covariates, spaced(len(r.Covariates), 6000))
		index := func(c summary.Covariate) float64 { return float64(c.Index) }
		axis := figure.Axis{Label: "90% quantile of log " + r.Variable}
		s.ID = "ranking"
		caption := fmt.Sprintf("The top %d of %d covariates, and where they stand among the others.", len(top), len(r.Covariates))
		if len(some) < len(r.Covariates) {
			caption += fmt.Sprintf(" Of those, %d are shown.", len(some))
		}
		s.Plots = append(s.Plots, plot{
			"ranking-" + r.Variable, caption,
			grid(2, max(190, 60+12*float64(len(top))), figure.Figure{
				X: axis, Y: figure.Axis{Names: mapped(top, label)},
				Series: []figure.Series{{Mark: figure.Points, X: mapped(top, score), Y: counting(0, len(top)), Color: figure.Palette(1), Size: 3}},
			}, figure.Figure{
				X: figure.Axis{Label: "covariate"}, Y: axis,
				Series: []figure.Series{
					{Mark: figure.Points, X: mapped(some, index), Y: mapped(some, score), Color: figure.Faded(figure.Palette(0), 0.4), Size: 1.6},
					{Mark: figure.Points, X: mapped(top, index), Y: mapped(top, score), Color: figure.Palette(1)},
				},
			}),
		})
	}
	return s
}
