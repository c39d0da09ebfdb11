package nuts

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// track is mock dynamics in one dimension: the position counts steps, and gives
// the momentum and the energy error.
type track struct {
	momentum, energyError func(position int) float64
	visited               []int
}

func (k *track) leapfrog(_ context.Context, z *phase, step float64) (float64, error) {
	z.position[0] += step
	at := int(z.position[0])
	k.visited = append(k.visited, at)
	z.momentum[0] = k.momentum(at)
	return k.momentum(0)*k.momentum(0)/2 + k.energyError(at), nil
}

func (k *track) run(t *testing.T, tr *tree, maxDepth int) {
	t.Helper()
	start := newPhase(1)
	start.momentum[0] = k.momentum(0)
	k.visited = k.visited[:0]
	if err := tr.run(t.Context(), &start, 1, maxDepth); err != nil {
		t.Fatal(err)
	}
}

func (k *track) tree() *tree { return newTree(k, rand.New(rand.NewPCG(1, 2)), 1, 10) }

func constant(v float64) func(int) float64 { return func(int) float64 { return v } }

func TestTreeDoublesToTheLimit(t *testing.T) {
	k := &track{momentum: constant(2), energyError: constant(math.Ln2)}
	tr := k.tree()
	for depth := 1; depth <= 10; depth++ {
		k.run(t, tr, depth)
		states := 1 << depth
		if tr.depth != depth || tr.leapfrogs != states-1 || tr.divergent || tr.whole.sum[0] != float64(2*states) {
			t.Errorf("limit %d: got %+v with momentum sum %v", depth, tr.trajectory, tr.whole.sum)
		}
		if math.Abs(tr.acceptStat()-0.5) > 1e-12 || math.Abs(math.Exp(tr.chosen.logWeight)-float64(states+1)/2) > 1e-9 {
			t.Errorf("limit %d: acceptance %v, log weight %v", depth, tr.acceptStat(), tr.chosen.logWeight)
		}
		all := slices.Compact(slices.Sorted(slices.Values(append(k.visited, 0))))
		if len(all) != states || all[states-1]-all[0] != states-1 {
			t.Errorf("limit %d: the states %v are not consecutive", depth, all)
		}
	}
}

func TestJoinMakesEveryTest(t *testing.T) {
	for name, c := range map[string]struct {
		a, b   [3]float64 // first, last, sum
		turned bool
	}{
		"straight":             {[3]float64{1, 2, 3}, [3]float64{4, 5, 9}, false},
		"whole":                {[3]float64{2, 2, -1}, [3]float64{2, 2, -1}, true},
		"first half plus one":  {[3]float64{1, 1, -2}, [3]float64{1, 1, 9}, true},
		"second half plus one": {[3]float64{1, 1, 9}, [3]float64{1, 1, -2}, true},
		"start of second half": {[3]float64{1, 1, 9}, [3]float64{-1, 1, 9}, true},
		"end of first half":    {[3]float64{1, -1, 9}, [3]float64{1, 1, 9}, true},
	} {
		a := span{[]float64{c.a[0]}, []float64{c.a[1]}, []float64{c.a[2]}}
		b := span{[]float64{c.b[0]}, []float64{c.b[1]}, []float64{c.b[2]}}
		if turned := a.join(&b); turned != c.turned || a.first[0] != c.a[0] || a.last[0] != c.b[1] || a.sum[0] != c.a[2]+c.b[2] {
			t.Errorf("%s: turned %v, span %v", name, turned, a)
		}
	}
}

func TestTreeStopsAtDivergence(t *testing.T) {
	for energyError, diverges := range map[float64]bool{999: false, 1001: true, math.Inf(1): true} {
		k := &track{momentum: constant(1), energyError: constant(energyError)}
		tr := k.tree()
		k.run(t, tr, 3)
		want := trajectory{depth: 3, leapfrogs: 7}
		if diverges {
			want = trajectory{leapfrogs: 1, divergent: true}
		}
		if tr.trajectory != want || tr.chosen.position[0] != 0 {
			t.Errorf("energy error %v: got %+v at %v, want %+v at 0", energyError, tr.trajectory, tr.chosen.position, want)
		}
	}
}

// The momentum reverses beyond ±2. A subtree that turns inside is dropped; one that
// turns only against the older states can still be drawn from.
func TestTreeDropsSubtreeThatTurns(t *testing.T) {
	k := &track{energyError: constant(0), momentum: func(at int) float64 {
		if at < -2 || at > 2 {
			return -1
		}
		return 1
	}}
	tr := k.tree()
	// By the directions of the doublings, the states visited and those that can be drawn.
	outcomes := []struct{ visited, drawn []int }{
		{[]int{1, 2, 3}, []int{1}},
		{[]int{1, -1, -2, 2, 3}, []int{-1, -2}},
		{[]int{1, -1, -2, -3, -4, -5, -6}, []int{-3, -4, -5, -6}},
	}
	for range 200 {
		k.run(t, tr, 10)
		sign := k.visited[0]
		for i := range k.visited {
			k.visited[i] *= sign
		}
		drawn := sign * int(tr.chosen.position[0])
		if !slices.ContainsFunc(outcomes, func(o struct{ visited, drawn []int }) bool {
			return slices.Equal(o.visited, k.visited) && slices.Contains(o.drawn, drawn)
		}) {
			t.Fatalf("visited %v and drew %d", k.visited, drawn)
		}
	}
}

func TestTreeDrawsWithTheRightProbabilities(t *testing.T) {
	weights := map[int]float64{-3: 0.1, -2: 0.3, -1: 2, 0: 1, 1: 0.5, 2: 0.2, 3: 3}
	want := map[int]float64{}
	for _, states := range [][3]int{{1, 2, 3}, {1, -1, -2}, {-1, 1, 2}, {-1, -2, -3}} {
		first, pair := weights[states[0]], weights[states[1]]+weights[states[2]]
		jump := min(1, pair/(1+first))
		want[0] += (1 - jump) * (1 - min(1, first)) / 4
		want[states[0]] += (1 - jump) * min(1, first) / 4
		want[states[1]] += jump * weights[states[1]] / pair / 4
		want[states[2]] += jump * weights[states[2]] / pair / 4
	}
	k := &track{momentum: constant(1), energyError: func(at int) float64 { return -math.Log(weights[at]) }}
	tr := k.tree()
	const runs = 100_000
	got := map[int]float64{}
	for range runs {
		k.run(t, tr, 2)
		at := int(tr.chosen.position[0])
		got[at] += 1.0 / runs
		if math.Abs(tr.chosen.energy-0.5-k.energyError(at)) > 1e-12 || tr.moved != (at != 0) {
			t.Fatalf("state %d came with energy %v, moved %v", at, tr.chosen.energy, tr.moved)
		}
	}
	for at, p := range want {
		if math.Abs(got[at]-p) > 4*math.Sqrt(p*(1-p)/runs) {
			t.Errorf("state %d has frequency %.4f, want %.4f", at, got[at], p)
		}
	}
}
