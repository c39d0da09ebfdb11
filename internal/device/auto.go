package device

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lgm-gpu/lgm/internal/isa"
)

const (
	// A gradient of fewer operations (n = 250, with no covariates) takes less time on
	// the host than its launches and waits do on any device.
	smallOperations = 4e7
	// runGradients is about how many a chain takes with the sampler's default settings.
	runGradients = 10_000
	// startSeconds is about what loading a driver and its built kernels takes.
	startSeconds = 0.4
	// A device that was never measured must first build its kernels. That is worth it only
	// for work that would take the host this long. An OpenCL device on the same processor
	// has less to win, even against plain Go, so it needs far more.
	gpuWorthSeconds, processorWorthSeconds = 3, 150
	// margin is how much faster than the host a device must be, given noisy timings.
	margin = 1.05
)

// contender is a unit that is right, and that has room for the work.
type contender struct {
	unit Unit
	comparison
}

// choice is the search for one problem's units.
type choice struct {
	*Set
	needs Needs
	class class
	// notes follow the reason. They say why each device that is no contender is not.
	notes []string
}

// choose returns the units for "auto", and the reason.
func (s *Set) choose(needs Needs) ([]Unit, string) {
	host := []Unit{{}}
	switch {
	case needs.Matrices == 0:
		return host, "the covariance is diagonal, so there is no matrix work"
	case needs.operations() < smallOperations:
		return host, fmt.Sprintf("with matrices of order %d the host is faster than any device", needs.Order)
	}
	s.choosing.Lock()
	defer s.choosing.Unlock()
	needs.Gradients = cmp.Or(max(0, needs.Gradients), runGradients)
	c := &choice{Set: s, needs: needs, class: s.classOf(needs)}
	if c.guessSeconds() < gpuWorthSeconds && !slices.ContainsFunc(s.comparisons(c.class).All(), c.wins) {
		return host, "the work is too short to repay starting a device"
	}
	devices, err := s.list()
	if err != nil {
		return host, "OpenCL is not available (`lgm-gpu devices` says why)"
	}
	var contenders []contender
	for _, d := range devices {
		if found, err := c.consider(d); err != nil {
			c.notes = append(c.notes, fmt.Sprintf("opencl:%d is passed over: %v", d.Info().Index, err))
		} else {
			contenders = append(contenders, found)
		}
	}
	units, reason := c.decide(contenders)
	return units, strings.Join(append([]string{reason}, c.notes...), "\n  ")
}

func (c *choice) fits(units ...Unit) error {
	return c.share(c.needs, units...).checkMemory(c.needs, c.memory())
}

// guessSeconds is the time that all the work would take on the host, with no measurement.
func (c *choice) guessSeconds() float64 {
	if c.fits(Unit{}) != nil {
		return math.Inf(1)
	}
	rate := map[isa.Level]float64{isa.Generic: 2e9, isa.AVX2: 25e9, isa.AVX512: 50e9}[c.level]
	const usefulThreads = 8 // to one chain
	threads := min(c.options.Threads, usefulThreads*c.needs.Chains)
	return c.needs.operations() * float64(c.needs.Gradients) * float64(c.needs.Chains) / (rate * float64(threads))
}

// seconds scales the time of one of the class's gradients to all the work of some chains.
func (c *choice) seconds(gradient float64, chains int) float64 {
	scale := c.needs.operations() / operations(float64(c.class.order), float64(c.class.covariates))
	return gradient * scale * float64(c.needs.Gradients) * float64(chains)
}

// wins reports whether a device would finish before the host, its start included.
func (c *choice) wins(m comparison) bool {
	return m.Fault == "" && margin*(startSeconds+c.seconds(m.Device, c.needs.Chains)) < c.seconds(m.Host, c.needs.Chains)
}

func (c *choice) consider(d hardware) (contender, error) {
	unit, err := c.unit(d)
	if err == nil {
		err = c.fits(unit)
	}
	if err != nil {
		return contender{}, err
	}
	m, err := c.comparisonOf(unit)
	if err == nil && m.Fault != "" {
		err = fmt.Errorf("%s (`lgm-gpu bench` checks it again)", m.Fault)
	}
	return contender{unit, m}, err
}

// comparisonOf measures a unit unless that was done before, or would not pay.
func (c *choice) comparisonOf(u Unit) (comparison, error) {
	if tuned, _ := c.tunings().Load(u.identity()); tuned.Fault != "" {
		return comparison{Fault: tuned.Fault}, nil
	}
	cache, key := c.comparisons(c.class), u.comparisonKey()
	if m, ok := c.unsaved[cache.Group+key]; ok {
		return m, nil
	}
	if m, ok := cache.Load(key); ok {
		return m, nil
	}
	// On the same cores and instructions a driver has nothing to gain, though it can seem to
	// while the machine is busy, and the cache would keep that.
	if u.onProcessor() && c.level != isa.Generic {
		return comparison{}, errors.New("it is the same processor, for which the host has its own kernels (`lgm-gpu bench` compares them)")
	}
	if guess := c.guessSeconds(); guess < gpuWorthSeconds || u.onProcessor() && guess < processorWorthSeconds {
		return comparison{}, errors.New("measuring it would cost more than it could save here (`lgm-gpu bench` measures it)")
	}
	m, err := c.compare(u, c.class)
	if err != nil {
		return m, err
	}
	if m, err = cache.Add(key, m); err != nil {
		c.unsaved[cache.Group+key] = m
		c.notes = append(c.notes, fmt.Sprintf("the measurement cannot be cached, so the next run may choose otherwise: %v", err))
	}
	return m, nil
}

func (c *choice) decide(contenders []contender) ([]Unit, string) {
	if len(contenders) == 0 {
		return []Unit{{}}, "no device is known to be faster"
	}
	slices.SortStableFunc(contenders, func(a, b contender) int { return cmp.Compare(a.Device, b.Device) })
	best := contenders[0]
	units, seconds := c.team(contenders)
	speed := best.Host / best.Device
	switch {
	case c.fits(Unit{}) != nil:
		return units, "the problem does not fit in the host's memory"
	case margin*(startSeconds+seconds) < c.seconds(best.Host, c.needs.Chains):
		return units, fmt.Sprintf("%s measured %.2f times the host's speed at about this size", best.unit.Name(), speed)
	case speed > margin:
		return []Unit{{}}, "the work is too short to repay starting " + best.unit.Name()
	}
	return []Unit{{}}, fmt.Sprintf("the best device, %s, measured %.2f times the host's speed at about this size", best.unit.Name(), speed)
}

// team returns the first few of the sorted contenders, as many as finish the chains
// soonest, and the time that they take. The slowest of them sets it.
func (c *choice) team(contenders []contender) (units []Unit, seconds float64) {
	seconds = math.Inf(1)
	var tried []Unit
	for _, next := range contenders {
		if len(tried) > 0 && (next.unit.onProcessor() || tried[0].onProcessor()) {
			break
		}
		tried = append(tried, next.unit)
		if t := c.seconds(next.Device, ceilDiv(c.needs.Chains, len(tried))); margin*t < seconds && c.fits(tried...) == nil {
			units, seconds = slices.Clone(tried), t
		}
	}
	return units, seconds
}
