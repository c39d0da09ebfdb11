package machine

import (
	"slices"

	"github.com/lgm-gpu/lgm/internal/formula"
	"github.com/lgm-gpu/lgm/internal/isa"
	"github.com/lgm-gpu/lgm/internal/vec/tile"
)

// The room in scratch for a tile, and for a running sum.
const (
	tempSize  = 64
	totalSize = 8
)

// executable is a program in the instructions of package tile. Its arrays are
// the stores and then the inputs; its scratch, the totals and then the temps;
// its scalars, the values of the graph's uniform nodes.
type executable struct {
	graph
	program *formula.Program
	// rowKind is tile.Cell in a vector program, whose rows fill whole tiles.
	rowKind tile.Kind
	code    []tile.Instr
	// interior and edge are the entries of the code for whole tiles off the
	// diagonal, and for all others.
	interior, edge int
	inputs         []node
	calls          []call
	scratch        int
}

// call is an operation that Go does, element by element, between temps.
type call struct {
	op           formula.Op
	slot         int
	a, b, result int
	// repair keeps the elements that tile.Pow has already got right.
	repair bool
}

func compile(p *formula.Program, level isa.Level, rowKind tile.Kind) *executable {
	e := &executable{
		graph:   graph{index: map[node]int{}, native: level != isa.Generic},
		program: p,
		rowKind: rowKind,
	}
	e.interior = e.generate(false)
	e.edge = e.generate(true)
	e.index = nil
	return e
}

// place is where an instruction can find a value.
type place struct {
	kind tile.Kind
	arg  int
}

// coder writes the code for one tile. It visits values depth first, so that most
// pass from one instruction to the next in the accumulator and need no temp.
type coder struct {
	*executable
	masked bool
	uses   []int // how often each node has yet to be read
	places map[int]place
	held   int // the node in the accumulator, or -1
	free   []int
	top    int // the end of the scratch used so far
}

// generate appends the code for edge or interior tiles, and returns its entry.
func (e *executable) generate(edge bool) (entry int) {
	entry = len(e.code)
	stores, sums := e.lower(e.program, !edge)
	c := &coder{executable: e, masked: edge, places: map[int]place{}, held: -1, top: totalSize * len(sums)}
	c.survey(slices.Concat(stores, sums))
	for k, v := range sums {
		c.load(v)
		c.release(v)
		if edge {
			// Masking leaves the active elements as they were, so v is still held.
			c.emit(tile.KeepActive, place{})
		}
		c.emit(tile.Sum, place{tile.Temp, totalSize * k})
	}
	c.store(stores)
	c.emit(tile.End, place{})
	e.scratch = max(e.scratch, c.top)
	return entry
}

// survey counts the uses of each node, and places those that need no computing.
func (c *coder) survey(results []int) {
	c.uses = make([]int, len(c.nodes))
	for _, v := range results {
		c.uses[v]++
	}
	for v, n := range slices.Backward(c.nodes) {
		switch {
		case c.uses[v] == 0 || n.op == formula.Eye:
		case c.uniform[v]:
			c.places[v] = place{tile.Scalar, v}
		case n.op.Operands() == 0:
			if array := c.array(n); array.kind != tile.Cell || !c.masked {
				c.places[v] = array
			}
		default:
			c.uses[n.a]++
			if n.op.Operands() == 2 && !isSquare(n) {
				c.uses[n.b]++
			}
		}
	}
}

func isSquare(n node) bool {
	return n.a == n.b && (n.op == formula.Mul || n.op == formula.Chain)
}

func (c *coder) array(n node) place {
	index := slices.Index(c.inputs, n)
	if index < 0 {
		index = len(c.inputs)
		c.inputs = append(c.inputs, n)
	}
	kind := map[formula.Op]tile.Kind{formula.Row: c.rowKind, formula.Col: tile.Col, formula.Cell: tile.Cell}[n.op]
	return place{kind, len(c.program.Stores) + index}
}

// store writes nothing until every value is safe from being overwritten.
func (c *coder) store(stores []int) {
	op := tile.Store
	if c.masked {
		op = tile.StoreActive
	}
	for _, v := range stores[:max(len(stores)-1, 0)] {
		c.temp(v)
	}
	for k, v := range slices.Backward(stores) {
		c.load(v)
		c.emit(op, place{tile.Cell, k})
	}
}

func (c *coder) emit(op tile.Op, operand place) {
	c.code = append(c.code, tile.Encode(op, operand.kind, operand.arg))
}

func (c *coder) allocate() place {
	if last := len(c.free) - 1; last >= 0 {
		offset := c.free[last]
		c.free = c.free[:last]
		return place{tile.Temp, offset}
	}
	c.top += tempSize
	return place{tile.Temp, c.top - tempSize}
}

// release notes one use of v, and frees its temp after the last.
func (c *coder) release(v int) {
	c.uses[v]--
	if at, ok := c.places[v]; ok && at.kind == tile.Temp && c.uses[v] == 0 {
		c.free = append(c.free, at.arg)
	}
}

func (c *coder) placed(v int) bool {
	_, ok := c.places[v]
	return ok
}

// temp makes sure that v is in a temp, and returns its offset.
func (c *coder) temp(v int) int {
	if at, ok := c.places[v]; !ok || at.kind != tile.Temp {
		c.load(v)
		if at, ok = c.places[v]; !ok || at.kind != tile.Temp {
			c.spill(v)
		}
	}
	return c.places[v].arg
}

// spill copies the accumulator, which holds v, to a new temp.
func (c *coder) spill(v int) {
	c.places[v] = c.allocate()
	c.emit(tile.Store, c.places[v])
}

// load brings v into the accumulator.
func (c *coder) load(v int) {
	if c.held == v {
		return
	}
	if !c.placed(v) {
		c.compute(v)
	}
	if c.placed(v) {
		c.emit(tile.Load, c.places[v])
	} else if c.uses[v] > 1 {
		c.spill(v)
	}
	c.held = v
}

// binaryOps gives the instruction for each operation with its first operand in
// the accumulator, and with its second.
var binaryOps = map[formula.Op][2]tile.Op{
	formula.Add:   {tile.Add, tile.Add},
	formula.Sub:   {tile.Sub, tile.SubFrom},
	formula.Mul:   {tile.Mul, tile.Mul},
	formula.Chain: {tile.Chain, tile.Chain},
	formula.Div:   {tile.Div, tile.DivInto},
	formula.Equal: {tile.Equal, tile.Equal},
	formula.Less:  {tile.Less, tile.Greater},
}

// compute leaves v in the accumulator, or else gives it a place.
func (c *coder) compute(v int) {
	n := c.nodes[v]
	ops, isBinary := binaryOps[n.op]
	switch {
	case n.op == formula.Eye:
		c.emit(tile.Eye, place{})
	case n.op.Operands() == 0:
		c.emit(tile.LoadActive, c.array(n))
	case isSquare(n):
		c.transform(tile.Square, n.a)
	case isBinary:
		c.combine(ops, n.a, n.b)
	case n.op == formula.Sqrt:
		c.transform(tile.Sqrt, n.a)
	case n.op == formula.Abs:
		c.transform(tile.Abs, n.a)
	case n.op == formula.Exp && c.native:
		c.transform(tile.Exp, n.a)
	case n.op == formula.Log && c.native:
		c.transform(tile.Log, n.a)
	default:
		c.callOut(v)
	}
}

func (c *coder) transform(op tile.Op, a int) {
	c.load(a)
	c.emit(op, place{})
	c.release(a)
}

func (c *coder) combine(ops [2]tile.Op, a, b int) {
	if !c.placed(a) && !c.placed(b) {
		// Taking the earlier first keeps a running sum from piling up its terms.
		c.temp(min(a, b))
	}
	op := ops[0]
	if !c.placed(b) || c.held == b && c.placed(a) {
		a, b, op = b, a, ops[1]
	}
	c.load(a)
	c.emit(op, c.places[b])
	c.release(a)
	c.release(b)
}

func (c *coder) callOut(v int) {
	n := c.nodes[v]
	job := call{op: n.op, slot: n.slot, a: c.temp(n.a), repair: n.op == formula.Pow && c.native}
	job.b = job.a
	if n.op.Operands() == 2 {
		job.b = c.temp(n.b)
	}
	if job.repair {
		c.load(n.a)
		c.emit(tile.Pow, c.places[n.b])
		c.spill(v)
	} else {
		c.places[v] = c.allocate()
	}
	job.result = c.places[v].arg
	c.emit(tile.Call, place{arg: len(c.calls)})
	c.calls = append(c.calls, job)
	c.release(n.a)
	if n.op.Operands() == 2 {
		c.release(n.b)
	}
}
