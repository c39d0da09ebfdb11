package tile

import (
	"math"
	"math/bits"
)

const genericLanes = 8

// block is a tile in plain Go. Its indices are the bits of a Mask.
type block [Columns * genericLanes]float64

func (b *block) column(j int) []float64 {
	return b[j*genericLanes:][:genericLanes]
}

func (c *Core) executeGeneric() {
	var x, gathered block
	for {
		in := c.Code[c.next]
		c.next++
		op, kind, arg := Op(in.handler/uint32(kinds)), Kind(in.handler%uint32(kinds)), int(in.arg)
		switch {
		case op <= Greater:
			x.combine(op, c.operand(kind, arg, &gathered))
		case op == Call:
			return
		case op == End:
			if !c.nextTile() {
				return
			}
		case kind == Cell:
			c.transfer(op, &x, c.Arrays[arg])
		default:
			c.transform(op, &x, arg)
		}
	}
}

func (c *Core) nextTile() bool {
	if c.left--; c.left == 0 {
		if c.span++; c.span == len(c.spans) {
			return false
		}
		c.left = c.spans[c.span].Tiles
	}
	c.next = c.spans[c.span].Entry
	return true
}

// origin locates the current tile.
func (c *Core) origin() (row, col, cell int) {
	span := &c.spans[c.span]
	done := span.Tiles - c.left
	return span.Row + done*genericLanes, span.Col, span.Cell + done*c.Advance
}

// operand returns a tile of scratch, or else fills y and returns that.
func (c *Core) operand(kind Kind, arg int, y *block) *block {
	if kind == Temp {
		return (*block)(c.Scratch[arg:])
	}
	row, col, cell := c.origin()
	for j := range Columns {
		switch kind {
		case Scalar:
			fill(y.column(j), c.Scalars[arg])
		case Col:
			fill(y.column(j), c.Arrays[arg][col+j])
		case Row:
			move(y.column(j), c.Arrays[arg][row:])
		default:
			move(y.column(j), c.Arrays[arg][cell+j*c.Stride:])
		}
	}
	return y
}

// fill and move go element by element, since Go would pass a whole array
// through a temporary.
func fill(c []float64, v float64) {
	c[0], c[1], c[2], c[3], c[4], c[5], c[6], c[7] = v, v, v, v, v, v, v, v
}

func move(c, from []float64) {
	_, _ = c[7], from[7]
	c[0], c[1], c[2], c[3] = from[0], from[1], from[2], from[3]
	c[4], c[5], c[6], c[7] = from[4], from[5], from[6], from[7]
}

// transfer moves the current tile between x and a matrix.
func (c *Core) transfer(op Op, x *block, matrix []float64) {
	if matrix == nil {
		return
	}
	_, _, cell := c.origin()
	if op == Store {
		for j := range Columns {
			move(matrix[cell+j*c.Stride:], x.column(j))
		}
		return
	}
	if op == LoadActive {
		*x = block{}
	}
	for rest := uint64(c.spans[c.span].Active); rest != 0; rest &= rest - 1 {
		i := bits.TrailingZeros64(rest)
		element := &matrix[cell+i/genericLanes*c.Stride+i%genericLanes]
		if op == LoadActive {
			x[i] = *element
		} else {
			*element = x[i]
		}
	}
}

func (c *Core) transform(op Op, x *block, arg int) {
	switch op {
	case Square:
		x.combine(Mul, x)
	case Sqrt:
		for i := range x {
			x[i] = math.Sqrt(x[i])
		}
	case Abs:
		for i := range x {
			x[i] = math.Abs(x[i])
		}
	case Eye:
		for i := range x {
			x[i] = float64(c.spans[c.span].Diagonal >> i & 1)
		}
	case KeepActive:
		for rest := ^uint64(c.spans[c.span].Active); rest != 0; rest &= rest - 1 {
			x[bits.TrailingZeros64(rest)] = 0
		}
	case Store:
		copy(c.Scratch[arg:], x[:])
	case Sum:
		for i := range genericLanes {
			c.Scratch[arg+i] += ((x[i] + x[i+32]) + (x[i+16] + x[i+48])) + ((x[i+8] + x[i+40]) + (x[i+24] + x[i+56]))
		}
	default:
		panic("tile: the operation needs vector instructions")
	}
}

func (b *block) combine(op Op, y *block) {
	switch op {
	case Load:
		*b = *y
	case Add:
		for i := range b {
			b[i] += y[i]
		}
	case Sub:
		for i := range b {
			b[i] -= y[i]
		}
	case SubFrom:
		for i := range b {
			b[i] = y[i] - b[i]
		}
	case Mul:
		for i := range b {
			b[i] *= y[i]
		}
	case Chain:
		for i := range b {
			b[i] = onlyIf(b[i] != 0 && y[i] != 0, b[i]*y[i])
		}
	case Div:
		for i := range b {
			b[i] /= y[i]
		}
	case DivInto:
		for i := range b {
			b[i] = y[i] / b[i]
		}
	default:
		for i := range b {
			b[i] = onlyIf(op == Equal && b[i] == y[i] || op == Less && b[i] < y[i] || op == Greater && b[i] > y[i], 1)
		}
	}
}

func onlyIf(holds bool, value float64) float64 {
	if holds {
		return value
	}
	return 0
}
