package predict

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/lgm-gpu/lgm/internal/dist"
	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/replay"
	"github.com/lgm-gpu/lgm/laplace"
)

// worker fills in a batch, one draw at a time.
type worker struct {
	predictor *laplace.Predictor
	points    int
	// mean and variance are those of a block of points.
	mean, variance []float64

	*responder
	link       *graph.PointwiseRun
	integrator *integrator
	sd, theta  []float64
}

func newWorker(p *laplace.Predictor, o *problem.Outcome, points, rows int) *worker {
	w := &worker{predictor: p, points: points, mean: make([]float64, Width), variance: make([]float64, Width)}
	if o.Family != nil {
		w.responder, w.link = newResponder(o, p.Tape(), rows), o.Link.On(p.Tape())
		w.integrator, w.sd, w.theta = newIntegrator(w.moments), make([]float64, rows), make([]float64, rows)
	}
	return w
}

func (w *worker) fill(ctx context.Context, b *batch, draw int) error {
	w.predictor.Follow()
	mean, variance, block := b.latent.mean[draw][:len(b.points)], b.latent.variance[draw], -Width
	for _, i := range b.order {
		if b.points[i] >= block+Width {
			if err := ctx.Err(); err != nil {
				return err
			}
			block = b.points[i]
			count := min(Width, w.points-block)
			if err := w.predictor.Marginals(w.mean[:count], w.variance[:count], block); err != nil {
				return err
			}
		}
		mean[i], variance[i] = w.mean[b.points[i]-block], w.variance[b.points[i]-block]
	}
	if w.responder == nil {
		return nil
	}
	for i := range mean {
		w.sd[i] = math.Sqrt(variance[i])
	}
	w.integrate(b, draw, mean)
	return w.simulate(ctx, b, draw, mean)
}

func (w *worker) integrate(b *batch, draw int, mean []float64) {
	for first := 0; first < len(mean); first += window {
		last := min(first+window, len(mean))
		w.integrator.integrate(b.first+first, mean[first:last], w.sd[first:last])
		for i := first; i < last; i++ {
			b.predictor.mean[draw][i], b.predictor.variance[draw][i] = w.integrator.moments(predictor, i-first)
			b.expected.mean[draw][i], b.expected.variance[draw][i] = w.integrator.moments(expected, i-first)
			within, _ := w.integrator.moments(noise, i-first)
			b.total[draw][i] = within + b.expected.variance[draw][i]
		}
	}
}

func (w *worker) simulate(ctx context.Context, b *batch, draw int, mean []float64) error {
	if len(b.predictors)+len(b.observations) == 0 {
		return nil
	}
	rng, theta := newStream(b.Seed, b.first, draw), w.theta[:len(mean)]
	for k := b.start[draw]; k < b.start[draw+1] && ctx.Err() == nil; k++ {
		for i := range theta {
			theta[i] = mean[i] + b.z[k]*w.sd[i]
		}
		if len(b.predictors) > 0 {
			copy(b.predictors[k], w.evaluate(b.first, theta)[predictor])
		}
		if len(b.observations) > 0 {
			w.observe(b.observations[k], b.first, theta, rng)
		}
	}
	return ctx.Err()
}

// newStream returns the random numbers of one draw, for the rows from first on.
func newStream(seed uint64, first, draw int) *rand.Rand {
	// Streams with neighbouring seeds start alike, so the seeds are hashed first.
	hash := rand.NewPCG(seed, uint64(first)<<32|uint64(draw))
	return rand.New(rand.NewPCG(hash.Uint64(), hash.Uint64()))
}

// responder evaluates an outcome at given latent values.
type responder struct {
	family             *dist.Likelihood
	moments, arguments *graph.PointwiseRun
	results, args      [][]float64
	rowArgs            []float64
}

func newResponder(o *problem.Outcome, tape *graph.Tape, rows int) *responder {
	count := len(o.Family.Args)
	return &responder{
		family: o.Family, moments: o.Moments.On(tape), arguments: o.Arguments.On(tape),
		results: replay.Table(results, rows), args: replay.Table(count, rows), rowArgs: make([]float64, count),
	}
}

func (r *responder) evaluate(first int, theta []float64) [][]float64 {
	r.moments.Values(r.results, first, theta)
	return r.results
}

// observe draws a response for each latent value, or NaN where the family has none.
func (r *responder) observe(dst []float64, first int, theta []float64, rng *rand.Rand) {
	r.arguments.Values(r.args, first, theta)
	for i := range theta {
		valid := true
		for k, arg := range r.family.Args {
			r.rowArgs[k] = r.args[k][i]
			valid = valid && !math.IsNaN(r.rowArgs[k]) && arg.Domain.Holds(r.rowArgs[k])
		}
		if dst[i] = math.NaN(); valid {
			dst[i] = r.family.Draw(rng, r.rowArgs)
		}
	}
}
