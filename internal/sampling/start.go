package sampling

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/nuts"
)

// What a stream of random numbers is for.
const (
	forStart = iota + 1
	forDraw
	forFit
)

// streams makes a stream for each use and iteration of a chain, so that none has a
// state to save, and thinning changes no draw that it keeps.
type streams struct {
	seed   uint64
	chain  int
	source rand.ChaCha8
	rng    *rand.Rand
}

func newStreams(seed uint64, chain int) *streams {
	s := &streams{seed: seed, chain: chain}
	s.rng = rand.New(&s.source)
	return s
}

// at restarts the generator, and returns it.
func (s *streams) at(use, iteration int) *rand.Rand {
	var key [32]byte
	for k, word := range [4]uint64{s.seed, uint64(s.chain), uint64(use), uint64(iteration)} {
		binary.LittleEndian.PutUint64(key[8*k:], word)
	}
	s.source.Seed(key)
	return s.rng
}

// Start finds a point at which the density and its gradient are finite, and checks K
// there. init fixes some or all of the parameters.
//
// Candidates come from the middle of the prior, which suits any units. Every third
// comes from (-2, 2) on the unconstrained scale, which suits a prior too vague to
// have a useful middle. The best of the first three that work is taken.
func (d *Density) Start(ctx context.Context, init map[string][]float64, seed uint64, chain int) ([]float64, error) {
	const wanted, mostTries = 3, 30
	given, err := d.problem.Pack(init, true)
	if err != nil {
		return nil, err
	}
	tries := mostTries
	if !slices.ContainsFunc(given, math.IsNaN) {
		tries = 1
	}
	rng, gradient := newStreams(seed, chain).at(forStart, 0), make([]float64, d.Dim())
	var best []float64
	var failed []error
	highest := math.Inf(-1)
	for try := 0; try < tries && try-len(failed) < wanted; try++ {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		x, value := make([]float64, d.Dim()), 0.0
		if err = d.candidate(x, given, try%wanted == wanted-1, rng); err == nil {
			value, err = d.try(x, gradient)
		}
		switch {
		case errors.Is(err, nuts.ErrReject):
			failed = append(failed, fmt.Errorf("%s: %w", d.describe(), err))
		case err != nil:
			return nil, err
		case value > highest:
			best, highest = x, value
		}
	}
	d.reset()
	d.failures = 0
	const remedy = "mend the model, or raise --newton-steps if that is the cause"
	switch {
	case best != nil:
		return best, nil
	case tries == 1:
		return nil, fmt.Errorf("the starting point does not work; give another with --init, %s:\n%w", remedy, failed[0])
	}
	return nil, fmt.Errorf("none of %d starting points works; give one with --init, %s:\n%w", len(failed), remedy, errors.Join(failed...))
}

func (d *Density) candidate(x, given []float64, uniform bool, rng *rand.Rand) error {
	for i := range x {
		x[i] = 4*rng.Float64() - 2
	}
	d.problem.Constrain(d.phi, d.slope, x)
	for i, v := range given {
		if !uniform || !math.IsNaN(v) {
			d.phi[i] = v
		}
	}
	if err := d.problem.FillFromPrior(d.phi, func() float64 { return 0.1 + 0.8*rng.Float64() }); err != nil {
		return rejected{&problem.Failure{Reason: err.Error()}}
	}
	d.problem.Unconstrain(x, d.phi)
	for i := d.problem.Dim; i < len(x); i++ {
		x[i] /= 20 // the latent vector starts close to 0
	}
	return nil
}

func (d *Density) try(x, gradient []float64) (float64, error) {
	if d.solver != nil {
		if err := d.solver.Verify(d.phi); err != nil {
			return 0, d.rejection(err)
		}
	}
	value, err := d.LogDensity(x, gradient)
	notFinite := func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }
	if err == nil && (notFinite(value) || slices.ContainsFunc(gradient, notFinite)) {
		err = rejected{&problem.Failure{Reason: fmt.Sprintf("the log density (%v) or its gradient is not finite", value)}}
	}
	return value, err
}

// describe shows the first few parameters of the latest point.
func (d *Density) describe() string {
	const shown = 4
	var parts []string
	for _, p := range d.problem.Parameters[:min(shown, len(d.problem.Parameters))] {
		parts = append(parts, fmt.Sprintf("%s = %.3g", p.ElementName(0), d.phi[p.Offset]))
	}
	return "  at (" + strings.Join(parts, ", ") + ")"
}
