package dense

// inverting is one step of an inversion, which passes over the matrix once.
// With M = L⁻¹, the step for the block row [first, last) packs one panel P:
//
//	rows before last:  the block row of M, transposed
//	rows from last on: the block column of L
//
// In the columns before last, the rows before last then gain PPᵀ, which sums to
// MᵀM, and the later rows lose it, which is forward substitution for M.
type inverting struct {
	a           Matrix
	first, last int
	factorOnly  bool // leave M, not MᵀM
	corner      triangle
	panel       panel
	grid        grid
}

type (
	inverseCorner inverting
	inversePanel  inverting
	inverseUpdate inverting
)

// Inverse replaces the lower triangle L by that of (LLᵀ)⁻¹.
func (e *Engine) Inverse(l Matrix) { e.invert(l, false) }

// InvertFactor replaces the lower triangle L by L⁻¹.
func (e *Engine) InvertFactor(l Matrix) { e.invert(l, true) }

func (e *Engine) invert(a Matrix, factorOnly bool) {
	n := a.Rows
	a.require(n, n)
	v := &e.jobs.inverting
	for first := 0; first < n; first += panelDepth {
		depth := min(panelDepth, n-first)
		*v = inverting{a: a, first: first, last: first + depth, factorOnly: factorOnly}
		v.panel, v.grid = e.newPanel(&e.left, n, e.pad(depth)), e.newGrid(n, v.last)
		v.panel.lead = -first
		e.run((*inverseCorner)(v), 1, 0)
		e.run((*inversePanel)(v), ceil(n, taskRows), v.last*depth*depth/6)
		e.run((*inverseUpdate)(v), v.grid.tasks, n*v.last*depth/6)
	}
	*v = inverting{}
}

func (v *inverseCorner) run(e *Engine, _, _ int) {
	depth := v.last - v.first
	corner := v.a.slice(v.first, v.first, depth, depth)
	v.corner = e.packTriangle(corner)
	for i := range v.corner.reciprocals {
		v.corner.reciprocals[i] = 1
		if i < depth {
			v.corner.reciprocals[i] /= corner.Data[i*corner.Stride+i]
		}
	}
}

func (v *inversePanel) run(e *Engine, _, task int) {
	i := task * taskRows
	p, rows, depth := v.panel.below(i), min(taskRows, v.a.Rows-i), v.last-v.first
	switch {
	case i >= v.last:
		e.move(p, v.a.slice(i, v.first, rows, depth), toPanel)
		return
	case i >= v.first:
		e.setIdentity(p, rows)
	default:
		e.packTransposed(p, v.a.slice(v.first, i, depth, rows))
		e.clearColumns(p, rows, depth)
	}
	e.divide(p, rows, &v.corner)
	if v.factorOnly {
		e.unpackTransposed(v.a.slice(v.first, i, depth, rows), p)
	}
}

// clearColumns zeroes the first rows of p from column j on.
func (k kernels) clearColumns(p panel, rows, j int) {
	for i := 0; i < rows; i += k.lanes {
		clear(k.at(p, i, j)[:(p.width-j)*k.lanes])
	}
}

// setIdentity makes each of the first rows of p a one, followed by zeros.
func (k kernels) setIdentity(p panel, rows int) {
	k.clearColumns(p, rows, p.lead)
	for i := 0; i < rows; i += k.lanes {
		block := k.at(p, i, i+p.lead)
		for lane := range k.lanes {
			block[lane*k.lanes+lane] = 1
		}
	}
}

// unpackTransposed sets m to pᵀ, except where p has its leading zeros.
func (k kernels) unpackTransposed(m Matrix, p panel) {
	for i := 0; i < m.Cols; i += k.lanes {
		lanes, j := min(k.lanes, m.Cols-i), 0
		if i+p.lead >= 0 {
			j = i + p.lead + lanes
			for lane := range lanes {
				for row := i + p.lead + lane; row < j; row++ {
					m.Column(i + lane)[row] = k.at(p, i, row)[lane]
				}
			}
		}
		k.transpose(m.slice(j, i, m.Rows-j, lanes), k.sliver(p, i, j, lanes, m.Rows-j))
	}
}

func (v *inverseUpdate) run(e *Engine, _, task int) {
	i, j := v.grid.corner(task)
	if i < j || v.factorOnly && i < v.last {
		return
	}
	whole := product{c: v.a, lower: true, a: v.panel, b: v.panel, depth: v.last - v.first, alpha: 1, beta: 1}
	if i >= v.last {
		whole.alpha, whole.a.lead = -1, full
	}
	// What the block row and column held is now in the panel.
	if j >= v.first || v.first <= i && i < v.last {
		whole.beta = 0
	}
	part := whole.part(i, j, v.grid.size)
	e.update(&part)
}
