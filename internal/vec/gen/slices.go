package main

import "fmt"

// unroll is how many vectors one pass of a main loop takes.
const unroll = 4

// loop is a function over slices, whose element addresses are (SI) for x, (DX)
// for y and (DI) for dst, each plus BX.
type loop struct {
	name string
	// pointers lists the arguments before n.
	pointers []string
	// hasAlpha adds an argument after n, which is broadcast to the last value register.
	hasAlpha bool
	// reduces makes the sum of the value registers the result.
	reduces     bool
	temporaries int
	body        func(s *strand, memory access)
}

// access reads and writes a strand's vector of a slice.
type access struct {
	s      *strand
	masked bool
}

var pointerRegisters = map[string]string{"x": "SI", "y": "DX", "dst": "DI"}

func (a access) address(slice string) string {
	return fmt.Sprintf("%d(%s)(BX*8)", a.s.index*a.s.vectorBytes(), pointerRegisters[slice])
}

// condition is set afresh for each access, since a body may use it in between.
func (a access) condition() {
	a.s.emit("MOVQ", "CX", "AX")
	a.s.testBits("AX")
}

func (a access) load(dst, slice string) {
	if a.masked {
		a.condition()
		a.s.loadWhere(dst, a.address(slice))
	} else {
		a.s.set(dst, a.address(slice))
	}
}

func (a access) store(slice, src string) {
	if a.masked {
		a.condition()
		a.s.storeWhere(a.address(slice), src)
	} else {
		a.s.emit("VMOVUPD", src, a.address(slice))
	}
}

// slices writes the functions of package vec.
func (t *target) slices() {
	elementwise := func(name string, temporaries int, function func(*strand)) loop {
		return loop{name: name, pointers: []string{"dst", "x"}, temporaries: temporaries, body: func(s *strand, memory access) {
			memory.load(s.x, "x")
			function(s)
			memory.store("dst", s.x)
		}}
	}
	for _, l := range []loop{
		{name: "sum", pointers: []string{"x"}, reduces: true, temporaries: 1, body: func(s *strand, memory access) {
			memory.load(s.temp[0], "x")
			s.add(s.x, s.x, s.temp[0])
		}},
		{name: "dot", pointers: []string{"x", "y"}, reduces: true, temporaries: 2, body: func(s *strand, memory access) {
			memory.load(s.temp[0], "x")
			memory.load(s.temp[1], "y")
			s.addProduct(s.x, s.temp[0], s.temp[1])
		}},
		{name: "axpy", pointers: []string{"x", "y"}, hasAlpha: true, temporaries: 1, body: func(s *strand, memory access) {
			memory.load(s.temp[0], "x")
			memory.load(s.x, "y")
			s.addProduct(s.x, s.temp[0], s.register(valueRegisters-1))
			memory.store("y", s.x)
		}},
		{name: "mul", pointers: []string{"dst", "x", "y"}, temporaries: 1, body: func(s *strand, memory access) {
			memory.load(s.temp[0], "x")
			memory.load(s.x, "y")
			s.mul(s.x, s.x, s.temp[0])
			memory.store("dst", s.x)
		}},
		elementwise("exp", expTemporaries, (*strand).exp),
		elementwise("log", logTemporaries, (*strand).log),
	} {
		t.loop(l)
	}
}

func (t *target) loop(l loop) {
	last := 8 * (len(l.pointers) + 1) // the offset of alpha or of the result
	size := last
	if l.hasAlpha || l.reduces {
		size += 8
	}
	t.Func(l.name+t.name, 0, size)
	for i, name := range l.pointers {
		t.Op("MOVQ %s+%d(FP), %s", name, 8*i, pointerRegisters[name])
	}
	t.Op("MOVQ n+%d(FP), CX", last-8)
	t.Op("XORL BX, BX")
	if l.hasAlpha {
		t.Op("VBROADCASTSD alpha+%d(FP), %s", last, t.register(valueRegisters-1))
	}
	if l.reduces {
		t.each(unroll, func(s *strand) { s.emit("VXORPD", s.x, s.x, s.x) })
	}

	for _, vectors := range []int{unroll, 1} {
		step := vectors * t.lanes
		t.Op("JMP test%d", step)
		t.Label(fmt.Sprint("loop", step))
		t.interleave(vectors, l.temporaries, func(s *strand) { l.body(s, access{s: s}) })
		t.Op("ADDQ $%d, BX", step)
		t.Op("SUBQ $%d, CX", step)
		t.Label(fmt.Sprint("test", step))
		t.Op("CMPQ CX, $%d", step)
		t.Op("JGE loop%d", step)
	}
	t.Op("TESTQ CX, CX")
	t.Op("JZ done")
	t.Op("MOVQ $-1, AX")
	t.Op("BZHIQ CX, AX, CX")
	t.interleave(1, l.temporaries, func(s *strand) { l.body(s, access{s: s, masked: true}) })
	t.Label("done")
	if l.reduces {
		t.total()
		t.Op("VMOVSD X0, ret+%d(FP)", last)
	}
	t.Op("VZEROUPPER")
	t.Op("RET")
}

// total adds up every lane of the loop's value registers, into X0.
func (t *target) total() {
	t.fold(unroll, 0)
	if t.lanes == 8 {
		t.Op("VEXTRACTF64X4 $1, Z0, Y1")
		t.Op("VADDPD Y1, Y0, Y0")
	}
	t.Op("VEXTRACTF128 $1, Y0, X1")
	t.Op("VADDPD X1, X0, X0")
	t.Op("VHADDPD X0, X0, X0")
}
