package fallback

import (
	"fmt"
	"testing"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/backend/backendtest"
	"github.com/lgm-gpu/lgm/internal/isa"
)

func TestConformance(t *testing.T) {
	// Small problems run on one thread, however many there are.
	sizes := map[int][]int{1: {1, 7, 26, 100}, 2: {211}, 3: {9, 131}}
	for _, level := range isa.Available() {
		for threads := 1; threads <= 3; threads++ {
			t.Run(fmt.Sprintf("%v/threads=%d", level, threads), func(t *testing.T) {
				open := func(testing.TB) backend.Backend { return newHost(level, threads) }
				backendtest.Run(t, open, sizes[threads])
			})
		}
	}
}
