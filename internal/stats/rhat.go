package stats

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"
)

// splitRHat returns R-hat for chains of n draws laid end to end in x.
func splitRHat(x []float64, n int) float64 {
	if degenerate(x) {
		return math.NaN()
	}
	means := make([]float64, 0, 32)
	var within float64
	for chain := range slices.Chunk(x, n) {
		mean := Mean(chain)
		means = append(means, mean)
		within += variance(chain, mean)
	}
	within /= float64(len(means))
	return math.Sqrt(variance(means, Mean(means))/within + float64(n-1)/float64(n))
}

// ranker replaces draws by the normal scores of their ranks,
// Φ⁻¹((rank - 3/8) / (S + 1/4)). Tied draws share their mean rank.
type ranker struct {
	scores      []float64 // of the ranks 1, 1.5, 2, ..., S
	folded      []float64
	foldedOrder []int32
}

// normalize sets dst[slot[order[i]]] to the score of sorted[i] among the draws
// that have a slot.
func (r *ranker) normalize(dst, sorted []float64, order, slot []int32) {
	if size := 2*len(dst) - 1; len(r.scores) != size {
		r.scores = resize(r.scores, size)
		for i := range r.scores {
			r.scores[i] = mathext.NormalQuantile((1 + float64(i)/2 - 0.375) / (float64(len(dst)) + 0.25))
		}
	}
	ranked := 0
	for start, end := 0, 0; start < len(sorted); start = end {
		ties := 0
		for ; end < len(sorted) && sorted[end] == sorted[start]; end++ {
			if slot[order[end]] >= 0 {
				ties++
			}
		}
		for _, index := range order[start:end] {
			if slot[index] >= 0 {
				dst[slot[index]] = r.scores[2*ranked+ties-1]
			}
		}
		ranked += ties
	}
}

// normalizeFolded does the same for the distances from a finite median. Walking
// outwards from the median meets them in order, which saves a second sort.
func (r *ranker) normalizeFolded(dst, sorted []float64, order, slot []int32, median float64) {
	n := len(sorted)
	r.folded, r.foldedOrder = resize(r.folded, n), resize(r.foldedOrder, n)
	above, _ := slices.BinarySearch(sorted, median)
	below := above - 1
	for i := range n {
		if above == n || below >= 0 && median-sorted[below] <= sorted[above]-median {
			r.folded[i], r.foldedOrder[i] = median-sorted[below], order[below]
			below--
		} else {
			r.folded[i], r.foldedOrder[i] = sorted[above]-median, order[above]
			above++
		}
	}
	r.normalize(dst, r.folded, r.foldedOrder, slot)
}
