package sampling

import (
	"context"

	"github.com/lgm-gpu/lgm/internal/rundir"
)

// Stream is one chain whose draws go to its caller, and to no directory.
type Stream struct {
	density   *Density
	sampler   sampler
	streams   *streams
	iteration int
}

// NewStream starts a chain of NUTS on d, and warms it up.
func NewStream(ctx context.Context, d *Density, settings rundir.Settings, chain int) (*Stream, error) {
	x, err := d.Start(ctx, settings.Init, settings.Seed, chain)
	if err != nil {
		return nil, err
	}
	s := &Stream{density: d, streams: newStreams(settings.Seed, chain)}
	if s.sampler, err = newSampler(d, x, samplerConfig(settings, chain)); err != nil {
		return nil, err
	}
	for ; s.iteration < settings.Warmup; s.iteration++ {
		if _, err := s.sampler.Step(ctx); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// Next sets draw to the next parameters, followed by the latent vector.
func (s *Stream) Next(ctx context.Context, draw []float64) (divergent bool, err error) {
	t, err := s.sampler.Step(ctx)
	if err != nil {
		return false, err
	}
	s.iteration++
	_, err = s.density.record(draw, s.sampler.Position(), s.streams.at(forDraw, s.iteration))
	return t.Divergent, err
}
