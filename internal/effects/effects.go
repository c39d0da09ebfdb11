// Package effects recovers the regression coefficients that a covariance integrates out.
//
// A polynomial in Gram sums multiplies out to Σ v ffᵀ over features f: a constant, the
// columns, and their products. So θ = Σ βf with independent β ~ Normal(0, v), and each β
// is a contrast of predictions at unit vectors: (θ(eⱼ) - θ(-eⱼ))/2 for a column, and
// θ(eⱼ + eₖ) - θ(eⱼ) - θ(eₖ) + θ(0) for a pair. Taking the contrast in the formula,
// and not in floating point, keeps the digits of a tiny v and needs no p×p design.
package effects

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/lgm-gpu/lgm/internal/compile"
	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/mixture"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/replay"
	"github.com/lgm-gpu/lgm/laplace"
)

// Width is how many coefficients are found at a time.
const Width = 384

// The kinds of effect.
const (
	Intercept = "intercept"
	Main      = "main"
	Square    = "square"
	Pair      = "pair"
)

// Kinds lists the kinds in the order in which they are shown.
func Kinds() []string { return []string{Intercept, Main, Square, Pair} }

// Effect is the posterior of one coefficient.
type Effect struct {
	Name, Kind string
	Columns    []string
	mixture.Summary
	// Positive is the probability that it is above 0.
	Positive float64
	// Scale is what standardize divided its feature by, or 1.
	Scale float64

	feature *feature
	// strength is |mean| times the sd of the feature, which no change of units alters.
	strength float64
}

// Check refuses a covariance that holds no regression.
func Check(p *problem.Problem, r *compile.Regression) error {
	if len(r.Terms) == 0 || p.Covariance == nil {
		return errors.New("this model integrates out no coefficients: its covariance has no constant term, and no term " +
			"made of gram() on data alone. Coefficients declared with param are in the summary, and group effects and curves come from predict")
	}
	return nil
}

// Compute returns the effects by kind, the strongest first, and notes on how to read them.
// Pairs are sought among at most screen columns of each design.
func Compute(ctx context.Context, pool *replay.Pool, r *compile.Regression, tail float64, screen int) ([]Effect, []string, error) {
	e := &estimator{pool: pool, tail: tail}
	for _, solver := range pool.Solvers {
		e.regressions, e.tapes = append(e.regressions, solver.NewRegression(Width)), append(e.tapes, graph.NewTape(r.Plan))
	}
	effects, err := e.estimate(ctx, singles(r))
	if err != nil {
		return nil, nil, err
	}
	kept, screening := e.screen(r, effects, screen)
	products, err := e.estimate(ctx, pairs(r, kept))
	effects = append(effects, products...)
	kinds := Kinds()
	slices.SortStableFunc(effects, func(a, b Effect) int {
		return cmp.Or(slices.Index(kinds, a.Kind)-slices.Index(kinds, b.Kind), cmp.Compare(b.strength, a.strength))
	})
	return effects, append(notes(r), screening...), err
}

func notes(r *compile.Regression) []string {
	var notes []string
	if slices.ContainsFunc(r.Designs, func(d *compile.Design) bool { return d.Scales != nil }) {
		notes = append(notes, "the model standardizes columns, so their effects are for a change of one sd from the mean, "+
			"and the intercept is at the means; divide an effect by its scale for a change of one unit")
	}
	if !slices.ContainsFunc(r.Terms, func(t compile.Term) bool { return len(t.Factors) == 0 }) {
		notes = append(notes, "the covariance has no constant term; an intercept declared with param is in the summary")
	}
	if r.Higher {
		notes = append(notes, "the model also has products of three or more columns, which are not listed")
	}
	if r.Other {
		notes = append(notes, "the latent vector has other parts too, such as a curve or group effects; these effects are in addition to them")
	}
	return notes
}

type estimator struct {
	pool        *replay.Pool
	tail        float64
	regressions []*laplace.Regression
	tapes       []*graph.Tape
}

// present drops the features whose variance is 0 at every draw.
func (e *estimator) present(list []*feature) []*feature {
	absent, tape := slices.Clone(list), e.tapes[0]
	for k := 0; k < len(e.pool.Phi) && len(absent) > 0; k++ {
		tape.Forward(e.pool.Phi[k])
		absent = slices.DeleteFunc(absent, func(f *feature) bool { return f.variance(tape) != 0 })
	}
	return slices.DeleteFunc(list, func(f *feature) bool {
		found := len(absent) > 0 && absent[0] == f
		if found {
			absent = absent[1:]
		}
		return found
	})
}

func (e *estimator) estimate(ctx context.Context, fs *features) ([]Effect, error) {
	list, draws, n := e.present(fs.list), len(e.pool.Phi), e.pool.Problem.Latent.Size
	if len(list) == 0 {
		return nil, nil
	}
	size, effects := replay.Batch(len(list), 2*draws+n, Width), make([]Effect, len(list))
	mean, variance := replay.Table(draws, size), replay.Table(draws, size)
	blocks, priors := replay.Table((size+Width-1)/Width, n*Width), replay.Table(len(e.tapes), size)
	for first := 0; first < len(list); first += size {
		batch := list[first:min(first+size, len(list))]
		for row := range n {
			for j, f := range batch {
				blocks[j/Width][row*Width+j%Width] = fs.value(f, row)
			}
		}
		if err := e.pool.Each(ctx, func(w, draw int) error {
			e.tapes[w].Forward(e.pool.Phi[draw])
			err := fs.priors(priors[w], batch, e.tapes[w])
			for j := 0; j < len(batch) && err == nil; j += Width {
				err = e.regressions[w].Coefficients(mean[draw][j:], variance[draw][j:], priors[w][j:min(j+Width, len(batch))], blocks[j/Width])
			}
			return err
		}); err != nil {
			return nil, err
		}
		if err := e.pool.Split(ctx, len(batch), func() func(int) {
			m, values := mixture.New(e.pool.Weights), make([]float64, n)
			return func(j int) {
				effect := fs.describe(batch[j])
				effect.Summary, effect.Positive = m.Load(mean, variance, j).Summarise(e.tail), m.Positive()
				effect.feature, effect.strength = batch[j], math.Abs(effect.Mean)*fs.spread(batch[j], values)
				effects[first+j] = effect
			}
		}); err != nil {
			return nil, err
		}
	}
	return effects, nil
}
