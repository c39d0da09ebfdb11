package main

import (
	"fmt"
	"math"

	"github.com/lgm-gpu/lgm/internal/asmgen"
)

// writer emits kernels for one vector width. In all of them AX points to the
// argument struct and CX counts. Kernels on unpacked columns hold the first
// column in DX and the stride's multiples 1, 3, 5 and 7 in R10 to R13.
type writer struct {
	*asmgen.File
	suffix string
	lanes  int
}

func newWriter(suffix string, lanes int) writer {
	w := writer{asmgen.New("internal/dense/gen"), suffix, lanes}
	w.Line(`#include "go_asm.h"`)
	w.Data("one", []uint64{math.Float64bits(1)})
	return w
}

func (w writer) wide() bool { return w.lanes == 8 }

// bytes returns the size of a vector.
func (w writer) bytes() int { return 8 * w.lanes }

// reg names vector register i.
func (w writer) reg(i int) string {
	if w.wide() {
		return fmt.Sprint("Z", i)
	}
	return fmt.Sprint("Y", i)
}

func (w writer) begin(name string) {
	w.Func(name+w.suffix, 0, 8)
	w.Op("MOVQ t+0(FP), AX")
}

func (w writer) end() {
	w.Op("VZEROUPPER")
	w.Op("RET")
}

func (w writer) zero(register string) { w.Ins("VXORPD", register, register, register) }

// repeat runs body CX times, which may be none.
func (w writer) repeat(label string, body func()) {
	w.Op("TESTQ CX, CX")
	w.Op("JLE %sDone", label)
	w.Op("PCALIGN $32")
	w.Label(label)
	body()
	w.Op("DECQ CX")
	w.Op("JNZ %s", label)
	w.Label(label + "Done")
}

// strides fills R10 to R13 from a count of elements.
func (w writer) strides(source string) {
	w.Op("MOVQ %s, R10", source)
	w.Op("SHLQ $3, R10")
	w.Op("LEAQ (R10)(R10*2), R11")
	w.Op("LEAQ (R10)(R10*4), R12")
	w.Op("LEAQ (R11)(R10*4), R13")
}

// column addresses the byte at offset in column j.
func column(j, offset int) string {
	index := [...]string{"", "(R10*1)", "(R10*2)", "(R11*1)", "(R10*4)", "(R12*1)", "(R11*2)", "(R13*1)"}
	return fmt.Sprintf("%d(DX)%s", offset, index[j])
}

// lowBits sets the count lowest bits of a register, and clears the others.
func (w writer) lowBits(count, register string) {
	w.Op("MOVQ %s, CX", count)
	w.Op("MOVQ $-1, %s", register)
	w.Op("BZHIQ CX, %s, %[1]s", register)
}

// setMask selects the lanes given by the low bits of a register. AVX2 keeps the
// mask in the signs of Y15.
func (w writer) setMask(bits string) {
	if w.wide() {
		w.Op("KMOVB %s, K1", bits)
		return
	}
	w.Op("VMOVQ %s, X15", bits)
	w.Op("VPBROADCASTQ X15, Y15")
	w.Op("VPSLLVQ signShifts<>(SB), Y15, Y15")
}

// load reads a vector. If masked, other lanes are not read and become zero.
func (w writer) load(masked bool, address, register string) {
	switch {
	case !masked:
		w.Ins("VMOVUPD", address, register)
	case w.wide():
		w.Ins("VMOVUPD.Z", address, "K1", register)
	default:
		w.Ins("VMASKMOVPD", address, "Y15", register)
	}
}

func (w writer) store(masked bool, register, address string) {
	switch {
	case !masked:
		w.Ins("VMOVUPD", register, address)
	case w.wide():
		w.Ins("VMOVUPD", register, "K1", address)
	default:
		w.Ins("VMASKMOVPD", register, "Y15", address)
	}
}
