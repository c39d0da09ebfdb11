package device

import "fmt"

// checkMemory works in floating point, where no size overflows. host is the memory of
// the host, or 0 if that is unknown.
func (p *Placement) checkMemory(needs Needs, host float64) error {
	var sharing int
	var largest float64
	for _, unit := range p.Units {
		matrix := unit.matrixBytes(needs.Order)
		each := float64(needs.Matrices)*matrix + 8*float64(needs.ExtraValues)
		if unit.openCL == nil || unit.openCL.Info().SharesHostMemory {
			sharing, largest = sharing+1, max(largest, each)
		}
		if unit.openCL == nil || needs.Matrices == 0 {
			continue
		}
		info, chains := unit.openCL.Info(), p.mostOn(p.listings(unit), needs)
		if wanted := each * float64(chains); wanted > float64(info.GlobalMemory) {
			return refusal(unit.String(), needs, chains, wanted, float64(info.GlobalMemory))
		}
		if matrix > float64(info.MaxBuffer) {
			return fmt.Errorf("not enough memory on %s: with matrices of order n = %d, one needs %s, and its driver caps a buffer at %s; "+
				"use --device cpu, or fewer latent values", unit, needs.Order, size(matrix), size(float64(info.MaxBuffer)))
		}
	}
	wanted := 8*float64(needs.HostValues)*float64(p.Concurrent) + largest*float64(p.mostOn(sharing, needs))
	if host > 0 && wanted > host {
		return refusal("the host", needs, p.Concurrent, wanted, host)
	}
	return nil
}

// listings counts the times that a unit is named: each brings it a share of the chains.
func (p *Placement) listings(unit Unit) (count int) {
	for _, other := range p.Units {
		if other.openCL == unit.openCL {
			count++
		}
	}
	return count
}

// mostOn bounds the chains that run at once on so many of the units. Chains keep to their
// units, so all that are running may be on the slowest.
func (p *Placement) mostOn(units int, needs Needs) int {
	return min(p.Concurrent, units*ceilDiv(needs.Chains, len(p.Units)))
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

func (u Unit) matrixBytes(n int) float64 {
	if u.openCL != nil {
		// If no kernels fit the device, opening it says so.
		if padded, err := u.openCL.MatrixBytes(u.options, n, n); err == nil {
			return float64(padded)
		}
	}
	return 8 * float64(n) * float64(n)
}

func refusal(where string, needs Needs, chains int, wanted, available float64) error {
	running, remedy := "one chain", "use fewer latent values, or a device with more memory"
	if chains > 1 {
		running = fmt.Sprintf("running %d chains at once", chains)
		if wanted/float64(chains) <= available {
			remedy = "run fewer at once, with --threads, --chains or --chain-id"
		}
	}
	return fmt.Errorf("not enough memory on %s: with matrices of order n = %d, %s needs %s, and it has %s; %s",
		where, needs.Order, running, size(wanted), size(available), remedy)
}

func size(bytes float64) string {
	if bytes < 999.5e6 {
		return fmt.Sprintf("%.3g MB", bytes/1e6)
	}
	return fmt.Sprintf("%.1f GB", bytes/1e9)
}
