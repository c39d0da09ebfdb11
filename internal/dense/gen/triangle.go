package main

import "fmt"

// residual sets the tile to a's next columns, less a bᵀ.
func (b block) residual() {
	b.accumulate(false)
	b.each(func(vector, col int) {
		b.Ins("VMOVUPD", b.sliver("SI", vector, col), b.spare(0))
		b.Ins("VSUBPD", b.sum(vector, col), b.spare(0), b.sum(vector, col))
	})
}

func (w writer) solve() {
	w.beginTile("solve")
	w.Op("MOVQ tile_extra(AX), DX")
	w.byHeight(func(b block) {
		b.residual()
		for col := range b.lanes {
			b.Op("VBROADCASTSD %d(DX), %s", 8*col, b.spare(0))
			for vector := range b.vectors {
				b.Ins("VMULPD", b.spare(0), b.sum(vector, col), b.sum(vector, col))
				b.Ins("VMOVUPD", b.sum(vector, col), b.sliver("SI", vector, col))
			}
			for later := col + 1; later < b.lanes; later++ {
				b.Ins("VBROADCASTSD", b.element(later, col), b.spare(0))
				for vector := range b.vectors {
					b.Ins("VFNMADD231PD", b.spare(0), b.sum(vector, col), b.sum(vector, later))
				}
			}
		}
		b.end()
	})
}

// factor eliminates with column / pivot, as LDLᵀ does, which keeps the square
// roots out of the chain of dependent instructions.
func (w writer) factor() {
	w.beginTile("factor")
	w.Op("MOVQ tile_extra(AX), DX")
	b := block{w, 1}
	b.residual()
	b.Op("VMOVSD one<>(SB), X8")
	for col := range b.lanes {
		values, ratio := b.sum(0, col), b.spare(0)
		b.Ins("VMOVUPD", values, b.element(0, col))
		b.Ins("VBROADCASTSD", b.element(col, col), b.reg(9))
		if col < b.lanes-1 {
			b.Ins("VDIVPD", b.reg(9), values, ratio)
		}
		for later := col + 1; later < b.lanes; later++ {
			b.Ins("VBROADCASTSD", b.element(later, col), b.spare(1))
			b.Ins("VFNMADD231PD", b.spare(1), ratio, b.sum(0, later))
		}
		b.Op("VSQRTSD X9, X9, X9")
		b.Op("VDIVSD X9, X8, X10")
		b.Op("VMOVSD X10, %d(DX)", 8*col)
		b.Ins("VBROADCASTSD", "X10", b.reg(10))
		b.Ins("VMULPD", b.reg(10), values, values)
		b.Ins("VMOVUPD", values, b.element(0, col))
		b.Ins("VMOVSD", "X9", b.element(col, col))
	}
	b.end()
}

func (w writer) contract() {
	w.beginTile("contract")
	w.Op("MOVQ tile_extra(AX), R10")
	w.Op("MOVQ tile_c(AX), DX")
	w.byHeight(func(b block) {
		b.accumulate(true)
		b.Op("CMPB tile_lower(AX), $0")
		b.Op("JEQ %s", b.label("reduce"))
		for k := range b.lanes {
			b.step(k, k)
		}
		b.Label(b.label("reduce"))
		b.each(func(vector, col int) {
			// Two chains of sums halve the latency.
			operation := "VFMADD231PD"
			if col < 2 {
				operation = "VMULPD"
			}
			b.Ins(operation, b.sliver("R10", vector, col), b.sum(vector, col), b.sum(vector, col%2))
		})
		b.addToVector(2)
	})
}

func (w writer) contractDistance() {
	w.beginTile("contractDistance")
	w.Op("MOVQ tile_extra(AX), R10")
	w.Op("MOVQ tile_c(AX), DX")
	b := block{w, 1}
	b.clear()
	for col := range b.lanes {
		b.Ins("VMOVUPD", b.sliver("R10", 0, col), b.reg(b.lanes+col))
	}
	b.Op("MOVBQZX tile_lower(AX), CX")
	b.Op("IMULQ $%d, CX", b.lanes)
	b.Op("ADDQ tile_depth(AX), CX")
	b.repeat("loop", func() {
		b.Ins("VMOVUPD", "(SI)", b.spare(0))
		for col := range b.lanes {
			b.Ins("VSUBPD", b.reg(b.lanes+col), b.spare(0), b.spare(1))
			b.Ins("VMULPD", b.spare(1), b.spare(1), b.spare(1))
			b.Ins("VBROADCASTSD", b.element(col, 0), b.spare(2))
			b.Ins("VFMADD231PD", b.spare(2), b.spare(1), b.sum(0, col))
		}
		b.advance(1)
	})
	b.addToVector(b.lanes)
}

// addToVector adds the tile's first columns to the vector at DX and returns.
func (b block) addToVector(cols int) {
	for vector := range b.vectors {
		total, address := b.sum(vector, 0), column(0, vector*b.bytes())
		for col := 1; col < cols; col++ {
			b.Ins("VADDPD", b.sum(vector, col), total, total)
		}
		b.Ins("VADDPD", address, total, total)
		b.Ins("VMOVUPD", total, address)
	}
	b.end()
}

// substitute serves both vector widths: it is scalar, with X0 to X7 holding the
// unknowns found so far.
func (w writer) substitute() {
	w.begin("substitute")
	w.Op("MOVQ substitution_l(AX), DX")
	w.Op("MOVQ substitution_x(AX), SI")
	w.strides("substitution_across(AX)")
	w.Op("MOVQ substitution_down(AX), R8")
	w.Op("MOVQ substitution_step(AX), R9")
	w.Op("MOVQ substitution_count(AX), CX")
	w.Op("VMOVSD one<>(SB), X8")
	for i := range 8 {
		x := fmt.Sprint("X", i)
		w.Ins("VDIVSD", column(i, 0), "X8", "X9")
		w.Ins("VMOVSD", "(SI)", x)
		for j := range i {
			w.Ins("VFNMADD231SD", column(j, 0), fmt.Sprint("X", j), x)
		}
		w.Ins("VMULSD", "X9", x, x)
		w.Ins("VMOVSD", x, "(SI)")
		w.Op("DECQ CX")
		w.Op("JZ done")
		w.Op("LEAQ (DX)(R8*8), DX")
		w.Op("LEAQ (SI)(R9*8), SI")
	}
	w.Label("done")
	w.Op("RET")
}
