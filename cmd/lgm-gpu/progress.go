package main

import (
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"golang.org/x/term"

	"github.com/lgm-gpu/lgm"
)

// progress shows the chains: as lines redrawn in place on a terminal, and as plain lines
// at each tenth of a chain, or each minute, in a log.
type progress struct {
	out io.Writer
	// size returns the terminal's columns and rows. It is nil for a log.
	size   func() (width, height int)
	now    func() time.Time
	chains map[int]*chainProgress
	// expected counts the chains that will run, where that is known.
	expected int
	drawn    time.Time
	lines    int // on the screen
}

type chainProgress struct {
	lgm.Progress
	// The pace is measured from here, which moves on once warm-up ends.
	since          time.Time
	sinceIteration int
	left           time.Duration
	logged         time.Time
	loggedTenth    int
}

func newProgress(out io.Writer) *progress {
	p := &progress{out: out, now: time.Now, chains: map[int]*chainProgress{}}
	if file, ok := out.(*os.File); ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb" && enableEscapes(file) {
		p.size = func() (int, int) {
			width, height, err := term.GetSize(int(file.Fd()))
			if err != nil || width == 0 {
				return 80, 24
			}
			return width, height
		}
	}
	return p
}

func (p *progress) update(state lgm.Progress) {
	now, tenth := p.now(), int(10*int64(state.Iteration)/int64(state.Total))
	c := p.chains[state.Chain]
	if c == nil {
		c = &chainProgress{since: now, sinceIteration: state.Iteration, left: -1, loggedTenth: -1}
		p.chains[state.Chain] = c
	}
	c.Progress = state
	if done := state.Iteration - c.sinceIteration; done > 0 {
		c.left = time.Duration(float64(now.Sub(c.since)) / float64(done) * float64(state.Total-state.Iteration))
	}
	if state.Iteration == state.Warmup {
		c.since, c.sinceIteration = now, state.Iteration
	}
	switch {
	case p.size != nil && now.Sub(p.drawn) >= 100*time.Millisecond:
		p.draw()
	case p.size == nil && (tenth > c.loggedTenth || now.Sub(c.logged) >= time.Minute):
		c.logged, c.loggedTenth = now, tenth
		fmt.Fprintf(p.out, "chain %d: %s\n", c.Chain, c.status())
	}
}

func (c *chainProgress) status() string {
	text := fmt.Sprintf("%d/%d ", c.Iteration, c.Total)
	switch {
	case c.Iteration == c.Total:
		text += "done"
	case c.Iteration < c.Warmup:
		text += "warm-up"
	default:
		text += "sampling"
	}
	if c.Iteration < c.Total && c.left >= 0 {
		text += fmt.Sprintf(", %v left", c.left.Round(time.Second))
	}
	if c.Divergences > 0 {
		text += fmt.Sprintf(", %d divergent", c.Divergences)
	}
	return text
}

func (p *progress) draw() {
	const barWidth = 20
	width, height := p.size()
	var screen strings.Builder
	if p.lines > 0 {
		fmt.Fprintf(&screen, "\r\x1b[%dA", p.lines)
	}
	// The cursor cannot climb past the top of the screen, so the latest chains are shown.
	numbers := slices.Sorted(maps.Keys(p.chains))
	numbers = numbers[max(0, len(numbers)-max(1, height-2)):]
	var lines []string
	for _, number := range numbers {
		c := p.chains[number]
		filled := int(barWidth * int64(c.Iteration) / int64(c.Total))
		lines = append(lines, fmt.Sprintf("chain %d [%-*s] %s", number, barWidth, strings.Repeat("=", filled), c.status()))
	}
	if waiting := p.expected - len(p.chains); waiting > 0 && len(lines) > 0 {
		lines = append(lines, fmt.Sprintf("%d more to run", waiting))
	}
	for _, line := range lines {
		fmt.Fprintf(&screen, "%s\x1b[K\n", line[:min(len(line), width-1)])
	}
	screen.WriteString("\x1b[J")
	p.drawn, p.lines = p.now(), len(lines)
	fmt.Fprint(p.out, screen.String())
}

// finish shows the chains' last state.
func (p *progress) finish() {
	if p.size != nil {
		p.draw()
	}
}
