// Package predict gives the posterior of the latent field, the linear predictor, the
// expected response and a new observation, at the rows of a target.
package predict

import (
	"context"
	"math"
	"slices"

	"github.com/lgm-gpu/lgm/internal/mixture"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/replay"
	"github.com/lgm-gpu/lgm/laplace"
)

// Width is how many points are conditioned at a time.
const Width = 384

// Place identifies a row of a target.
type Place struct {
	Outcome string
	// Row counts from 1.
	Row int
	// Group is the label of the row's latent value, if it is a known one and has a label.
	Group string
}

// Row is the prediction for one row.
type Row struct {
	Place
	Latent, Predictor, Expected, Observation mixture.Summary
}

// Settings control Marginals.
type Settings struct {
	// Tail is the probability on each side of an interval.
	Tail float64
	Seed uint64
}

func places(p *problem.Problem, t *problem.Target) []Place {
	var all []Place
	for _, o := range t.Outcomes {
		for row, point := range o.Point {
			place := Place{Outcome: o.Name, Row: row + 1}
			if element := t.Known[point]; element >= 0 && element < len(p.Latent.Labels) {
				place.Group = p.Latent.Labels[element]
			}
			all = append(all, place)
		}
	}
	return all
}

// Marginals predicts each row of each outcome. It takes the rows in batches, so its
// memory does not grow with the product of their number and that of the draws.
func Marginals(ctx context.Context, pool *replay.Pool, t *problem.Target, settings Settings) ([]Row, error) {
	var rows []Row
	for _, place := range places(pool.Problem, t) {
		rows = append(rows, Row{Place: place})
	}
	var predictors []*laplace.Predictor
	for _, solver := range pool.Solvers {
		predictors = append(predictors, solver.NewPredictor(t, Width))
	}
	rest := rows
	for k := range t.Outcomes {
		b := newBatch(pool, &t.Outcomes[k], settings)
		workers := make([]*worker, len(predictors))
		for w, p := range predictors {
			workers[w] = newWorker(p, b.outcome, len(t.Known), b.size)
		}
		for b.first = 0; b.first < len(b.outcome.Point); b.first += b.size {
			b.begin()
			if err := pool.Each(ctx, func(w, draw int) error { return workers[w].fill(ctx, b, draw) }); err != nil {
				return nil, err
			}
			if err := b.summarise(ctx, rest[:len(b.points)], workers[0].link); err != nil {
				return nil, err
			}
			rest = rest[len(b.points):]
		}
	}
	return rows, nil
}

// Notes explains the cells that predictions leave empty or infinite.
func Notes(t *problem.Target, rows []Row) []string {
	var notes []string
	for _, o := range t.Outcomes {
		lacking := slices.ContainsFunc(rows[:len(o.Point)], func(r Row) bool { return math.IsNaN(0 * r.Observation.SD) })
		if o.Family == nil {
			notes = append(notes, "a likelihood written with loglik does not say what its response is, so only the latent value is predicted")
		} else if lacking {
			notes = append(notes, "some moments of "+o.Name+" are empty or infinite: a covariate is missing there, "+
				"the value overflows, or the likelihood has no such moment at some draw (Student-t with nu ≤ 2)")
		}
		rows = rows[len(o.Point):]
	}
	return slices.Compact(notes)
}
