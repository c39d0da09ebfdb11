package main

import "fmt"

// block writes the parts of a kernel whose accumulators are a tile of the given
// number of vectors by one vector's width. SI walks a, whose slivers are R8
// bytes apart, and DI walks b.
type block struct {
	writer
	vectors int
}

func (b block) sum(vector, col int) string { return b.reg(vector*b.lanes + col) }

// spare names one of the four registers after the largest tile.
func (b block) spare(i int) string { return b.reg(3*b.lanes + i) }

func (b block) label(name string) string { return fmt.Sprint(name, b.vectors) }

// sliver addresses step k of one of the slivers that start at base.
func (b block) sliver(base string, vector, k int) string {
	return fmt.Sprintf("%d(%s)%s", k*b.bytes(), base, [...]string{"", "(R8*1)", "(R8*2)"}[vector])
}

// element addresses b's value for column col at step k.
func (b block) element(col, k int) string { return fmt.Sprintf("%d(DI)", k*b.bytes()+8*col) }

func (b block) each(do func(vector, col int)) {
	for col := range b.lanes {
		for vector := range b.vectors {
			do(vector, col)
		}
	}
}

func (b block) clear() {
	b.each(func(vector, col int) { b.zero(b.sum(vector, col)) })
}

func (w writer) beginTile(name string) {
	w.begin(name)
	w.Op("MOVQ tile_a(AX), SI")
	w.Op("MOVQ tile_b(AX), DI")
	w.Op("MOVQ tile_sliver(AX), R8")
	w.Op("SHLQ $3, R8")
}

// byHeight writes body once for each number of vectors, and picks by the rows.
func (w writer) byHeight(body func(block)) {
	for vectors := 1; vectors < 3; vectors++ {
		w.Op("CMPQ tile_rows(AX), $%d", vectors*w.lanes)
		w.Op("JLE vectors%d", vectors)
	}
	for vectors := 3; vectors > 0; vectors-- {
		if vectors < 3 {
			w.Label(fmt.Sprint("vectors", vectors))
		}
		body(block{w, vectors})
	}
}

// step adds the outer product at step k to the columns from first onwards.
func (b block) step(k, first int) {
	for vector := range b.vectors {
		b.Ins("VMOVUPD", b.sliver("SI", vector, k), b.spare(vector))
	}
	for col := first; col < b.lanes; col++ {
		b.Ins("VBROADCASTSD", b.element(col, k), b.spare(3))
		for vector := range b.vectors {
			b.Ins("VFMADD231PD", b.spare(3), b.spare(vector), b.sum(vector, col))
		}
	}
}

// accumulate sets the tile to a bᵀ, and leaves SI and DI just past their depth.
func (b block) accumulate(prefetch bool) {
	const unroll = 4
	b.clear()
	if prefetch {
		b.Op("MOVQ tile_ahead(AX), R9")
	}
	b.Op("MOVQ tile_depth(AX), CX")
	b.Op("SHRQ $2, CX")
	b.repeat(b.label("unrolled"), func() {
		for k := range unroll {
			if prefetch && k*b.bytes()%64 == 0 {
				b.Op("PREFETCHT1 %d(R9)", k*b.bytes())
			}
			b.step(k, 0)
		}
		if prefetch {
			b.Op("ADDQ $%d, R9", unroll*b.bytes())
		}
		b.advance(unroll)
	})
	b.Op("MOVQ tile_depth(AX), CX")
	b.Op("ANDQ $%d, CX", unroll-1)
	b.repeat(b.label("single"), func() {
		b.step(0, 0)
		b.advance(1)
	})
}

func (b block) advance(steps int) {
	b.Op("ADDQ $%d, SI", steps*b.bytes())
	b.Op("ADDQ $%d, DI", steps*b.bytes())
}

func (w writer) multiply() {
	w.beginTile("multiply")
	w.Op("MOVQ tile_c(AX), DX")
	w.strides("tile_stride(AX)")
	w.byHeight(func(b block) {
		for col := range b.lanes {
			for offset := 0; offset < b.vectors*b.bytes(); offset += 64 {
				b.Ins("PREFETCHT0", column(col, offset))
			}
		}
		b.accumulate(true)
		b.finish()
	})
}

func (w writer) distance() {
	w.beginTile("distance")
	w.Op("MOVQ tile_c(AX), DX")
	w.strides("tile_stride(AX)")
	w.Op("MOVQ tile_extra(AX), R9")
	b := block{w, 1}
	b.clear()
	b.Op("MOVQ tile_depth(AX), CX")
	b.repeat("loop", func() {
		b.Ins("VMOVUPD", "(SI)", b.spare(0))
		b.Ins("VBROADCASTSD", "(R9)", b.spare(1))
		for col := range b.lanes {
			b.Ins("VBROADCASTSD", b.element(col, 0), b.spare(2))
			b.Ins("VSUBPD", b.spare(0), b.spare(2), b.spare(2))
			b.Ins("VMULPD", b.spare(2), b.spare(2), b.spare(2))
			b.Ins("VFMADD231PD", b.spare(2), b.spare(1), b.sum(0, col))
		}
		b.advance(1)
		b.Op("ADDQ $8, R9")
	})
	b.finish()
}

// finish merges the tile into c and returns. Whole tiles need no masks, which
// are slow on some AVX2 processors.
func (b block) finish() {
	b.Ins("VBROADCASTSD", "tile_alpha(AX)", b.spare(0))
	b.Ins("VBROADCASTSD", "tile_beta(AX)", b.spare(1))
	b.Op("MOVQ tile_beta(AX), R8")
	b.Op("SHLQ $1, R8") // zero for either sign of zero
	b.jumpIfRagged(b.vectors, b.label("ragged"))
	b.Op("TESTQ R8, R8")
	b.Op("JZ %s", b.label("overwrite"))
	b.each(func(vector, col int) { b.merge(vector, col, false, true) })
	b.end()
	b.Label(b.label("overwrite"))
	b.each(func(vector, col int) { b.merge(vector, col, false, false) })
	b.end()

	b.Label(b.label("ragged"))
	b.Op("TESTQ R8, R8")
	b.Op("JZ %s", b.label("overwriteRagged"))
	b.mergeRagged(true)
	b.Label(b.label("overwriteRagged"))
	b.mergeRagged(false)
}

func (w writer) jumpIfRagged(vectors int, label string) {
	w.Op("CMPQ tile_rows(AX), $%d", vectors*w.lanes)
	w.Op("JNE %s", label)
	w.Op("CMPQ tile_cols(AX), $%d", w.lanes)
	w.Op("JLT %s", label)
	w.Op("CMPB tile_lower(AX), $0")
	w.Op("JNE %s", label)
}

func (b block) mergeRagged(read bool) {
	done := b.label(fmt.Sprint("done", read))
	b.beginMasks()
	for col := range b.lanes {
		for vector := range b.vectors {
			masked := vector == 0 || vector == b.vectors-1
			if masked {
				b.Op("RORXQ $%d, BX, CX", vector*b.lanes)
				b.setMask("CX")
			}
			b.merge(vector, col, masked, read)
		}
		if col < b.lanes-1 {
			b.Op("CMPQ tile_cols(AX), $%d", col+1)
			b.Op("JEQ %s", done)
			b.nextMask()
		}
	}
	b.Label(done)
	b.end()
}

// beginMasks sets a bit of BX for each row of the tile's first column.
func (w writer) beginMasks() {
	w.lowBits("tile_rows(AX)", "BX")
	w.Op("MOVBQZX tile_lower(AX), R9")
}

// nextMask drops the first row from BX, if the tile is lower triangular.
func (w writer) nextMask() {
	w.Op("SHLXQ R9, BX, CX")
	w.Op("ANDQ CX, BX")
}

func (b block) merge(vector, col int, masked, read bool) {
	sum, address := b.sum(vector, col), column(col, vector*b.bytes())
	b.Ins("VMULPD", b.spare(0), sum, sum)
	if read {
		b.load(masked, address, b.spare(2))
		b.Ins("VFMADD231PD", b.spare(2), b.spare(1), sum)
	}
	b.store(masked, sum, address)
}
