package dense

// product is the update c = alpha a bᵀ + beta c.
type product struct {
	c           Matrix
	lower       bool // c is square, and only its lower triangle is updated
	a, b        panel
	depth       int
	alpha, beta float64
	// distances, unless nil, are weights, with which squared differences take the
	// place of products.
	distances []float64
	// ahead, unless nil, is what the caller will read next.
	ahead []float64
}

// part returns the block of p whose first element is (i, j).
func (p *product) part(i, j, size int) product {
	q := *p
	q.c = p.c.slice(i, j, min(size, p.c.Rows-i), min(size, p.c.Cols-j))
	q.lower = p.lower && i == j
	q.a, q.b = p.a.below(i), p.b.below(j)
	return q
}

// update does a product whose b fits in the second-level cache. Each strip of a
// meets every sliver of b before the next is read.
func (k kernels) update(p *product) {
	height := k.strip()
	if p.distances != nil {
		height = k.lanes
	}
	t := tile{sliver: p.a.width * k.lanes, stride: p.c.Stride, alpha: p.alpha, beta: p.beta, extra: p.distances}
	bottom := height
	// A short strip is slow, so it goes where a triangle is narrowest, unless
	// leading zeros tie the strips to those that wrote them.
	if short := k.pad(p.c.Rows) % height; short > 0 && p.lower && p.a.lead+p.c.Rows < 0 {
		bottom = short
	}
	for top := 0; top < p.c.Rows; top, bottom = bottom, bottom+height {
		bottom = min(bottom, p.c.Rows)
		cols := p.c.Cols
		if p.lower {
			cols = bottom
		}
		for j := 0; j < cols; j += k.lanes {
			i := top
			if t.lower = p.lower && j >= top; t.lower {
				i = j
			}
			first := max(0, i+p.a.lead, j+p.b.lead)
			t.a, t.b, t.depth = k.at(p.a, i, first), k.at(p.b, j, first), p.depth-first
			t.c, t.rows, t.cols = p.c.Data[j*t.stride+i:], bottom-i, min(k.lanes, cols-j)
			if p.distances != nil {
				k.distance(&t)
				continue
			}
			t.ahead = k.nextSliver(p, bottom, j, cols)
			k.multiply(&t)
		}
	}
}

// nextSliver picks what a strip's tile at column j should fetch into the cache:
// the last tiles fetch the next strip, and the others b's next sliver.
func (k kernels) nextSliver(p *product, bottom, j, cols int) []float64 {
	if ahead := p.ahead; ahead != nil {
		p.ahead = ahead[min(len(ahead), p.depth*k.lanes):]
		return ahead
	}
	if i := bottom + k.strip() - (cols - j); cols-j <= k.strip() && i < p.c.Rows {
		return k.at(p.a, i, 0)
	}
	return k.at(p.b, j+k.lanes, 0)
}

// grid splits a matrix into square tasks, column after column.
type grid struct{ size, down, tasks int }

// newGrid picks blocks that divide a panel's depth. Small ones balance the
// threads better, and large ones read less.
func (e *Engine) newGrid(rows, cols int) grid {
	size := panelDepth
	if threads := e.team.Size(); threads > 1 && rows*cols < 32*threads*size*size {
		size /= 2
	}
	down := ceil(rows, size)
	return grid{size, down, down * ceil(cols, size)}
}

func (g grid) corner(task int) (i, j int) { return task % g.down * g.size, task / g.down * g.size }

// tiling is the job of doing a product.
type tiling struct {
	product
	grid
}

func (e *Engine) tiled(p product) {
	g := e.newGrid(p.c.Rows, p.c.Cols)
	start(e, &e.jobs.tiling, tiling{p, g}, g.tasks, p.c.Rows*p.c.Cols*p.depth/8)
}

func (t *tiling) run(e *Engine, _, task int) {
	if i, j := t.corner(task); i >= j || !t.lower {
		part := t.part(i, j, t.size)
		e.update(&part)
	}
}

// Mul sets c = alpha a b + beta c. Where beta is 0, c is not read.
func (e *Engine) Mul(c Matrix, alpha float64, a, b Operand, beta float64) {
	rows, depth := a.dims()
	inner, cols := b.dims()
	c.require(rows, cols)
	a.Matrix.require(a.Matrix.Rows, a.Matrix.Cols)
	b.Matrix.require(b.Matrix.Rows, b.Matrix.Cols)
	if inner != depth {
		panic("dense: the inner sizes of a product differ")
	}
	if depth == 0 {
		scaleMatrix(c, beta)
		return
	}
	b.Transposed = !b.Transposed
	step := ceil(depth, ceil(depth, panelDepth))
	for k := 0; k < depth; k += step {
		width := min(step, depth-k)
		e.tiled(product{
			c: c, depth: width, alpha: alpha, beta: beta,
			a: e.packed(&e.left, a.slice(0, k, rows, width)),
			b: e.packed(&e.right, b.slice(0, k, cols, width)),
		})
		beta = 1
	}
}

func scaleMatrix(c Matrix, beta float64) {
	for j := 0; j < c.Cols && c.Rows > 0; j++ {
		column := c.Column(j)
		if beta == 0 {
			clear(column)
		}
		for i := range column {
			column[i] *= beta
		}
	}
}
