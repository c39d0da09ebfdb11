package device

import (
	"fmt"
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
}

// Placement says where each chain runs.
type Placement struct {
	Units []Unit
	// Reason explains a choice that was left open, or a device that goes unused.
	Reason string
	// Concurrent chains run at once, each with Threads threads for work on the host.
	Concurrent, Threads int
}

// Place decides where the work goes, and refuses work that does not fit in memory.
func (s *Set) Place(needs Needs) (*Placement, error) {
	p := &Placement{Units: s.units}
	if s.Automatic() {
		unit, reason := s.choose(needs)
		p.Units, p.Reason = []Unit{unit}, reason
	} else if needs.Matrices == 0 && slices.ContainsFunc(p.Units, func(u Unit) bool { return u.openCL != nil }) {
		p.Reason = "the covariance is diagonal, so there is no matrix work, and the host does the rest"
	}
	p.Concurrent = needs.Chains
	// Chains on a GPU mostly wait for it, and overlap there.
	if needs.Matrices == 0 || slices.ContainsFunc(p.Units, Unit.onProcessor) {
		p.Concurrent = min(needs.Chains, s.options.Threads)
	} else {
		p.Concurrent = min(needs.Chains, max(s.options.Threads, 2*len(p.Units)))
	}
	p.Threads = max(1, s.options.Threads/p.Concurrent)
	return p, p.checkMemory(needs)
}

// Unit returns the unit of a chain, counted from 0.
func (p *Placement) Unit(chain int) Unit { return p.Units[chain%len(p.Units)] }

// Open returns a backend for a chain, counted from 0.
func (p *Placement) Open(chain int) (backend.Backend, error) { return p.Unit(chain).Open(p.Threads) }

// Names returns the units' names on the command line.
func (p *Placement) Names() []string {
	names := make([]string, len(p.Units))
	for k, unit := range p.Units {
		names[k] = unit.Name()
	}
	return names
}

// checkMemory works in floating point, where no size overflows.
func (p *Placement) checkMemory(needs Needs) error {
	matrix := 8 * float64(needs.Order) * float64(needs.Order)
	each := float64(needs.Matrices)*matrix + 8*float64(needs.ExtraValues)
	refuse := func(where string, chains int, wanted, available float64) error {
		remedy := "use fewer latent values, or a device with more memory"
		if chains > 1 && wanted/float64(chains) <= available {
			remedy = "run fewer chains at once, with --threads or --chains"
		}
		return fmt.Errorf("not enough memory on %s: with n = %d, running %d chain(s) at once needs %s, and it has %s; %s",
			where, needs.Order, chains, size(wanted), size(available), remedy)
	}
	onHost := 8 * float64(needs.HostValues) * float64(p.Concurrent)
	chains := (p.Concurrent + len(p.Units) - 1) / len(p.Units)
	for _, unit := range p.Units {
		if unit.openCL == nil || unit.openCL.Info().SharesHostMemory {
			onHost += each * float64(chains)
		}
		if unit.openCL == nil || needs.Matrices == 0 {
			continue
		}
		info := unit.openCL.Info()
		if each*float64(chains) > float64(info.GlobalMemory) {
			return refuse(unit.String(), chains, each*float64(chains), float64(info.GlobalMemory))
		}
		if matrix > float64(info.MaxBuffer) {
			return fmt.Errorf("not enough memory on %s: with n = %d, one matrix needs %s, and its driver caps a buffer at %s; "+
				"use --device cpu, or fewer latent values", unit, needs.Order, size(matrix), size(float64(info.MaxBuffer)))
		}
	}
	if available := hostMemory(); available > 0 && onHost > available {
		return refuse("the host", p.Concurrent, onHost, available)
	}
	return nil
}

func size(bytes float64) string {
	if bytes < 1e9 {
		return fmt.Sprintf("%.3g MB", bytes/1e6)
	}
	return fmt.Sprintf("%.1f GB", bytes/1e9)
}
