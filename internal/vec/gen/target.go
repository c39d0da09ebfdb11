package main

import (
	"fmt"
	"math"
	"slices"

	"github.com/lgm-gpu/lgm/internal/asmgen"
)

type instructionSet struct {
	name      string
	prefix    string // of its vector registers
	lanes     int
	registers int
	// predicated is true where conditions live in mask registers and a memory
	// operand can be broadcast.
	predicated bool
}

var (
	avx2   = instructionSet{name: "AVX2", prefix: "Y", lanes: 4, registers: 16}
	avx512 = instructionSet{name: "AVX512", prefix: "Z", lanes: 8, registers: 32, predicated: true}
)

// valueRegisters is how many registers hold values; the rest are temporaries.
const valueRegisters = 8

// target is one file for one instruction set.
type target struct {
	instructionSet
	*asmgen.File
	constants []uint64
}

func (t *target) register(i int) string { return fmt.Sprint(t.prefix, i) }

func (t *target) vectorBytes() int { return 8 * t.lanes }

// bits returns a memory operand with the given word in every lane.
func (t *target) bits(word uint64) string {
	index := slices.Index(t.constants, word)
	if index < 0 {
		index = len(t.constants)
		t.constants = append(t.constants, word)
	}
	return fmt.Sprintf("constants<>+%d(SB)", 8*t.copies()*index)
}

func (t *target) number(x float64) string { return t.bits(math.Float64bits(x)) }

// copies is how often each constant is stored.
func (t *target) copies() int {
	if t.predicated {
		return 1
	}
	return t.lanes
}

func (t *target) tables() {
	var words []uint64
	for _, word := range t.constants {
		words = append(words, slices.Repeat([]uint64{word}, t.copies())...)
	}
	t.Data("constants", words)
	if t.predicated {
		t.Data("roots", sixteenthRoots())
		return
	}
	var masks []uint64
	for pattern := range uint64(1) << t.lanes {
		for lane := range t.lanes {
			masks = append(masks, -(pattern >> lane & 1))
		}
	}
	t.Data("masks", masks)
}

// interleave writes body for each of the first count value registers. As many
// strands as there are temporaries for take turns, to hide each other's latency.
func (t *target) interleave(count, temporaries int, body func(s *strand)) {
	if !t.predicated {
		temporaries++ // for the condition
	}
	group := 4
	for group*temporaries > t.registers-valueRegisters {
		group /= 2
	}
	for first := 0; first < count; first += group {
		var strands []*strand
		for i := range min(group, count-first) {
			s := &strand{target: t, index: first + i, x: t.register(first + i), condition: fmt.Sprint("K", i+1)}
			for r := range temporaries {
				s.temp = append(s.temp, t.register(valueRegisters+i*temporaries+r))
			}
			if !t.predicated {
				s.condition = s.temp[temporaries-1]
			}
			body(s)
			strands = append(strands, s)
		}
		for line := range strands[0].lines {
			for _, s := range strands {
				t.Ins(s.lines[line][0], s.lines[line][1:]...)
			}
		}
	}
}

// each writes body for one value register after another.
func (t *target) each(count int, body func(s *strand)) {
	for i := range count {
		t.interleave(1, 3, func(s *strand) {
			s.index, s.x = i, t.register(i)
			body(s)
		})
	}
}

// fold adds up the first count value registers in pairs, into dst. It spoils
// them unless dst is a temporary.
func (t *target) fold(count, dst int) {
	for from := 0; count > 1; from = dst {
		count /= 2
		for i := range count {
			t.Ins("VADDPD", t.register(from+count+i), t.register(from+i), t.register(dst+i))
		}
	}
}
