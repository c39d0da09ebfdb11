package measure

import (
	"math"
	"slices"
	"time"
)

// Timer does some work, and returns the seconds that the part of interest took.
type Timer func() (seconds float64, err error)

// Since returns the seconds since start. It is never 0, however coarse the clock.
func Since(start time.Time) float64 { return max(time.Since(start).Seconds(), 1e-9) }

// Fastest runs the timers in turn, for at least the given rounds and time, and returns
// the best of each. Taking turns spreads a slow spell of the machine over all of them.
func Fastest(rounds int, least time.Duration, timers ...Timer) ([]float64, error) {
	best := slices.Repeat([]float64{math.Inf(1)}, len(timers))
	for round, start := 0, time.Now(); round < rounds || time.Since(start) < least; round++ {
		for turn := range timers {
			// The order flips, since a timer can gain or lose from what the last left in memory.
			k := turn
			if round%2 == 1 {
				k = len(timers) - 1 - turn
			}
			seconds, err := timers[k]()
			if err != nil {
				return nil, err
			}
			best[k] = min(best[k], seconds)
		}
	}
	return best, nil
}
