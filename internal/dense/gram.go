package dense

import "github.com/lgm-gpu/lgm/internal/vec"

const (
	// designDepth is the number of covariates in each panel of a design.
	designDepth = 192
	// designBlock is the side of the blocks in which a Gram matrix is visited.
	designBlock = 192
)

// Design is a constant n×p matrix, packed for Gram.
type Design struct {
	n, p      int
	distances bool
	panels    []float64
	// transposed is a second copy, made when GramAdjoint first needs it.
	transposed panel
}

// Dims returns the numbers of rows and of covariates.
func (d *Design) Dims() (n, p int) { return d.n, d.p }

// Free releases the design's memory.
func (d *Design) Free() { d.panels, d.transposed = nil, panel{} }

// NewDesign packs the row-major n×p matrix x. If distances is set, two values of
// a covariate pair as (x-y)², and otherwise as xy.
func (e *Engine) NewDesign(n, p int, x []float64, distances bool) *Design {
	src := Matrix{p, n, p, x}
	src.require(p, n)
	d := &Design{n: n, p: p, distances: distances, panels: Aligned(e.pad(n) * p)}
	for k := 0; k < p; k += designDepth {
		dst := e.covariates(d, k)
		e.packTransposed(dst, src.slice(k, 0, dst.width, n))
	}
	return d
}

// covariates returns the panel that starts at covariate k.
func (k kernels) covariates(d *Design, first int) panel {
	return panel{d.panels[first*k.pad(d.n):], min(designDepth, d.p-first), full}
}

// gram is the job of forming a Gram matrix. A matrix of one block is shared out
// by groups of covariates, each with its own partial sum.
type gram struct {
	dst     Matrix
	x, y    *Design
	weights []float64
	grid    grid
	groups  int
	partial []float64
}

// Gram sets dst[i,j] = Σₖ w[k] pair(x[i,k], y[j,k]). If y is x, it sets only the
// lower triangle.
func (e *Engine) Gram(dst Matrix, x, y *Design, w []float64) {
	dst.require(x.n, y.n)
	if x.p != y.p || x.distances != y.distances || len(w) < x.p {
		panic("dense: the designs and weights of a Gram matrix do not match")
	}
	if x.p == 0 {
		scaleMatrix(dst, 0)
		return
	}
	down := ceil(x.n, designBlock)
	g := gram{dst: dst, x: x, y: y, weights: w, grid: grid{designBlock, down, down * ceil(y.n, designBlock)}, groups: 1}
	for g.grid.tasks == 1 && g.groups < 8 && x.p >= 8*designDepth*g.groups {
		g.groups *= 2
	}
	g.partial = e.partial.take((g.groups - 1) * Stride(x.n) * y.n)
	for i := range e.scaled {
		e.scaled[i].take(e.pad(min(y.n, designBlock)) * min(x.p, designDepth))
	}
	start(e, &e.jobs.gram, g, g.grid.tasks*g.groups, x.n*y.n*(x.p+memoryCost)/8)
	for group := 1; group < g.groups; group++ {
		sum := g.target(group)
		for j := range dst.Cols {
			first := 0
			if x == y {
				first = j
			}
			vec.Axpy(1, sum.Column(j)[first:], dst.Column(j)[first:])
		}
	}
}

// target returns the matrix in which a group of covariates is summed.
func (g *gram) target(group int) Matrix {
	if group == 0 {
		return g.dst
	}
	stride := Stride(g.dst.Rows)
	return Matrix{g.dst.Rows, g.dst.Cols, stride, g.partial[(group-1)*stride*g.dst.Cols:]}
}

func (g *gram) run(e *Engine, worker, task int) {
	i, j := g.grid.corner(task / g.groups)
	if g.x == g.y && i < j {
		return
	}
	group, panels := task%g.groups, ceil(g.x.p, designDepth)
	whole := product{c: g.target(group), lower: g.x == g.y, alpha: 1}
	for index := group * panels / g.groups; index < (group+1)*panels/g.groups; index++ {
		k := index * designDepth
		whole.a, whole.b = e.covariates(g.x, k), e.covariates(g.y, k)
		whole.depth = whole.a.width
		part := whole.part(i, j, designBlock)
		if g.x.distances {
			part.distances = g.weights[k:]
		} else {
			part.b = e.weighted(&e.scaled[worker], part.b, part.c.Cols, g.weights[k:])
			part.ahead = e.nextPanel(g.y, k, j, part.c.Cols)
		}
		e.update(&part)
		whole.beta = 1
	}
}

// nextPanel returns some rows of the panel after the one that starts at
// covariate first, or nil at the end.
func (k kernels) nextPanel(d *Design, first, i, rows int) []float64 {
	if first+designDepth >= d.p {
		return nil
	}
	next := k.covariates(d, first+designDepth).below(i)
	return next.data[:k.pad(rows)*next.width]
}

// weighted returns the first rows of p diag(weights).
func (e *Engine) weighted(b *buffer, p panel, rows int, weights []float64) panel {
	dst := e.newPanel(b, rows, p.width)
	t := tile{depth: p.width, extra: weights}
	for i := 0; i < rows; i += e.lanes {
		t.a, t.c = e.at(p, i, 0), e.at(dst, i, 0)
		e.scale(&t)
	}
	return dst
}
