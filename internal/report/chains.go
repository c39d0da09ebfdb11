package report

import (
	"fmt"
	"slices"

	"github.com/lgm-gpu/lgm/internal/figure"
	"github.com/lgm-gpu/lgm/internal/rundir"
)

func (b *builder) traces() section {
	s := section{ID: "chains", Title: "Chains"}
	figures := []figure.Figure{trace("lp__", b.draws[rundir.ColumnLogDensity], false)}
	for _, element := range b.shown {
		figures = append(figures, trace(b.parameters[element].Title(), b.chainsOf(element), b.logarithmic(element)))
	}
	caption := "The draws in order, a colour for each chain. Chains that agree overlap, with no drift and no flat stretches."
	if b.summary.Method == rundir.ADVI {
		caption = "The draws in order, a colour for each variational fit. They are independent, so this shows only whether the fits agree."
	} else {
		s.Tables = []table{b.chainTable()}
	}
	s.Plots = []plot{{"traces", caption, grid(3, 150, figures...)}}
	return s
}

func trace(title string, chains [][]float64, log bool) figure.Figure {
	const mostChains, mostPoints = 14, 2000
	f := figure.Figure{Title: title, Y: figure.Axis{Log: log}}
	picked := spaced(len(chains), mostChains)
	for k, chain := range picked {
		draws := spaced(len(chains[chain]), mostPoints/len(picked))
		f.Series = append(f.Series, figure.Series{
			X: mapped(draws, func(draw int) float64 { return float64(draw + 1) }), Y: pick(chains[chain], draws),
			Color: figure.Faded(figure.Palette(k), 0.7), Size: 0.5,
		})
	}
	return f
}

func (b *builder) pairs() section {
	const mostElements, mostPoints, mostDivergent = 4, 800, 300
	if len(b.shown) < 2 {
		return section{}
	}
	var smooth, divergent []int
	for k, flag := range slices.Concat(b.draws[rundir.ColumnDivergent]...) {
		if flag != 0 {
			divergent = append(divergent, k)
		} else {
			smooth = append(smooth, k)
		}
	}
	caption := "Parameters two at a time. None of these draws diverged."
	if len(divergent) > 0 {
		caption = fmt.Sprintf("Parameters two at a time, with the divergent draws (%d) in orange. If those gather in one place, "+
			"the sampler cannot enter it, and the estimates are biased.", len(divergent))
	}
	smooth, divergent = pick(smooth, spaced(len(smooth), mostPoints)), pick(divergent, spaced(len(divergent), mostDivergent))
	axis := func(element int) figure.Axis {
		return figure.Axis{Label: b.parameters[element].Title(), Log: b.logarithmic(element)}
	}
	var figures []figure.Figure
	elements := b.choose(mostElements) // which are among those shown
	for k, first := range elements {
		for _, second := range elements[k+1:] {
			x, y := slices.Concat(b.chainsOf(first)...), slices.Concat(b.chainsOf(second)...)
			figures = append(figures, figure.Figure{X: axis(first), Y: axis(second), Series: []figure.Series{
				{Mark: figure.Points, X: pick(x, smooth), Y: pick(y, smooth), Color: figure.Faded(figure.Palette(0), 0.35), Size: 1.5},
				{Mark: figure.Points, X: pick(x, divergent), Y: pick(y, divergent), Color: figure.Palette(1), Size: 2},
			}})
		}
	}
	return section{ID: "pairs", Title: "Pairs", Plots: []plot{{"pairs", caption, grid(3, 200, figures...)}}}
}
