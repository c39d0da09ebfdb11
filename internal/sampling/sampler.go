package sampling

import (
	"context"
	"errors"
	"fmt"

	"github.com/lgm-gpu/lgm/nuts"
)

// sampler is the part of *nuts.Sampler that a chain uses.
type sampler interface {
	Step(ctx context.Context) (nuts.Transition, error)
	Position() []float64
	StepSize() float64
	InverseMetric() (values []float64, dense bool)
	MarshalBinary() ([]byte, error)
}

func newSampler(d *Density, x []float64, config nuts.Config) (sampler, error) {
	if d.Dim() == 0 {
		return newStationary(d)
	}
	return nuts.New(d, x, config)
}

func restoreSampler(d *Density, state []byte) (sampler, error) {
	if d.Dim() == 0 {
		defer d.reset()
		return newStationary(d)
	}
	s, err := nuts.Restore(d, state)
	if err != nil {
		return nil, fmt.Errorf("reading the checkpoint: %w", err)
	}
	if len(s.Position()) != d.Dim() {
		return nil, errors.New("the checkpoint belongs to a model of another size")
	}
	return s, nil
}

// stationary stands in for the sampler where a model has no hyperparameter, and only
// its latent vector is drawn.
type stationary struct{ logDensity float64 }

func newStationary(d *Density) (sampler, error) {
	value, err := d.LogDensity(nil, nil)
	return stationary{value}, err
}

func (s stationary) Step(ctx context.Context) (nuts.Transition, error) {
	return nuts.Transition{LogDensity: s.logDensity, Energy: -s.logDensity, AcceptStat: 1}, ctx.Err()
}

func (stationary) Position() []float64              { return nil }
func (stationary) StepSize() float64                { return 0 }
func (stationary) InverseMetric() ([]float64, bool) { return nil, false }
func (stationary) MarshalBinary() ([]byte, error)   { return []byte{}, nil }
