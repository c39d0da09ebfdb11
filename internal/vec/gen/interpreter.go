package main

import (
	"fmt"
	"strings"
)

// The interpreter of package tile is threaded code: each handler is a function
// without a frame that ends by jumping to the next instruction's handler, and
// the accumulator stays in the value registers throughout.
//
//	DI   the Core             R8   the tile's row, in bytes
//	SI   the instruction      R9   its column, in bytes
//	BX   the Span             R10  its first cell, in bytes
//	CX   tiles left in it     R11  the stride, in bytes
//	DX   the handler table    R12  three strides
//	R13  the scratch memory   AX, R14, R15  temporaries
//
// Dynamic linking spoils R15 at each use of a global, so none comes between a
// write and a read of it.

var operandKinds = []string{"Temp", "Scalar", "Row", "Col", "Cell"}

// interpreter writes the handlers in the order of their numbers, as the
// assembler requires of the table.
func (t *target) interpreter() {
	t.Line(`#include "go_asm.h"`)
	t.Line("\n#define DISPATCH MOVL Instr_handler(SI), AX; JMP (DX)(AX*8)")
	t.Line("#define NEXT ADDQ $Instr__size, SI; DISPATCH")
	t.entry()
	t.binaryHandlers()
	t.unaryHandlers()
	t.outputHandlers()
	t.controlHandlers()
	t.Line("\nGLOBL handlers<>(SB), RODATA, $(const_ops*const_kinds*8)")
}

func (t *target) local(name string) {
	t.Line("\nTEXT %s<>(SB), NOSPLIT|NOFRAME, $0", name)
}

func (t *target) startHandler(op, kind string) {
	name := strings.ToLower(op[:1]) + op[1:] + kind
	t.Line("\nDATA handlers<>+((const_%s*const_kinds+const_%s)*8)(SB)/8, $%s<>(SB)", op, kind, name)
	t.local(name)
}

// handler writes one that goes on to the next instruction.
func (t *target) handler(op, kind string, body func()) {
	t.startHandler(op, kind)
	body()
	t.Op("NEXT")
}

// lines writes instructions, one a line.
func (t *target) lines(text string) {
	for line := range strings.Lines(strings.TrimSpace(text)) {
		t.Ins(strings.TrimSpace(line))
	}
}

func (t *target) entry() {
	t.Func("execute"+t.name, 0, 8)
	t.lines(`
		MOVQ c+0(FP), DI
		LEAQ handlers<>(SB), DX
		MOVQ Core_Scratch(DI), R13
		MOVQ Core_Stride(DI), R11
		SHLQ $3, R11
		LEAQ (R11)(R11*2), R12
		IMUL3Q $Span__size, Core_span(DI), BX
		ADDQ Core_spans(DI), BX
		MOVQ Core_left(DI), CX
		MOVQ Core_next(DI), SI
		MOVQ Span_Tiles(BX), R8
		SUBQ CX, R8
		MOVQ Core_Advance(DI), R10
		IMULQ R8, R10`)
	t.Op("IMUL3Q $%d, R8, R8", t.lanes)
	t.Op("JMP enter<>(SB)")

	// It takes the instruction's index in SI, and the progress through the span,
	// in rows and cells, in R8 and R10.
	t.local("enter")
	t.lines(`
		ADDQ Span_Row(BX), R8
		MOVQ Span_Col(BX), R9
		ADDQ Span_Cell(BX), R10
		SHLQ $3, R8
		SHLQ $3, R9
		SHLQ $3, R10
		IMUL3Q $Instr__size, SI, SI
		ADDQ Core_Code(DI), SI
		DISPATCH`)
}

// array leaves in AX the start of the instruction's array.
func (t *target) array() {
	t.lines(`
		MOVL Instr_arg(SI), AX
		MOVQ Core_Arrays(DI), R14
		LEAQ (AX)(AX*2), AX
		MOVQ (R14)(AX*8), AX`)
}

// cells takes the result of array, and returns the address of each column.
func (t *target) cells() func(column int) string {
	t.Op("ADDQ R10, AX")
	t.Op("LEAQ (AX)(R11*4), R14")
	return func(column int) string {
		return []string{"(AX)", "(R14)"}[column/4] + []string{"", "(R11*1)", "(R11*2)", "(R12*1)"}[column%4]
	}
}

func (t *target) temp() func(column int) string {
	t.Op("MOVL Instr_arg(SI), AX")
	t.Op("LEAQ (R13)(AX*8), AX")
	return func(column int) string { return fmt.Sprintf("%d(AX)", column*t.vectorBytes()) }
}

// operand finds the instruction's operand. Its result gives a strand's part of
// it, in a register or in memory.
func (t *target) operand(kind string) func(s *strand) string {
	shared := t.register(t.registers - 1)
	var address func(column int) string
	switch kind {
	case "Temp":
		address = t.temp()
	case "Scalar":
		t.Op("MOVL Instr_arg(SI), AX")
		t.Op("MOVQ Core_Scalars(DI), R14")
		t.Op("VBROADCASTSD (R14)(AX*8), %s", shared)
		address = func(int) string { return shared }
	case "Row":
		t.array()
		t.Op("VMOVUPD (AX)(R8*1), %s", shared)
		address = func(int) string { return shared }
	case "Col":
		t.array()
		return func(s *strand) string {
			s.emit("VBROADCASTSD", fmt.Sprintf("%d(AX)(R9*1)", 8*s.index), s.temp[0])
			return s.temp[0]
		}
	case "Cell":
		t.array()
		address = t.cells()
	}
	return func(s *strand) string { return address(s.index) }
}

func (s *strand) inRegister(operand string) string {
	if !strings.Contains(operand, "(") {
		return operand
	}
	s.set(s.temp[0], operand)
	return s.temp[0]
}

func (t *target) binaryHandlers() {
	indicator := func(predicate string) func(*strand, string) {
		return func(s *strand, y string) {
			s.test(s.x, predicate, y)
			s.keep(s.x, s.number(1))
		}
	}
	for _, op := range []struct {
		name string
		body func(s *strand, y string)
	}{
		{"Load", func(s *strand, y string) { s.set(s.x, y) }},
		{"Add", func(s *strand, y string) { s.add(s.x, s.x, y) }},
		{"Sub", func(s *strand, y string) { s.sub(s.x, s.x, y) }},
		{"SubFrom", func(s *strand, y string) { s.sub(s.x, s.inRegister(y), s.x) }},
		{"Mul", func(s *strand, y string) { s.mul(s.x, s.x, y) }},
		{"Chain", (*strand).chain},
		{"Div", func(s *strand, y string) { s.div(s.x, s.x, y) }},
		{"DivInto", func(s *strand, y string) { s.div(s.x, s.inRegister(y), s.x) }},
		{"Equal", indicator(equal)},
		{"Less", indicator(less)},
		{"Greater", indicator(greater)},
	} {
		for _, kind := range operandKinds {
			t.handler(op.name, kind, func() {
				operand := t.operand(kind)
				t.each(valueRegisters, func(s *strand) { op.body(s, operand(s)) })
			})
		}
	}
}

func (s *strand) chain(y string) {
	zero := s.temp[1]
	if s.index == 0 {
		s.emit("VXORPD", zero, zero, zero)
	}
	y = s.inRegister(y)
	s.test(s.x, notEqual, zero)
	if s.predicated {
		s.emit("VCMPPD", notEqual, zero, y, s.condition, s.condition)
		s.emit("VMULPD.Z", y, s.x, s.condition, s.x)
		return
	}
	s.mul(s.x, s.x, y)
	s.keep(s.x, s.x)
	s.test(y, notEqual, zero)
	s.keep(s.x, s.x)
}

// testSpan sets the condition from the strand's byte of a field of the span.
func (s *strand) testSpan(field string) {
	address := fmt.Sprintf("(Span_%s+%d)(BX)", field, s.index)
	if s.predicated {
		s.emit("KMOVB", address, s.condition)
		return
	}
	s.emit("MOVBLZX", address, "R15")
	s.emit("SHLL", "$5", "R15")
	s.emit("VMOVUPD", "(DX)(R15*1)", s.condition)
}

// masked writes body for each strand, with the condition from a field of the span.
func (t *target) masked(field string, body func(s *strand)) {
	if !t.predicated {
		t.Op("LEAQ masks<>(SB), DX")
		defer t.Op("LEAQ handlers<>(SB), DX")
	}
	t.each(valueRegisters, func(s *strand) {
		s.testSpan(field)
		body(s)
	})
}

func (t *target) unaryHandlers() {
	for _, op := range []struct {
		name        string
		temporaries int
		body        func(s *strand)
	}{
		{"Square", 0, func(s *strand) { s.mul(s.x, s.x, s.x) }},
		{"Sqrt", 0, func(s *strand) { s.emit("VSQRTPD", s.x, s.x) }},
		{"Abs", 0, func(s *strand) { s.emit("VANDPD", s.bits(1<<63-1), s.x, s.x) }},
		{"Exp", expTemporaries, (*strand).exp},
		{"Log", logTemporaries, (*strand).log},
	} {
		t.handler(op.name, "Temp", func() { t.interleave(valueRegisters, op.temporaries, op.body) })
	}
	t.handler("Pow", "Temp", func() {
		exponent := t.temp()
		t.interleave(valueRegisters, powTemporaries, func(s *strand) { s.pow(exponent(s.index)) })
	})
	t.handler("Eye", "Temp", func() {
		t.masked("Diagonal", func(s *strand) { s.keep(s.x, s.number(1)) })
	})
	t.handler("LoadActive", "Cell", func() {
		t.array()
		address := t.cells()
		t.masked("Active", func(s *strand) { s.loadWhere(s.x, address(s.index)) })
	})
	t.handler("KeepActive", "Temp", func() {
		t.masked("Active", func(s *strand) { s.keep(s.x, s.x) })
	})
}

func (t *target) outputHandlers() {
	store := func(address func(int) string) {
		t.each(valueRegisters, func(s *strand) { s.emit("VMOVUPD", s.x, address(s.index)) })
	}
	unlessNil := func(body func(address func(int) string)) func() {
		return func() {
			t.array()
			t.Op("TESTQ AX, AX")
			t.Op("JZ skip")
			body(t.cells())
			t.Label("skip")
		}
	}
	t.handler("Store", "Temp", func() { store(t.temp()) })
	t.handler("Store", "Cell", unlessNil(store))
	t.handler("StoreActive", "Cell", unlessNil(func(address func(int) string) {
		t.masked("Active", func(s *strand) { s.storeWhere(address(s.index), s.x) })
	}))
	t.handler("Sum", "Temp", func() {
		total, subtotal := t.temp()(0), t.register(valueRegisters)
		t.fold(valueRegisters, valueRegisters)
		t.Ins("VADDPD", total, subtotal, subtotal)
		t.Ins("VMOVUPD", subtotal, total)
	})
}

func (t *target) controlHandlers() {
	t.startHandler("Call", "Temp")
	t.lines(`
		SUBQ Core_Code(DI), SI
		SHRQ $3, SI
		INCQ SI
		MOVQ SI, Core_next(DI)
		MOVQ CX, Core_left(DI)
		VZEROUPPER
		RET`)

	t.startHandler("End", "Temp")
	t.Op("DECQ CX")
	t.Op("JZ span")
	t.Op("ADDQ $%d, R8", t.vectorBytes())
	t.lines(`
		MOVQ Core_Advance(DI), AX
		LEAQ (R10)(AX*8), R10
		IMUL3Q $Instr__size, Span_Entry(BX), SI
		ADDQ Core_Code(DI), SI
		DISPATCH`)
	t.Label("span")
	t.lines(`
		INCQ Core_span(DI)
		MOVQ Core_span(DI), AX
		CMPQ AX, (Core_spans+8)(DI)
		JEQ done
		ADDQ $Span__size, BX
		MOVQ Span_Tiles(BX), CX
		MOVQ Span_Entry(BX), SI
		XORL R8, R8
		XORL R10, R10
		JMP enter<>(SB)`)
	t.Label("done")
	t.Op("VZEROUPPER")
	t.Op("RET")
}
