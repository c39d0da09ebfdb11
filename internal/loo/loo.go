// Package loo estimates how well a model predicts each observation from all the others.
//
// At each draw of phi the latent vector is integrated out: taking an observation's own
// Gaussian site out of the Laplace approximation leaves its cavity distribution, over
// which its likelihood is integrated. Importance weights of 1/p(yᵢ | y₋ᵢ, phi),
// Pareto-smoothed, then take the observation out of the posterior of phi too.
package loo

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/replay"
	"github.com/lgm-gpu/lgm/internal/stats"
	"github.com/lgm-gpu/lgm/laplace"
)

// Point is the result for one observation.
type Point struct {
	Outcome string
	// Row counts from 1.
	Row int
	// ELPD is log p(yᵢ | y₋ᵢ), and P is what seeing yᵢ adds to that.
	ELPD, P, ParetoK float64
	// Improper is set if at some draw the cavity had no finite variance, so that the
	// prior's was used.
	Improper bool
}

// Compute returns a point for each observation. The pool's draws must have equal weights.
func Compute(ctx context.Context, pool *replay.Pool) ([]Point, error) {
	var points []Point
	for k := range pool.Problem.Blocks {
		block := &pool.Problem.Blocks[k]
		size := replay.Batch(len(block.Latent), 2*len(pool.Phi), window)
		left, within := replay.Table(len(pool.Phi), size), replay.Table(len(pool.Phi), size)
		var workers []*worker
		for _, solver := range pool.Solvers {
			workers = append(workers, newWorker(solver, block))
		}
		for first := 0; first < len(block.Latent); first += size {
			batch := make([]Point, min(size, len(block.Latent)-first))
			if err := pool.Each(ctx, func(w, draw int) error {
				return workers[w].densities(left[draw][:len(batch)], within[draw], first)
			}); err != nil {
				return nil, err
			}
			if err := pool.Split(ctx, len(batch), func() func(int) {
				return func(i int) { batch[i] = smooth(left, within, i) }
			}); err != nil {
				return nil, err
			}
			for i, point := range batch {
				point.Outcome, point.Row = block.Name, block.Observed[first+i]+1
				point.Improper = slices.ContainsFunc(workers, func(w *worker) bool { return w.improper[first+i] })
				points = append(points, point)
			}
		}
	}
	return points, nil
}

// smooth averages column i over the draws.
func smooth(left, within [][]float64, i int) Point {
	ratios := make([]float64, len(left))
	for draw := range ratios {
		ratios[draw] = -left[draw][i]
	}
	smoothed, _ := stats.PSIS(ratios, 1) // it fails only for ratios that densities refuses
	var without, with logSum
	for draw, logWeight := range smoothed.LogWeights {
		without.add(logWeight + left[draw][i])
		with.add(within[draw][i])
	}
	// Pareto k ignores scale, so it can be high for ratios so close that they do not matter.
	const negligibleSpread = 0.05
	if slices.Max(ratios)-slices.Min(ratios) < negligibleSpread {
		smoothed.K = math.Inf(-1)
	}
	return Point{ELPD: without.log(), P: with.log() - math.Log(float64(len(left))) - without.log(), ParetoK: smoothed.K}
}

// worker finds the cavities of one block.
type worker struct {
	*quadrature
	solver *laplace.Solver
	block  *problem.Block
	// These have a value for each observation.
	mode, logLikelihood, slope, curvature, third []float64
	improper                                     []bool
	sites                                        []site
}

func newWorker(s *laplace.Solver, block *problem.Block) *worker {
	v := replay.Table(5, len(block.Latent))
	return &worker{
		newQuadrature(block.LogLikelihood.On(s.Tape())), s, block, v[0], v[1], v[2], v[3], v[4],
		make([]bool, len(block.Latent)), make([]site, window),
	}
}

// densities sets log p(yᵢ | y₋ᵢ, phi) and log p(yᵢ | y, phi), from observation first on.
func (w *worker) densities(left, within []float64, first int) error {
	variances, _, err := w.solver.Variances()
	if err != nil {
		return err
	}
	for i, element := range w.block.Latent {
		w.mode[i] = w.solver.Mode()[element]
	}
	w.run.Derivatives(w.slope, w.curvature, w.third, w.mode)
	w.run.Values([][]float64{w.logLikelihood}, 0, w.mode)
	for start := 0; start < len(left); start += window {
		sites := w.sites[:min(window, len(left)-start)]
		for j := range sites {
			sites[j] = w.cavity(first+start+j, variances)
		}
		if w.block.LogLikelihood.Quadratic && !slices.Contains(w.improper[first+start:][:len(sites)], true) {
			w.closedForm(left[start:], within[start:], sites, first+start)
		} else {
			w.integrate(left[start:], within[start:], sites, first+start)
		}
	}
	for j := range left {
		if math.IsNaN(0 * (left[j] + within[j])) {
			return fmt.Errorf("the leave-one-out density of row %d of %s is not finite", w.block.Observed[first+j]+1, w.block.Name)
		}
	}
	return nil
}

// cavity takes out the site of observation i alone: others may share its latent value.
func (w *worker) cavity(i int, variances []float64) site {
	element := w.block.Latent[i]
	posterior := variances[element]
	variance := posterior / (1 - posterior*w.curvature[i])
	if !(variance >= 0) || math.IsInf(variance, 0) {
		variance, w.improper[i] = w.solver.PriorVariances()[element], true
	}
	return site{mode: w.mode[i], sd: math.Sqrt(posterior), mean: w.mode[i] - variance*w.slope[i], variance: variance}
}

// closedForm serves where the log likelihood is quadratic.
func (w *worker) closedForm(left, within []float64, sites []site, first int) {
	for j, s := range sites {
		l, g, curvature, posterior := w.logLikelihood[first+j], w.slope[first+j], w.curvature[first+j], s.sd*s.sd
		left[j] = l - (math.Log1p(s.variance*curvature)+g*g*s.variance)/2
		within[j] = l - (math.Log1p(posterior*curvature)-g*g*posterior/(1+posterior*curvature))/2
	}
}
