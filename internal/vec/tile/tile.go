// Package tile is a virtual processor whose one register, the accumulator, holds
// a tile of a column-major matrix: [Columns] columns of one hardware vector each.
// A long vector is treated as a matrix whose columns are one hardware vector tall.
//
// With AVX2 or AVX-512 the accumulator lives in vector registers and the whole
// loop over tiles and instructions is assembly, which checks no bounds. Every
// level rounds each instruction separately, as plain Go would.
package tile

import "github.com/lgm-gpu/lgm/internal/isa"

// Columns is the width of a tile.
const Columns = 8

// Lanes returns the height of a tile.
func Lanes(level isa.Level) int {
	if level == isa.AVX2 {
		return 4
	}
	return 8
}

// Op is what an instruction does with the accumulator x and its operand y.
type Op uint8

// These take an operand of any kind.
const (
	Load    Op = iota // y
	Add               // x + y
	Sub               // x - y
	SubFrom           // y - x
	Mul               // x y
	Chain             // x y, but 0 if either is
	Div               // x / y
	DivInto           // y / x
	Equal             // 1 if x == y, else 0
	Less              // 1 if x < y, else 0
	Greater           // 1 if x > y, else 0
)

// These take the kinds that they name, or else ignore a Temp.
const (
	Square Op = iota + Greater + 1
	Sqrt
	Abs
	Exp // absent at isa.Generic, like Log and Pow
	Log
	// Pow is x to the power of a Temp. Only a positive, finite result is right.
	// Its error is about 1.5 + |y log x| / 30 units in the last place at worst.
	Pow
	Eye         // 1 on the span's Diagonal, else 0
	LoadActive  // a Cell where the span is Active, else 0
	KeepActive  // x where the span is Active, else 0
	Store       // copies x to a Temp or a Cell, unless that array is nil
	StoreActive // copies x to a Cell likewise, where the span is Active
	Sum         // adds every column of x to the first column of a Temp
	Call        // returns to Go, and loses x
	End         // goes on to the next tile
	ops
)

// Kind says where an operand is, given the instruction's argument.
type Kind uint8

// The kinds. Row and Col arrays must reach to the end of every tile.
const (
	Temp   Kind = iota // the tile that starts at Scratch[arg]
	Scalar             // Scalars[arg] everywhere
	Row                // Arrays[arg][i] along row i
	Col                // Arrays[arg][j] down column j
	Cell               // the tile's part of the matrix Arrays[arg]
	kinds
)

// Instr is one instruction. The assembly relies on its being 8 bytes.
type Instr struct {
	handler, arg uint32
}

// Encode returns an instruction.
func Encode(op Op, kind Kind, arg int) Instr {
	return Instr{handler: uint32(op)*uint32(kinds) + uint32(kind), arg: uint32(arg)}
}

// Mask selects elements of a tile: bit 8j+i stands for row i of column j.
type Mask uint64

// Span is one or more tiles, each below the last, that run the same code.
type Span struct {
	Entry    int // the index of the first instruction
	Tiles    int
	Row, Col int // of the first element
	Cell     int // the index of that element in each matrix
	// Active and Diagonal hold for each of the tiles.
	Active, Diagonal Mask
}

// Core is one thread's processor. Cores may share all their slices but Scratch.
type Core struct {
	Level   isa.Level
	Code    []Instr
	Scalars []float64
	Arrays  [][]float64
	Scratch []float64
	Stride  int // the distance in a matrix from one column to the next
	Advance int // and from one tile of a span to the next

	spans []Span
	span  int // the current one
	left  int // its tiles not yet finished
	next  int // the instruction to resume at
}

// Start prepares to run over the spans, of which there must be at least one.
func (c *Core) Start(spans []Span) {
	c.spans, c.span, c.left, c.next = spans, 0, spans[0].Tiles, spans[0].Entry
}

// Resume runs until a Call, and returns its argument and the active elements.
// ok is false once every span is done.
func (c *Core) Resume() (arg int, active Mask, ok bool) {
	c.execute()
	if c.span == len(c.spans) {
		return 0, 0, false
	}
	return int(c.Code[c.next-1].arg), c.spans[c.span].Active, true
}
