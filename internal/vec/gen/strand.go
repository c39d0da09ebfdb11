package main

import "strings"

// Predicates of VCMPPD. None signals.
const (
	equal    = "$0x00"
	notEqual = "$0x04" // true of NaN
	less     = "$0x11"
	notLess  = "$0x15" // true of NaN
	greater  = "$0x1e"
)

// constantTag starts each operand that is the same in every lane.
const constantTag = "constants<>"

// strand is the code for one vector, with registers of its own. Its methods
// take operands in the order of the formula, and only the last may be in memory.
type strand struct {
	*target
	index     int
	x         string // the value register
	temp      []string
	condition string
	lines     [][]string
}

// emit takes operands in the assembler's order, with the destination last.
func (s *strand) emit(name string, operands ...string) {
	for _, operand := range operands {
		if s.predicated && strings.HasPrefix(operand, constantTag) && name != "VBROADCASTSD" {
			name += ".BCST"
		}
	}
	s.lines = append(s.lines, append([]string{name}, operands...))
}

// set copies a register, a constant or a vector in memory.
func (s *strand) set(dst, src string) {
	if strings.HasPrefix(src, constantTag) {
		s.emit("VBROADCASTSD", src, dst)
	} else {
		s.emit("VMOVUPD", src, dst)
	}
}

func (s *strand) add(dst, a, b string) { s.emit("VADDPD", b, a, dst) }
func (s *strand) sub(dst, a, b string) { s.emit("VSUBPD", b, a, dst) }
func (s *strand) mul(dst, a, b string) { s.emit("VMULPD", b, a, dst) }
func (s *strand) div(dst, a, b string) { s.emit("VDIVPD", b, a, dst) }

// mulAdd sets dst = dst a + b, with one rounding, like the three below.
func (s *strand) mulAdd(dst, a, b string) { s.emit("VFMADD213PD", b, a, dst) }

// mulSub sets dst = dst a - b.
func (s *strand) mulSub(dst, a, b string) { s.emit("VFMSUB213PD", b, a, dst) }

// addProduct sets dst = dst + a b.
func (s *strand) addProduct(dst, a, b string) { s.emit("VFMADD231PD", b, a, dst) }

// subProduct sets dst = dst - a b.
func (s *strand) subProduct(dst, a, b string) { s.emit("VFNMADD231PD", b, a, dst) }

// polynomial sets dst = Σ coefficients[i] xⁱ.
func (s *strand) polynomial(dst, x string, coefficients []float64) {
	last := len(coefficients) - 1
	s.set(dst, s.number(coefficients[last]))
	for i := last - 1; i >= 0; i-- {
		s.mulAdd(dst, x, s.number(coefficients[i]))
	}
}

// test sets the strand's condition.
func (s *strand) test(a, predicate, b string) { s.emit("VCMPPD", predicate, b, a, s.condition) }

// testBits sets the condition from the low bits of a general register, which it
// may spoil along with R14.
func (s *strand) testBits(register string) {
	if s.predicated {
		s.emit("KMOVB", register, s.condition)
		return
	}
	s.emit("LEAQ", "masks<>(SB)", "R14")
	s.emit("SHLQ", "$5", register)
	s.emit("VMOVUPD", "(R14)("+register+"*1)", s.condition)
}

// keep sets dst to src where the condition holds, and to 0 elsewhere.
func (s *strand) keep(dst, src string) {
	switch {
	case !s.predicated:
		s.emit("VANDPD", src, s.condition, dst)
	case strings.HasPrefix(src, constantTag):
		s.lines = append(s.lines, []string{"VBROADCASTSD.Z", src, s.condition, dst})
	default:
		s.emit("VMOVAPD.Z", src, s.condition, dst)
	}
}

// loadWhere reads only the lanes where the condition holds, and zeroes the rest.
func (s *strand) loadWhere(dst, address string) {
	if s.predicated {
		s.emit("VMOVUPD.Z", address, s.condition, dst)
	} else {
		s.emit("VMASKMOVPD", address, s.condition, dst)
	}
}

// storeWhere writes only the lanes where the condition holds.
func (s *strand) storeWhere(address, src string) {
	if s.predicated {
		s.emit("VMOVUPD", src, s.condition, address)
	} else {
		s.emit("VMASKMOVPD", src, s.condition, address)
	}
}
