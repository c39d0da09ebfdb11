package device

import (
	"testing"

	"github.com/lgm-gpu/lgm/internal/measure"
)

// Tune caches tile sizes for opencl:0, as a survey does.
func Tune(t *testing.T, version, tiles string) {
	t.Helper()
	s, err := Open("opencl:0", Options{Cache: measure.CacheFolder(), Version: version})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	if err := s.tunings().Replace(s.units[0].identity(), tuning{Tiles: tiles}); err != nil {
		t.Fatal(err)
	}
}
