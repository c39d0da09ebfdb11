package nuts

import (
	"context"
	"math"
	"math/rand/v2"
)

// divergenceLimit is the energy error beyond which a trajectory has diverged.
const divergenceLimit = 1000

// span summarises consecutive states by their momenta: the first and last in the
// order of integration, and the sum of all.
type span struct{ first, last, sum []float64 }

func newSpan(dimension int) span {
	return span{make([]float64, dimension), make([]float64, dimension), make([]float64, dimension)}
}

// reset makes s a single state.
func (s *span) reset(momentum []float64) {
	copy(s.first, momentum)
	copy(s.last, momentum)
	copy(s.sum, momentum)
}

// join extends s by the span that follows it, which it destroys, and reports a
// U-turn: an end whose momentum opposes the sum. It tests the whole, and each half
// with the nearest state of the other; the last two catch a trajectory that has
// gone full circle.
func (s *span) join(next *span) (turned bool) {
	n := len(s.sum)
	sum, first, last := s.sum, s.first[:n], s.last[:n]
	nextSum, nextFirst, nextLast := next.sum[:n], next.first[:n], next.last[:n]
	var wholeStart, wholeEnd, earlyStart, earlyEnd, lateStart, lateEnd float64
	for i := range sum {
		whole, early, late := sum[i]+nextSum[i], sum[i]+nextFirst[i], last[i]+nextSum[i]
		sum[i] = whole
		wholeStart += whole * first[i]
		wholeEnd += whole * nextLast[i]
		earlyStart += early * first[i]
		earlyEnd += early * nextFirst[i]
		lateStart += late * last[i]
		lateEnd += late * nextLast[i]
	}
	s.last, next.last = next.last, s.last
	return !(min(wholeStart, wholeEnd, earlyStart, earlyEnd, lateStart, lateEnd) > 0)
}

// choice is one state drawn from a set, with the set's log Σ exp(-energy error).
type choice struct {
	point
	energy    float64
	logWeight float64
}

// trajectory describes one finished transition.
type trajectory struct {
	depth, leapfrogs int
	divergent, moved bool
	acceptSum        float64
}

func (t trajectory) acceptStat() float64 { return t.acceptSum / float64(t.leapfrogs) }

// tree builds trajectories by doubling, in buffers that it allocates once.
type tree struct {
	dynamics dynamics
	random   *rand.Rand

	ends      [2]phase // forward and backward in time
	whole     span
	spare     []span // spare[d] receives a subtree of depth d that is about to be joined
	chosen    choice // from the whole trajectory
	candidate choice // from the subtree being built

	startEnergy float64
	trajectory
}

func newTree(d dynamics, random *rand.Rand, dimension, maxDepth int) *tree {
	t := &tree{
		dynamics:  d,
		random:    random,
		ends:      [2]phase{newPhase(dimension), newPhase(dimension)},
		whole:     newSpan(dimension),
		chosen:    choice{point: newPoint(dimension)},
		candidate: choice{point: newPoint(dimension)},
	}
	for range maxDepth {
		t.spare = append(t.spare, newSpan(dimension))
	}
	return t
}

// run builds a trajectory through start. It leaves the outcome in t.trajectory
// and the draw in t.chosen.
func (t *tree) run(ctx context.Context, start *phase, step float64, maxDepth int) error {
	t.begin(start)
	side := 0
	for t.depth < maxDepth {
		if t.random.IntN(2) != side {
			side, step = 1-side, -step
			t.whole.first, t.whole.last = t.whole.last, t.whole.first
		}
		subtree := &t.spare[t.depth]
		t.candidate.logWeight = math.Inf(-1)
		if ok, err := t.build(ctx, subtree, t.depth, &t.ends[side], step); !ok {
			return err
		}
		t.depth++
		t.chooseSubtree()
		if t.whole.join(subtree) {
			break
		}
	}
	return nil
}

func (t *tree) begin(start *phase) {
	for i := range t.ends {
		t.ends[i].set(&start.point)
		copy(t.ends[i].momentum, start.momentum)
	}
	t.whole.reset(start.momentum)
	t.startEnergy = start.energy()
	t.chosen.set(&start.point)
	t.chosen.energy, t.chosen.logWeight = t.startEnergy, 0
	t.trajectory = trajectory{}
}

// chooseSubtree moves to the new subtree's candidate with probability
// min(1, new weight / old weight), which favours states far from the start.
func (t *tree) chooseSubtree() {
	total := logAddExp(t.chosen.logWeight, t.candidate.logWeight)
	if t.random.Float64() < math.Exp(t.candidate.logWeight-t.chosen.logWeight) {
		t.chosen, t.candidate = t.candidate, t.chosen
		t.moved = true
	}
	t.chosen.logWeight = total
}

// build advances end by 2^depth steps and summarises them in dst. It stops early,
// with ok false, at a divergence, a U-turn or an error.
func (t *tree) build(ctx context.Context, dst *span, depth int, end *phase, step float64) (ok bool, err error) {
	if depth == 0 {
		return t.leaf(ctx, dst, end, step)
	}
	if ok, err := t.build(ctx, dst, depth-1, end, step); !ok {
		return false, err
	}
	next := &t.spare[depth-1]
	if ok, err := t.build(ctx, next, depth-1, end, step); !ok {
		return false, err
	}
	return !dst.join(next), nil
}

// leaf takes one step. The new state replaces the candidate in proportion to its
// share of the weight so far, which is a multinomial draw from the subtree that
// copies only about log(size) states.
func (t *tree) leaf(ctx context.Context, dst *span, end *phase, step float64) (ok bool, err error) {
	energy, err := t.dynamics.leapfrog(ctx, end, step)
	if err != nil {
		return false, err
	}
	t.leapfrogs++
	logWeight := t.startEnergy - energy
	t.acceptSum += math.Exp(min(0, logWeight))
	if -logWeight > divergenceLimit {
		t.divergent = true
		return false, nil
	}
	t.candidate.logWeight = logAddExp(t.candidate.logWeight, logWeight)
	if t.random.Float64() < math.Exp(logWeight-t.candidate.logWeight) {
		t.candidate.set(&end.point)
		t.candidate.energy = energy
	}
	dst.reset(end.momentum)
	return true, nil
}

// logAddExp is log(eᵃ + eᵇ), where at least one is finite.
func logAddExp(a, b float64) float64 {
	return max(a, b) + math.Log1p(math.Exp(-math.Abs(a-b)))
}
