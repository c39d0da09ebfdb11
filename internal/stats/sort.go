package stats

import (
	"cmp"
	"math"
	"slices"
)

// sorter finds the stable ascending order of values that hold no NaN. Comparison
// sorts would take most of the time of a summary, so it sorts by radix on the
// upper half of each value's bits, and compares only values that agree there.
type sorter struct {
	keys, spare []uint64 // 32 bits of the value, then its index
}

func (s *sorter) order(order []int32, values []float64) {
	s.keys, s.spare = resize(s.keys, len(values)), resize(s.spare, len(values))
	var counts [4][256]int32
	for i, v := range values {
		bits := math.Float64bits(v + 0) // -0 + 0 = 0
		// Flipping the sign of positive values, and all of negative ones, makes
		// the order of the bits that of the numbers.
		bits ^= uint64(int64(bits)>>63) | 1<<63
		s.keys[i] = bits&^math.MaxUint32 | uint64(i)
		for digit := range counts {
			counts[digit][byte(bits>>(32+8*digit))]++
		}
	}
	for digit := range counts {
		s.distribute(&counts[digit], 32+8*digit)
	}
	for i, key := range s.keys {
		order[i] = int32(key & math.MaxUint32)
	}
	for start, end := 0, 0; start < len(order); start = end {
		for end < len(order) && s.keys[end]>>32 == s.keys[start]>>32 {
			end++
		}
		if end-start > 1 {
			slices.SortFunc(order[start:end], func(a, b int32) int {
				return cmp.Or(cmp.Compare(values[a], values[b]), cmp.Compare(a, b))
			})
		}
	}
}

func (s *sorter) distribute(counts *[256]int32, shift int) {
	var next int32
	for bucket, count := range counts {
		counts[bucket], next = next, next+count
	}
	for _, key := range s.keys {
		bucket := byte(key >> shift)
		s.spare[counts[bucket]] = key
		counts[bucket]++
	}
	s.keys, s.spare = s.spare, s.keys
}
