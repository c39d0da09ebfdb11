package compile

import (
	"github.com/lgm-gpu/lgm/internal/data"
	"github.com/lgm-gpu/lgm/internal/syntax"
)

// Limits on a model, far above real use.
const (
	// MaxSize bounds the latent vector, and the number of hyperparameters.
	MaxSize = 10_000_000
	// maxEvalDepth bounds a chain of operations through any number of names.
	maxEvalDepth = 10_000
	// maxFusedColumns bounds a matrix whose columns are handled one at a time.
	maxFusedColumns = 64
	// maxAreas bounds an ICAR covariance, which is dense: this many take 3.2 GB.
	maxAreas = 20_000
	// maxPairedRows bounds a summary of a matrix over pairs, whose time is quadratic.
	maxPairedRows = 20_000
)

// A short model can double its size on every line, so what it computes from the data is
// bounded: by baseAllowance numbers, and allowancePerValue more for each in the data. A
// node counts as valuesPerNode numbers besides its own.
const (
	baseAllowance     = 20_000_000
	allowancePerValue = 500
	valuesPerNode     = 100
)

func allowanceFor(set *data.Set) int {
	allowance := baseAllowance
	for _, v := range set.Variables() {
		allowance += allowancePerValue * max(len(v.Values), len(v.Text))
	}
	return allowance
}

func (s *scope) spend(values int, at syntax.Pos) {
	if s.allowance -= values; s.allowance < 0 {
		fail(at, "the model grows too large here: its expressions hold more than %d numbers", allowanceFor(s.data))
	}
}
