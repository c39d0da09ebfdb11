package advi

import (
	"encoding/binary"
	"fmt"
	"slices"
)

// MarshalBinary returns μ and then the rows of L, as little-endian numbers.
func (q *Gaussian) MarshalBinary() ([]byte, error) {
	return binary.Append(nil, binary.LittleEndian, slices.Concat(q.mean, q.factor))
}

// Restore returns the Gaussian that MarshalBinary saved.
func Restore(state []byte, dimension int, fullRank bool) (*Gaussian, error) {
	q := zeroGaussian(dimension, fullRank)
	values := make([]float64, len(q.mean)+len(q.factor))
	if used, err := binary.Decode(state, binary.LittleEndian, values); err != nil || used != len(state) {
		return nil, fmt.Errorf("the saved fit has %d bytes, but one in %d dimensions has %d", len(state), dimension, 8*len(values))
	}
	q.mean, q.factor = values[:dimension], values[dimension:]
	return q, nil
}
