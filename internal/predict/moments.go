package predict

import (
	"math"

	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/replay"
)

// The results of problem.Outcome.Moments.
const (
	predictor = iota
	expected
	noise
	results
)

const (
	// window is how many rows share a grid.
	window = 128
	// coarseStep integrates a normal density to 1e-6, and its half to rounding.
	coarseStep = 1.2
	// The coarse grid has at least leastNodes on each side, and at most as many as have
	// a weight above 0.
	leastNodes, mostNodes = 6, 31
	mostHalvings          = 9
)

// integrator finds the moments of an outcome's results over a normal latent value, by
// the trapezoid rule. That converges geometrically, and its grid can be widened (a log
// link puts the mass far out) and halved (a logit is a step to a wide latent value)
// without losing a node.
type integrator struct {
	run      *graph.PointwiseRun
	first    int
	mean, sd []float64

	theta          []float64
	centre, values [][]float64
	// sums and squares are those of the results less their values at the centre.
	sums, squares, lastSums, lastSquares [][]float64
	weight, lastWeight                   float64
}

func newIntegrator(run *graph.PointwiseRun) *integrator {
	table := func() [][]float64 { return replay.Table(results, window) }
	return &integrator{
		run: run, theta: make([]float64, window),
		centre: table(), values: table(), sums: table(), squares: table(), lastSums: table(), lastSquares: table(),
	}
}

// integrate covers at most a window of rows, from first on.
func (q *integrator) integrate(first int, mean, sd []float64) {
	q.first, q.mean, q.sd, q.weight = first, mean, sd, 1
	q.run.Values(q.centre, first, mean)
	spread := false
	for i := range sd {
		spread = spread || sd[i] > 0
	}
	for r := range results {
		clear(q.sums[r])
		clear(q.squares[r])
	}
	if !spread {
		return
	}
	nodes := 0
	for matters := true; nodes < leastNodes || matters && nodes < mostNodes; {
		nodes++
		z := float64(nodes) * coarseStep
		q.add(z)
		matters = nodes >= leastNodes && q.matters(z)
		q.add(-z)
		matters = matters || nodes >= leastNodes && q.matters(z)
	}
	for step, halvings := coarseStep, 0; halvings < mostHalvings && (halvings == 0 || !q.settled()); halvings++ {
		q.lastWeight = q.weight
		for r := range results {
			copy(q.lastSums[r], q.sums[r])
			copy(q.lastSquares[r], q.squares[r])
		}
		for k := -nodes; k < nodes; k++ {
			q.add((float64(k) + 0.5) * step)
		}
		step, nodes = step/2, 2*nodes
	}
}

// add takes in the node at z sds from the mean.
func (q *integrator) add(z float64) {
	w, theta := math.Exp(-z*z/2), q.theta[:len(q.mean)]
	for i := range theta {
		theta[i] = q.mean[i] + z*q.sd[i]
	}
	q.run.Values(q.values, q.first, theta)
	q.weight += w
	for r := range results {
		centre, sums, squares := q.centre[r], q.sums[r], q.squares[r]
		for i, v := range q.values[r][:len(theta)] {
			d := v - centre[i]
			sums[i] += w * d
			squares[i] += w * d * d
		}
	}
}

// matters reports whether the latest node, at ±z, added anything to a result.
func (q *integrator) matters(z float64) bool {
	const negligible = 1e-8
	w := math.Exp(-z * z / 2)
	for r := range results {
		for i := range q.mean {
			d := math.Abs(q.values[r][i] - q.centre[r][i])
			size := math.Abs(q.centre[r][i]) + math.Abs(q.sums[r][i])
			// The squares reach furthest, unless they are not needed or have overflowed.
			if w*d > negligible*size && (r == noise || math.IsInf(q.squares[r][i], 0)) || r != noise && w*d*d > negligible*q.squares[r][i] {
				return true
			}
		}
	}
	return false
}

// settled reports whether the last halving changed so little that the error, which is
// about the square of the change, is under 1e-6.
func (q *integrator) settled() bool {
	const change = 1e-3
	for r := range results {
		for i := range q.mean {
			square, rounding := q.squares[r][i]/q.weight, 1e-12*math.Abs(q.centre[r][i])
			if math.Abs(q.sums[r][i]/q.weight-q.lastSums[r][i]/q.lastWeight) > change*math.Sqrt(square)+rounding ||
				r != noise && math.Abs(square-q.lastSquares[r][i]/q.lastWeight) > change*square+rounding*math.Sqrt(square) {
				return false
			}
		}
	}
	return true
}

// moments returns the mean and variance of a result in row i of the window.
func (q *integrator) moments(result, i int) (mean, variance float64) {
	centre, shift, square := q.centre[result][i], q.sums[result][i]/q.weight, q.squares[result][i]/q.weight
	if math.IsInf(centre, 0) {
		return centre, math.Inf(1)
	}
	if math.IsInf(square, 0) {
		return centre + shift, square
	}
	return centre + shift, max(0, square-shift*shift)
}
