package nuts

import (
	"encoding/binary"
	"hash/crc32"
	"math"
	"slices"
	"strings"
	"testing"
)

func mustMarshal(tb testing.TB, s *Sampler) []byte {
	tb.Helper()
	state, err := s.MarshalBinary()
	if err != nil {
		tb.Fatal(err)
	}
	return state
}

func TestRestoreAtEveryIteration(t *testing.T) {
	for name, cfg := range variants() {
		for _, cfg.Warmup = range []int{0, 30, 400} {
			plain, broken := &counted{Target: correlated()}, &counted{Target: correlated()}
			want, got := mustNew(t, plain, uniformStart(3, 1), cfg), mustNew(t, broken, uniformStart(3, 1), cfg)
			for i := range cfg.Warmup + 20 {
				var err error
				if got, err = Restore(broken, mustMarshal(t, got)); err != nil {
					t.Fatal(err)
				}
				if mustStep(t, got) != mustStep(t, want) || !slices.Equal(got.Position(), want.Position()) || broken.calls != plain.calls {
					t.Fatalf("%s, warm-up %d: the chains part at iteration %d", name, cfg.Warmup, i)
				}
			}
		}
	}
}

// handWritten is a version 1 state after warm-up, spelled out word by word.
func handWritten() []uint64 {
	f := math.Float64bits
	return []uint64{
		1, 2, 12, // version, dimension, iterations
		10, 8, f(0.9), 2, 1, 77, 3, // configuration
		123, 456, 0, // generator, stale
		f(0.25), f(1), 5, f(0.1), f(-1), // step size
		f(-2.5), f(1), f(2), f(-1), f(-2), // log density, position, gradient
		f(2), f(1), f(3), // factor of the metric
	}
}

func seal(words []uint64) []byte {
	state := []byte("lgm-nuts")
	for _, word := range words {
		state = binary.LittleEndian.AppendUint64(state, word)
	}
	return binary.LittleEndian.AppendUint32(state, crc32.ChecksumIEEE(state))
}

func TestFormatIsStable(t *testing.T) {
	s, err := Restore(targetFunc(standardNormal), seal(handWritten()))
	if err != nil {
		t.Fatal(err)
	}
	metric, _ := s.InverseMetric()
	if s.config != (Config{10, 8, 0.9, DenseMetric, WindowAdaptation, 77, 3}) || s.Iterations() != 12 || s.StepSize() != 0.25 ||
		!slices.Equal(s.Position(), []float64{1, 2}) || !slices.Equal(metric, []float64{4, 2, 2, 10}) {
		t.Errorf("restored %+v with inverse metric %v", s, metric)
	}
	if !slices.Equal(mustMarshal(t, s), seal(handWritten())) {
		t.Error("the state is saved differently")
	}
}

func TestDamageIsRefused(t *testing.T) {
	state := mustMarshal(t, mustNew(t, correlated(), uniformStart(3, 1), Config{Warmup: 10}))
	for i := range state {
		flipped := slices.Clone(state)
		flipped[i] ^= 4
		for _, damaged := range [][]byte{flipped, state[:i]} {
			if _, err := Restore(correlated(), damaged); err == nil {
				t.Fatalf("damage at byte %d went unnoticed", i)
			}
		}
	}
}

func TestWrongContentsAreRefused(t *testing.T) {
	with := func(index int, word uint64) []uint64 {
		words := handWritten()
		words[index] = word
		return words
	}
	for _, c := range []struct {
		words []uint64
		want  string
	}{
		{with(0, 2), "version 2"},
		{with(1, 1<<50), "length"},
		{with(1, 1), "length"},
		{with(2, 3), "length"},
		{handWritten()[:5], "length"},
		{with(4, 99), "depth"},
		{with(13, 0), "step size"},
		{with(15, 1<<63), "out of range"},
		{with(19, math.Float64bits(math.NaN())), "position[0]"},
		{with(25, 0), "metric"},
	} {
		if _, err := Restore(targetFunc(standardNormal), seal(c.words)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want an error with %q", err, c.want)
		}
	}
}
