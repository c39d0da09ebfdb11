package device

import (
	"slices"

	"github.com/lgm-gpu/lgm/internal/backend"
)

// Needs is what some work asks of a device.
type Needs struct {
	// Order is n. Each chain holds Matrices matrices of that order: none if K is diagonal.
	Order, Matrices int
	// ExtraValues counts the other numbers that each chain keeps on its device, and
	// HostValues those that it keeps on the host.
	ExtraValues, HostValues int
	Chains                  int
	// Gradients is about how many each chain will take. 0 means as many as in a
	// default run of the sampler.
	Gradients int
}

// Lasting returns the needs of work that takes about so many gradients a chain.
func (n Needs) Lasting(gradients int) Needs {
	n.Gradients = gradients
	return n
}

// Placement says where each chain runs.
type Placement struct {
	Units []Unit
	// Reason explains a choice that was left open, or a device that goes unused.
	Reason string
	// Concurrent chains run at once, each with Threads threads for work on the host.
	Concurrent, Threads int

	// The last few chains may be fewer than Concurrent. From the chain tail on, each then
	// has tailThreads.
	tail, tailThreads int
}

// Place decides where the work goes, and refuses work that does not fit in memory.
func (s *Set) Place(needs Needs) (*Placement, error) {
	needs.Chains = max(1, needs.Chains)
	units, reason := s.units, ""
	if s.Automatic() {
		units, reason = s.choose(needs)
	} else if needs.Matrices == 0 && slices.ContainsFunc(units, func(u Unit) bool { return u.openCL != nil }) {
		reason = "the covariance is diagonal, so there is no matrix work, and the host does the rest"
	}
	p := s.share(needs, units...)
	p.Reason = reason
	return p, p.checkMemory(needs, s.memory())
}

// share divides the threads among chains on the given units.
func (s *Set) share(needs Needs, units ...Unit) *Placement {
	threads := s.options.Threads
	p := &Placement{Units: units, Concurrent: min(needs.Chains, threads)}
	if needs.Matrices > 0 && !slices.ContainsFunc(units, Unit.onProcessor) {
		// Chains on a GPU mostly wait for it, and overlap there.
		p.Concurrent = min(needs.Chains, max(threads, 2*len(units)))
	}
	p.Threads = max(1, threads/p.Concurrent)
	if left := needs.Chains % p.Concurrent; left > 0 {
		p.tail, p.tailThreads = needs.Chains-left, max(1, threads/left)
	}
	return p
}

// Unit returns the unit of a chain, counted from 0.
func (p *Placement) Unit(chain int) Unit { return p.Units[chain%len(p.Units)] }

func (p *Placement) threadsOf(chain int) int {
	if p.tail > 0 && chain >= p.tail {
		return p.tailThreads
	}
	return p.Threads
}

// Open returns a backend for a chain, counted from 0.
func (p *Placement) Open(chain int) (backend.Backend, error) {
	return p.Unit(chain).Open(p.threadsOf(chain))
}

// Names returns the names that, given to Open with no cache, give the same bits again.
func (p *Placement) Names() []string {
	names := make([]string, len(p.Units))
	for k, unit := range p.Units {
		names[k] = unit.exactName()
	}
	return names
}
