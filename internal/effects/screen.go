package effects

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/lgm-gpu/lgm/internal/compile"
	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/vec"
)

// screen chooses the columns of each design among which pairs are sought. A pair's prior
// variance is the product of its columns' weights, so a strong pair raises both, even
// with no main effect. Where the weights tell nothing, the main effects decide.
func (e *estimator) screen(r *compile.Regression, singles []Effect, most int) (kept [][]int, notes []string) {
	kept = make([][]int, len(r.Designs))
	for k, design := range r.Designs {
		weights := pairWeights(r, k)
		if len(weights) == 0 {
			continue
		}
		for j := range design.Names {
			kept[k] = append(kept[k], j)
		}
		if len(kept[k]) <= most {
			continue
		}
		scores, by := e.meanWeights(weights, design), "local scales (the posterior mean of a column's weight, times its mean square)"
		if scores == nil {
			scores, by = make([]float64, len(design.Names)), "main effects"
			for _, effect := range singles {
				if c := effect.feature.columns; effect.Kind == Main && c[0].design == k {
					scores[c[0].index] = effect.strength
				}
			}
		}
		slices.SortStableFunc(kept[k], func(i, j int) int { return cmp.Compare(scores[j], scores[i]) })
		kept[k] = kept[k][:most]
		notes = append(notes, fmt.Sprintf("pairs were sought among the %d of %d columns with the largest %s", most, len(design.Names), by))
	}
	return kept, notes
}

// pairWeights returns the weights with which a design enters products.
func pairWeights(r *compile.Regression, design int) []*graph.Node {
	var weights []*graph.Node
	for _, term := range r.Terms {
		for _, factor := range term.Factors {
			if len(term.Factors) == 2 && factor.Design == design && !slices.Contains(weights, factor.Weights) {
				weights = append(weights, factor.Weights)
			}
		}
	}
	return weights
}

// meanWeights returns each column's mean share in the prior variance, or nil if all
// columns have one weight.
func (e *estimator) meanWeights(weights []*graph.Node, design *compile.Design) []float64 {
	means, squares, tape := make([]float64, len(design.Names)), make([]float64, len(design.Names)), e.tapes[0]
	for k, phi := range e.pool.Phi {
		tape.Forward(phi)
		for _, w := range weights {
			vec.Axpy(e.pool.Weights[k], tape.Value(w), means)
		}
	}
	if slices.Max(means)-slices.Min(means) <= 1e-12*slices.Max(means) {
		return nil
	}
	for i, x := range design.X.Values {
		squares[i%len(squares)] += x * x
	}
	vec.Mul(means, means, squares)
	return means
}
