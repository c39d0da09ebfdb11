package main

func (w writer) pack() {
	w.move("pack", func(masked bool) {
		w.load(masked, "(DX)", w.reg(0))
		w.store(false, w.reg(0), "(SI)")
	})
}

func (w writer) unpack() {
	w.move("unpack", func(masked bool) {
		w.load(false, "(SI)", w.reg(0))
		w.store(masked, w.reg(0), "(DX)")
	})
}

// move visits each column of c at DX beside its place in the sliver a at SI.
func (w writer) move(name string, copyColumn func(masked bool)) {
	next := func() {
		w.Op("ADDQ $%d, SI", w.bytes())
		w.Op("LEAQ (DX)(R10*8), DX")
	}
	w.begin(name)
	w.Op("MOVQ tile_a(AX), SI")
	w.Op("MOVQ tile_c(AX), DX")
	w.Op("MOVQ tile_stride(AX), R10")
	w.jumpIfRagged(1, "ragged")
	w.Op("MOVQ tile_cols(AX), CX")
	w.repeat("whole", func() {
		copyColumn(false)
		next()
	})
	w.end()

	w.Label("ragged")
	w.beginMasks()
	w.Op("MOVQ tile_cols(AX), CX")
	w.repeat("masked", func() {
		w.setMask("BX")
		copyColumn(true)
		w.Op("SHLXQ R9, BX, R8")
		w.Op("ANDQ R8, BX")
		next()
	})
	w.end()
}

func (w writer) scale() {
	w.begin("scale")
	w.Op("MOVQ tile_a(AX), SI")
	w.Op("MOVQ tile_c(AX), DX")
	w.Op("MOVQ tile_extra(AX), DI")
	w.Op("MOVQ tile_depth(AX), CX")
	w.repeat("loop", func() {
		w.Ins("VBROADCASTSD", "(DI)", w.reg(0))
		w.Ins("VMULPD", "(SI)", w.reg(0), w.reg(0))
		w.Ins("VMOVUPD", w.reg(0), "(DX)")
		w.Op("ADDQ $8, DI")
		w.Op("ADDQ $%d, SI", w.bytes())
		w.Op("ADDQ $%d, DX", w.bytes())
	})
	w.end()
}

// transpose turns four columns of c, in depth blocks of four rows, into rows of
// a, whose columns are sliver elements apart. It serves both vector widths.
func (w writer) transpose() {
	w.begin("transpose")
	w.Op("MOVQ tile_c(AX), DX")
	w.strides("tile_stride(AX)")
	w.Op("MOVQ tile_a(AX), SI")
	w.Op("MOVQ tile_sliver(AX), R8")
	w.Op("MOVQ tile_depth(AX), CX")
	w.repeat("loop", func() {
		for half := range 2 {
			for j := range 2 {
				w.Op("VMOVUPD %s, X%d", column(j, 16*half), j)
				w.Op("VINSERTF128 $1, %s, Y%d, Y%[2]d", column(j+2, 16*half), j)
			}
			for _, interleave := range []string{"VUNPCKLPD", "VUNPCKHPD"} {
				w.Ins(interleave, "Y1", "Y0", "Y2")
				w.Op("VMOVUPD Y2, (SI)")
				w.Op("LEAQ (SI)(R8*8), SI")
			}
		}
		w.Op("ADDQ $32, DX")
	})
	w.end()
}

// swapControl sets the MXCSR register and returns its former value.
func (w writer) swapControl() {
	w.Func("swapControl", 8, 12)
	w.Op("STMXCSR (SP)")
	w.Op("MOVL (SP), AX")
	w.Op("MOVL AX, former+8(FP)")
	w.Op("MOVL control+0(FP), AX")
	w.Op("MOVL AX, (SP)")
	w.Op("LDMXCSR (SP)")
	w.Op("RET")
}
