package fallback

import (
	"fmt"
	"testing"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/backend/backendtest"
	"github.com/lgm-gpu/lgm/internal/isa"
)

func TestConformance(t *testing.T) {
	for _, level := range isa.Available() {
		for threads := 1; threads <= 3; threads++ {
			t.Run(fmt.Sprintf("%v/threads=%d", level, threads), func(t *testing.T) {
				open := func(testing.TB) backend.Backend { return newHost(level, threads) }
				backendtest.Run(t, open, []int{1, 7, 26, 100, 211})
			})
		}
	}
}
