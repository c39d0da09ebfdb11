package main

import "fmt"

// sweeper writes a pass down one vector's width of columns, with SI walking x
// and DI walking y. The first registers hold each column's inner product, the
// next its multiplier.
type sweeper struct {
	writer
	scatter, gather bool
}

func (w writer) sweep(name string, scatter, gather bool) {
	s := sweeper{w, scatter, gather}
	s.begin(name)
	s.setUp()

	s.Op("MOVQ sweep_rows(AX), R8")
	s.Op("CMPB sweep_lower(AX), $0")
	s.Op("JEQ below")
	s.Op("MOVQ $%d, BX", s.lanes)
	s.Op("CMPQ R8, BX")
	s.Op("CMOVQLT R8, BX")
	s.lowBits("BX", "BX")
	s.rows(s.triangleColumn)
	s.Op("SUBQ $%d, R8", s.lanes)
	s.Op("JLE done")

	s.Label("below")
	s.Op("MOVQ R8, CX")
	s.Op("SHRQ $%d, CX", s.lanes/4+1)
	s.repeat("whole", func() { s.rows(func(j int) { s.column(j, false) }) })
	s.Op("ANDQ $%d, R8", s.lanes-1)
	s.Op("JZ done")
	s.lowBits("R8", "BX")
	s.setMask("BX")
	s.rows(func(j int) { s.column(j, true) })

	s.Label("done")
	if gather {
		s.reduce()
	}
	s.end()
}

func (s sweeper) spare(i int) string { return s.reg(2*s.lanes + i) }

func (s sweeper) setUp() {
	s.Op("MOVQ sweep_a(AX), DX")
	s.strides("sweep_stride(AX)")
	s.Op("MOVQ sweep_x(AX), SI")
	s.Op("MOVQ sweep_y(AX), DI")
	s.Op("MOVQ sweep_weights(AX), BX")
	s.Ins("VBROADCASTSD", "sweep_alpha(AX)", s.spare(0))
	for j := range s.lanes {
		if s.gather {
			s.zero(s.reg(j))
		}
		if s.scatter {
			s.Op("VBROADCASTSD %d(BX), %s", 8*j, s.reg(s.lanes+j))
			s.Ins("VMULPD", s.spare(0), s.reg(s.lanes+j), s.reg(s.lanes+j))
		}
	}
}

// rows handles one vector of rows and moves down.
func (s sweeper) rows(handle func(j int)) {
	if s.gather {
		s.Ins("VMOVUPD", "(SI)", s.spare(0))
	}
	if s.scatter {
		s.Ins("VMOVUPD", "(DI)", s.spare(1))
	}
	for j := range s.lanes {
		handle(j)
	}
	if s.scatter {
		s.Ins("VMOVUPD", s.spare(1), "(DI)")
	}
	for _, pointer := range []string{"DX", "SI", "DI"} {
		s.Op("ADDQ $%d, %s", s.bytes(), pointer)
	}
}

func (s sweeper) column(j int, masked bool) {
	s.load(masked, column(j, 0), s.spare(2))
	if s.scatter {
		s.Ins("VFMADD231PD", s.spare(2), s.reg(s.lanes+j), s.spare(1))
	}
	if s.gather {
		s.Ins("VFMADD231PD", s.spare(2), s.spare(0), s.reg(j))
	}
}

// triangleColumn handles the rows in BX, and drops the first of them for the
// next column. A symmetric product counts the diagonal only once.
func (s sweeper) triangleColumn(j int) {
	s.setMask("BX")
	sweeper{s.writer, s.scatter, !s.scatter}.column(j, true)
	s.Op("BLSRQ BX, BX")
	if s.scatter && s.gather {
		s.setMask("BX")
		sweeper{s.writer, false, true}.column(j, true)
	}
}

// reduce adds alpha times the inner products to sums, four at a time.
func (s sweeper) reduce() {
	s.Op("MOVQ sweep_sums(AX), BX")
	s.Op("VBROADCASTSD sweep_alpha(AX), Y9")
	for first := 0; first < s.lanes; first += 4 {
		var y [4]string
		for j := range y {
			y[j] = fmt.Sprint("Y", first+j)
			if s.wide() {
				s.Ins("VEXTRACTF64X4", "$1", s.reg(first+j), "Y8")
				s.Ins("VADDPD", "Y8", y[j], y[j])
			}
		}
		s.Ins("VHADDPD", y[1], y[0], y[0])
		s.Ins("VHADDPD", y[3], y[2], y[2])
		s.Ins("VPERM2F128", "$0x21", y[2], y[0], y[1])
		s.Ins("VBLENDPD", "$12", y[2], y[0], y[0])
		s.Ins("VADDPD", y[1], y[0], y[0])
		s.Op("VFMADD213PD %d(BX), Y9, %s", 8*first, y[0])
		s.Op("VMOVUPD %s, %d(BX)", y[0], 8*first)
	}
}
