package gpu

import "github.com/lgm-gpu/lgm/internal/backend"

// product is dst = alpha A Bᵀ + beta dst for corner ≤ i < rows and corner ≤ j < cols,
// over the terms from ≤ k < to. A is a, or aᵀ if flipA is set, and likewise B.
type product struct {
	dst, a, b                    *matrix
	flipA, flipB, lower          bool
	alpha, beta                  float64
	corner, rows, cols, from, to int
}

func (e *engine) Mul(dst backend.Matrix, alpha float64, a backend.Matrix, transposeA bool, b backend.Matrix, transposeB bool, beta float64) {
	p := product{dst: dst.(*matrix), a: a.(*matrix), b: b.(*matrix), flipA: transposeA, flipB: !transposeB, alpha: alpha, beta: beta}
	p.rows, p.cols = p.dst.Dims()
	if p.to = p.a.cols; p.flipA {
		p.to = p.a.rows
	}
	if !e.require(p.dst.buffer != nil && p.a.isOperand(p.flipA, p.rows, p.to) && p.b.isOperand(p.flipB, p.cols, p.to), "Mul") {
		return
	}
	if e.forGPU() {
		e.multiplyTiles(p)
	} else {
		e.multiplyPanels(p)
	}
	e.flush()
}

func (m *matrix) isOperand(flip bool, rows, depth int) bool {
	if flip {
		return m.is(depth, rows)
	}
	return m.is(rows, depth)
}

func (e *engine) multiplyTiles(p product) {
	e.run(productKernel, e.tiled(p.rows-p.corner, p.cols-p.corner, p.to-p.from),
		values(p.dst.buffer), whole(p.dst.pitch), whole(p.corner), whole(p.rows), whole(p.cols), truth(p.lower),
		whole(p.from), whole(p.to), double(p.alpha), double(p.beta),
		values(p.a.buffer), whole(p.a.pitch), truth(p.flipA), values(p.b.buffer), whole(p.b.pitch), truth(p.flipB))
}

// multiplyPanels does a whole product in the CPU shape, whose kernel cannot flip an
// operand. Those are transposed into the workspace, a slab of terms at a time.
func (e *engine) multiplyPanels(p product) {
	slab := min(p.to, 16*e.panel())
	second := e.pad(p.rows) * slab
	e.reserve(0, second+e.pad(p.cols)*slab)
	for k, beta := 0, p.beta; k == 0 || k < p.to; k, beta = k+max(1, slab), 1 {
		depth := min(slab, p.to-k)
		a, b := e.slab(p.a, p.flipA, k, depth, 0), e.slab(p.b, p.flipB, k, depth, second)
		e.run(panelProductKernel, e.tiled(p.rows, p.cols, depth),
			values(p.dst.buffer), whole(p.dst.pitch), whole(p.rows), whole(p.cols), whole(depth),
			double(p.alpha), double(beta), a[0], a[1], a[2], b[0], b[1], b[2])
	}
}

// slab returns the buffer, offset and pitch of an operand's terms from k on.
func (e *engine) slab(m *matrix, flip bool, k, depth, spare int) [3]argument {
	if !flip {
		return [...]argument{values(m.buffer), whole(k * e.panel()), whole(m.pitch)}
	}
	e.run(transposeKernel, e.byPanel(m.cols, depth),
		values(m.buffer), whole(m.pitch), whole(k), whole(depth), values(e.vectors), whole(spare))
	return [...]argument{values(e.vectors), whole(spare), whole(depth)}
}

// gramSpan returns how many covariates one task of Gram takes. Where there are too
// few tiles to fill a device, each is summed in parts. The choice ignores the number
// of threads, so that the rounding does too.
func (e *engine) gramSpan(tiles, p int) int {
	wanted := 32
	if e.forGPU() {
		wanted = 512
	}
	unit := 8 * e.panel()
	return max(1, blocks(blocks(p, unit), max(1, wanted/max(1, tiles)))) * unit
}

func (e *engine) Gram(dst backend.Matrix, x, y backend.Design, w []float64) {
	m, left, right := dst.(*matrix), x.(*design), y.(*design)
	p := len(w)
	if !e.require(m.buffer != nil && left.is(m.rows, p) && right.is(m.cols, p), "Gram") {
		return
	}
	span := e.gramSpan(e.tiled(m.rows, m.cols, 0).tasks, p)
	parts, size := max(1, blocks(p, span)), e.pad(m.rows)*m.pitch
	total := left.pitch
	if parts > 1 {
		total += parts * size
	}
	if !e.reserve(left.pitch, total) {
		return
	}
	e.pack(w)
	e.send()
	target, offset := m.buffer, 0
	if parts > 1 {
		target, offset = e.vectors, left.pitch
	}
	j := e.tiled(m.rows, m.cols, min(p, span)+elementWork)
	j.tasks *= parts
	e.run(gramKernel, j, values(target), whole(offset), whole(m.pitch), whole(m.rows), whole(m.cols),
		values(left.buffer), values(right.buffer), whole(left.pitch), whole(p), whole(span), values(e.vectors),
		truth(left.pairing == backend.SquaredDifference), truth(left == right))
	if parts > 1 {
		e.combine(sum{dst: m.buffer, from: offset, parts: parts, length: size, next: none})
	}
	e.flush()
}

func (e *engine) GramAdjoint(dw []float64, a backend.Matrix, x backend.Design) {
	m, d := a.(*matrix), x.(*design)
	n, p := d.Dims()
	parts := blocks(n, e.tile())
	if !e.require(m.is(n, n) && d.is(n, len(dw)), "GramAdjoint") || !e.reserve(0, parts*d.pitch) {
		return
	}
	if n == 0 {
		clear(dw)
		return
	}
	e.runOn(gramAdjointKernel, e.tiled(n, p, n), m, values(d.buffer), whole(d.pitch), whole(p),
		values(e.vectors), truth(d.pairing == backend.SquaredDifference))
	if parts > 1 {
		e.combine(sum{dst: e.vectors, parts: parts, length: d.pitch, next: none})
	}
	copy(dw, e.read(e.vectors, 0, p))
}
