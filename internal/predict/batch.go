package predict

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/mixture"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/replay"
)

// moments holds a mean and a variance for each draw and row.
type moments struct{ mean, variance [][]float64 }

// batch holds what each draw says of some consecutive rows of an outcome.
type batch struct {
	Settings
	pool    *replay.Pool
	outcome *problem.Outcome
	// The rows start at first, and have these points. order sorts them by point.
	first, size   int
	points, order []int

	latent, predictor, expected moments
	// total is the variance of a new observation.
	total [][]float64

	// Quantiles with no closed form come from simulations, of which each draw makes
	// those from start[draw] on, at the latent values' standard scores z.
	start                    []int
	z                        []float64
	predictors, observations [][]float64
}

func binary(o *problem.Outcome) bool { return o.Family.Discrete() && !o.Family.Response.Holds(2) }

func newBatch(pool *replay.Pool, o *problem.Outcome, settings Settings) *batch {
	b, draws := &batch{Settings: settings, pool: pool, outcome: o}, len(pool.Phi)
	var predictors, observations int
	if o.Family != nil {
		simulations := min(max(20_000_000/len(o.Point), 1000), 20_000)
		b.start, b.z = stratify(pool.Weights, simulations)
		if !o.Affine {
			predictors = simulations
		}
		if !o.Normal && !binary(o) {
			observations = simulations
		}
	}
	b.size = replay.Batch(len(o.Point), 7*draws+predictors+observations, Width)
	table := func() [][]float64 { return replay.Table(draws, b.size) }
	b.latent = moments{table(), table()}
	if o.Family != nil {
		b.predictor, b.expected, b.total = moments{table(), table()}, moments{table(), table()}, table()
		b.predictors, b.observations = replay.Table(predictors, b.size), replay.Table(observations, b.size)
	}
	return b
}

// stratify shares simulations among the draws, and gives them one standard score from
// each of as many strata. Steps of the golden ratio spread each draw's share evenly.
func stratify(weights []float64, simulations int) (start []int, z []float64) {
	start = []int{0}
	for k, count := range replay.Apportion(weights, simulations) {
		start = append(start, start[k]+count)
	}
	phase := func(k int) float64 { return math.Mod(float64(k)*math.Phi, 1) }
	z = make([]float64, simulations)
	for stratum, k := range sortedBy(simulations, phase) {
		z[k] = mixture.NormalQuantile((float64(stratum) + 0.5) / float64(simulations))
	}
	return start, z
}

func sortedBy[T cmp.Ordered](count int, key func(int) T) []int {
	order := make([]int, count)
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int { return cmp.Compare(key(i), key(j)) })
	return order
}

func (b *batch) begin() {
	b.points = b.outcome.Point[b.first:min(b.first+b.size, len(b.outcome.Point))]
	b.order = sortedBy(len(b.points), func(i int) int { return b.points[i] })
}

// summarise mixes the draws. Every link is increasing, so the quantiles of the expected
// response are those of the linear predictor, put through it.
func (b *batch) summarise(ctx context.Context, rows []Row, link *graph.PointwiseRun) error {
	err := b.pool.Split(ctx, len(rows), func() func(int) {
		m, scratch := mixture.New(b.pool.Weights), make([]float64, len(b.z))
		return func(i int) { b.summariseRow(&rows[i], i, m, scratch) }
	})
	if err != nil || link == nil {
		return err
	}
	in, out := make([]float64, 1), replay.Table(1, 1)
	for i := range rows {
		through := func(eta float64) float64 {
			if in[0] = eta; math.IsNaN(rows[i].Expected.Mean) {
				return math.NaN()
			}
			link.Values(out, b.first+i, in)
			return out[0][0]
		}
		p, e := rows[i].Predictor, &rows[i].Expected
		e.Lower, e.Median, e.Upper = through(p.Lower), through(p.Median), through(p.Upper)
	}
	return nil
}

func (b *batch) summariseRow(row *Row, i int, m *mixture.Mixture, scratch []float64) {
	row.Latent = m.Load(b.latent.mean, b.latent.variance, i).Summarise(b.Tail)
	if b.outcome.Family == nil {
		row.Predictor, row.Expected, row.Observation = mixture.Unknown(), mixture.Unknown(), mixture.Unknown()
		return
	}
	if m.Load(b.predictor.mean, b.predictor.variance, i); b.outcome.Affine {
		row.Predictor = m.Summarise(b.Tail)
	} else {
		row.Predictor = b.simulated(m, b.predictors, i, scratch)
	}
	row.Expected.Mean, row.Expected.SD = m.Load(b.expected.mean, b.expected.variance, i).Moments()
	switch m.Load(b.expected.mean, b.total, i); {
	case b.outcome.Normal:
		row.Observation = m.Summarise(b.Tail)
	case binary(b.outcome):
		mean, sd := m.Moments()
		quantile := func(p float64) float64 { return math.Abs(math.Ceil(mean + p - 1)) }
		row.Observation = mixture.Summary{Mean: mean, SD: sd, Lower: quantile(b.Tail), Median: quantile(0.5), Upper: quantile(1 - b.Tail)}
	default:
		row.Observation = b.simulated(m, b.observations, i, scratch)
	}
}

// simulated takes the moments from m, and the quantiles from column i of the simulations.
func (b *batch) simulated(m *mixture.Mixture, simulations [][]float64, i int, values []float64) mixture.Summary {
	s := mixture.Unknown()
	s.Mean, s.SD = m.Moments()
	for k := range values {
		if values[k] = simulations[k][i]; math.IsNaN(values[k]) {
			return s
		}
	}
	outer := int(b.Tail * float64(len(values)))
	s.Median = smallest(values, len(values)/2)
	s.Lower, s.Upper = smallest(values, outer), smallest(values, len(values)-1-outer)
	return s
}

// smallest returns the value of the given rank, from 0, by Hoare's selection. It
// reorders values.
func smallest(values []float64, rank int) float64 {
	for low, high := 0, len(values)-1; low < high; {
		pivot, i, j := values[rank], low, high
		for i <= j {
			for values[i] < pivot {
				i++
			}
			for values[j] > pivot {
				j--
			}
			if i <= j {
				values[i], values[j] = values[j], values[i]
				i, j = i+1, j-1
			}
		}
		if j < rank {
			low = i
		}
		if rank < i {
			high = j
		}
	}
	return values[rank]
}
