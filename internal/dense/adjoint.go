package dense

// taskCovariates is the most covariates in one task of a contraction.
const taskCovariates = 576

// contraction is the job of adding one block's share to each covariate's sum.
// Vectors run along the covariates, so no sum crosses their lanes, and the
// blocks on the diagonal waste nothing.
type contraction struct {
	x          *Design
	block      panel
	i, j       int // the block's first element
	rows, cols int
	sums       []float64
	span       int // covariates in a task
}

// GramAdjoint sets dw[k] = Σᵢⱼ a[i,j] pair(x[i,k], x[j,k]), over both triangles of
// the symmetric a.
func (e *Engine) GramAdjoint(dw []float64, a Matrix, x *Design) {
	a.require(x.n, x.n)
	if x.transposed.data == nil {
		e.transposeDesign(x)
	}
	c := contraction{x: x, sums: e.out.zeros(e.pad(x.p))}
	c.span = min(taskCovariates, ceil(max(x.p, 1), e.team.Size()*e.strip())*e.strip())
	for c.j = 0; c.j < x.n; c.j += designBlock {
		for c.i = c.j; c.i < x.n; c.i += designBlock {
			c.rows, c.cols = min(designBlock, x.n-c.i), min(designBlock, x.n-c.j)
			c.block = e.newPanel(&e.right, c.rows, e.pad(c.cols))
			if src := a.slice(c.i, c.j, c.rows, c.cols); c.i > c.j {
				e.move(c.block, src, toPanel)
			} else {
				e.moveLower(c.block, src, toPanel)
				// The sums are doubled below, but the diagonal counts once.
				for i := range c.rows {
					*e.diagonal(c.block, i) /= 2
				}
			}
			start(e, &e.jobs.contraction, c, ceil(x.p, c.span), c.rows*c.cols*x.p/8)
		}
	}
	for k, sum := range c.sums[:x.p] {
		dw[k] = 2 * sum
	}
}

func (e *Engine) transposeDesign(d *Design) {
	dst := e.newPanel(new(buffer), d.p, e.pad(d.n))
	for first := 0; first < d.p; first += designDepth {
		src := e.covariates(d, first)
		for i := 0; i < d.n; i += e.lanes {
			for k := 0; k < src.width; k += e.lanes {
				count := min(e.lanes, src.width-k)
				e.transpose(e.sliver(dst, first+k, i, count, e.lanes), e.sliver(src, i, k, e.lanes, count))
			}
		}
	}
	d.transposed = dst
}

func (c *contraction) run(e *Engine, _, task int) {
	x, height := c.x.transposed, e.strip()
	if c.x.distances {
		height = e.lanes
	}
	t := tile{sliver: x.width * e.lanes, depth: c.cols, lower: c.i == c.j}
	for k := task * c.span; k < min((task+1)*c.span, c.x.p); k += height {
		t.a, t.c, t.rows = e.at(x, k, c.j), c.sums[k:], min(height, c.x.p-k)
		t.ahead = e.at(x, min(k+height, e.pad(c.x.p)), 0)
		for i := 0; i < c.rows; i += e.lanes {
			t.b, t.extra = e.at(c.block, i, 0), e.at(x, k, c.i+i)
			if t.lower {
				t.depth = i
			}
			if c.x.distances {
				e.contractDistance(&t)
			} else {
				e.contract(&t)
			}
			t.ahead = t.ahead[min(len(t.ahead), t.depth*e.lanes):]
		}
	}
}
