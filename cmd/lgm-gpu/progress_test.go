package main

import (
	"strings"
	"testing"
	"time"

	"github.com/lgm-gpu/lgm"
)

// timedProgress returns a display, and what tells it of a chain of 100 + 100 iterations
// at a given second.
func timedProgress(out *strings.Builder) (p *progress, tell func(second, chain, iteration, divergences int)) {
	p = newProgress(out)
	return p, func(second, chain, iteration, divergences int) {
		p.now = func() time.Time { return time.Unix(int64(second), 0) }
		p.update(lgm.Progress{Chain: chain, Iteration: iteration, Warmup: 100, Total: 200, Divergences: divergences})
	}
}

func TestALogGetsALineEachTenthOrMinute(t *testing.T) {
	var out strings.Builder
	p, tell := timedProgress(&out)
	tell(0, 1, 0, 0)
	tell(5, 1, 5, 0)
	tell(60, 1, 10, 0)
	tell(100, 1, 100, 0)
	tell(102, 1, 120, 3)
	tell(110, 1, 200, 3)
	p.finish()
	want := `chain 1: 0/200 warm-up
chain 1: 10/200 warm-up, 19m0s left
chain 1: 100/200 sampling, 1m40s left
chain 1: 120/200 sampling, 8s left, 3 divergent
chain 1: 200/200 done, 3 divergent
`
	if out.String() != want {
		t.Errorf("got\n%swant\n%s", &out, want)
	}
}

func TestATerminalIsRedrawnInPlaceWithinItsSize(t *testing.T) {
	var out strings.Builder
	p, tell := timedProgress(&out)
	p.size, p.expected = func() (int, int) { return 39, 4 }, 4
	tell(0, 1, 200, 0)
	tell(1, 2, 50, 0)
	out.Reset()
	tell(2, 3, 100, 0)
	want := "\r\x1b[3A" +
		"chain 2 [=====               ] 50/200 \x1b[K\n" +
		"chain 3 [==========          ] 100/200\x1b[K\n" +
		"1 more to run\x1b[K\n\x1b[J"
	if out.String() != want {
		t.Errorf("got  %q\nwant %q", &out, want)
	}
}
