package nuts

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
)

// A saved state is stateMagic, then 64-bit little-endian words (the version, the
// fields of header.exchange, those of Sampler.exchange), then the CRC-32 of all
// that. Any change to the fields needs a new version.
const (
	stateMagic   = "lgm-nuts"
	stateVersion = 1
	wordSize     = 8
)

// MarshalBinary returns the whole state of the chain between two iterations, for
// Restore. The format is versioned and the same on every platform.
func (s *Sampler) MarshalBinary() ([]byte, error) {
	words := 32 + 2*s.metric.dimension + s.metric.size()
	if s.adapter != nil {
		words += 4 * (s.metric.dimension + s.metric.size())
	}
	c := &codec{data: append(make([]byte, 0, words*wordSize), stateMagic...)}
	version := uint64(stateVersion)
	c.word(&version)
	(&header{s.metric.dimension, s.iterations, s.config}).exchange(c)
	s.exchange(c)
	if c.err != nil {
		return nil, fmt.Errorf("nuts: saving the state: %w", c.err)
	}
	return binary.LittleEndian.AppendUint32(c.data, crc32.ChecksumIEEE(c.data)), nil
}

// Restore continues a chain from the result of MarshalBinary, without evaluating
// the target, which must be the distribution that the chain was sampling.
func Restore(target Target, state []byte) (*Sampler, error) {
	s, err := restore(target, state)
	if err != nil {
		return nil, fmt.Errorf("nuts: cannot restore the sampler: %w", err)
	}
	return s, nil
}

func restore(target Target, state []byte) (*Sampler, error) {
	c, err := openState(state)
	if err != nil {
		return nil, err
	}
	var h header
	h.exchange(c)
	if c.err != nil || h.dimension > len(c.data)/(3*wordSize) {
		return nil, errLength
	}
	s, err := allocate(target, h.dimension, h.config, h.iterations)
	if err != nil {
		return nil, err
	}
	s.exchange(c)
	if c.err != nil {
		return nil, c.err
	}
	if len(c.data) > 0 {
		return nil, errLength
	}
	return s, s.checkState()
}

var errLength = errors.New("the state's length does not match its contents")

// openState checks the envelope and returns a reader of the fields inside.
func openState(state []byte) (*codec, error) {
	if !bytes.HasPrefix(state, []byte(stateMagic)) {
		return nil, errors.New("the data is not a saved sampler state")
	}
	end := len(state) - crc32.Size
	if end < len(stateMagic)+wordSize || crc32.ChecksumIEEE(state[:end]) != binary.LittleEndian.Uint32(state[end:]) {
		return nil, errors.New("the state is damaged or cut short: its checksum is wrong")
	}
	c := &codec{reading: true, data: state[len(stateMagic):end]}
	var version uint64
	if c.word(&version); version != stateVersion {
		return nil, fmt.Errorf("the state has format version %d, and this program reads version %d", version, stateVersion)
	}
	return c, nil
}

func (s *Sampler) checkState() error {
	if !positive(s.step.size) || !positive(s.step.initial) || !finite(s.step.shortfall) || !finite(s.step.meanLog) {
		return errors.New("the step size is not valid")
	}
	for i := range s.metric.dimension {
		if !positive(s.metric.factor[s.metric.diagonal(i)]) {
			return errors.New("the metric is not positive definite")
		}
	}
	return errors.Join(s.current.checkFinite(), allFinite("metric", s.metric.factor))
}

// header is what fixes the layout of the rest of a state.
type header struct {
	dimension, iterations int
	config                Config
}

func (h *header) exchange(c *codec) {
	c.count(&h.dimension)
	c.count(&h.iterations)
	c.count(&h.config.Warmup)
	c.count(&h.config.MaxDepth)
	c.float(&h.config.AdaptDelta)
	c.count((*int)(&h.config.Metric))
	c.count((*int)(&h.config.Adaptation))
	c.word(&h.config.Seed)
	c.count(&h.config.Chain)
}

func (s *Sampler) exchange(c *codec) {
	c.source(&s.source)
	c.flag(&s.stale)
	c.float(&s.step.size)
	c.float(&s.step.initial)
	c.count(&s.step.count)
	c.float(&s.step.shortfall)
	c.float(&s.step.meanLog)
	c.float(&s.current.logDensity)
	c.floats(s.current.position)
	c.floats(s.current.gradient)
	c.floats(s.metric.factor)
	if s.adapter != nil {
		s.adapter.exchange(c)
	}
}
