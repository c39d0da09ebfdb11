package device

import (
	"fmt"

	"github.com/lgm-gpu/lgm/gpu"
)

// Below this order a gradient takes less time on the host than its launches do on
// any device.
const smallOrder = 300

// choose returns the unit for "auto", and the reason.
func (s *Set) choose(needs Needs) (Unit, string) {
	switch {
	case needs.Matrices == 0:
		return Unit{}, "the covariance is diagonal, so there is no matrix work"
	case needs.Order < smallOrder:
		return Unit{}, fmt.Sprintf("at n = %d the host is faster than any device", needs.Order)
	}
	devices, err := s.openCLDevices()
	if err != nil {
		return Unit{}, "OpenCL is not available"
	}
	best, err := gpu.Best(devices)
	if err != nil || best.Info().Type == "cpu" {
		return Unit{}, "there is no GPU with double precision"
	}
	return s.unit(best), "it is the best GPU here"
}
