package dense

import "math"

// triangle is a packed diagonal block of a Cholesky factor, padded with the
// identity to whole slivers.
type triangle struct {
	panel
	reciprocals []float64 // of the diagonal
}

func (e *Engine) packTriangle(m Matrix) triangle {
	n := e.pad(m.Rows)
	data := e.right.take(n*n + n)
	t := triangle{panel{data[:n*n], n, full}, data[n*n:]}
	e.moveLower(t.panel, m, toPanel)
	for i := m.Rows; i < n; i++ {
		*e.diagonal(t.panel, i) = 1
	}
	return t
}

// divide replaces the first rows of p by p T⁻ᵀ.
func (k kernels) divide(p panel, rows int, l *triangle) {
	t := tile{sliver: p.width * k.lanes}
	for i := 0; i < rows; i += k.strip() {
		first := max(0, i+p.lead)
		t.a = k.at(p, i, first)
		for j := first; j < l.width; j += k.lanes {
			// Slivers that are still zero at column j stay so.
			t.rows = min(k.strip(), rows-i, j+k.lanes-i-p.lead)
			t.b, t.depth, t.extra = k.at(l.panel, j, first), j-first, l.reciprocals[j:]
			k.solve(&t)
		}
	}
}

// factorTriangle is Cholesky's method in place, one sliver's width at a time.
func (k kernels) factorTriangle(l *triangle) (ok bool) {
	n := l.width
	t := tile{sliver: n * k.lanes}
	for j := 0; j < n; j += k.lanes {
		t.b, t.depth, t.extra = k.at(l.panel, j, 0), j, l.reciprocals[j:]
		t.a = t.b
		k.factor(&t)
		for i := j + k.lanes; i < n; i += k.strip() {
			t.a, t.rows = k.at(l.panel, i, 0), min(k.strip(), n-i)
			k.solve(&t)
		}
	}
	for _, r := range l.reciprocals {
		if !(r > 0 && r <= math.MaxFloat64) {
			return false
		}
	}
	return true
}

// factoring is the state of a Cholesky factorisation. Its two jobs alternate.
type factoring struct {
	trailing product // of the panel with itself
	grid     grid
	below    Matrix // the columns under corner
	corner   triangle
	ok       bool
}

type (
	// trailingUpdate subtracts a panel's product from the rest of the matrix.
	// Its first task goes on to factor the next corner, while the others update.
	trailingUpdate factoring
	// panelSolve finishes and packs the columns under the corner.
	panelSolve factoring
)

// Cholesky replaces the lower triangle of a by L, with a = LLᵀ. It reports
// whether a is positive definite and finite.
func (e *Engine) Cholesky(a Matrix) (ok bool) {
	a.require(a.Rows, a.Rows)
	if a.Rows == 0 {
		return true
	}
	f := &e.jobs.factoring
	defer func() { *f = factoring{} }()
	f.trailing.c = a
	e.run((*trailingUpdate)(f), 1, 0)
	for f.ok && a.Rows > panelDepth {
		n := a.Rows - panelDepth
		f.below, a = a.slice(panelDepth, 0, n, panelDepth), a.slice(panelDepth, panelDepth, n, n)
		p := e.newPanel(&e.left, n, panelDepth)
		f.trailing = product{c: a, lower: true, a: p, b: p, depth: panelDepth, alpha: -1, beta: 1}
		f.grid = e.newGrid(n, n)
		e.run((*panelSolve)(f), ceil(n, taskRows), n*panelDepth*panelDepth)
		e.run((*trailingUpdate)(f), f.grid.tasks, n*n*panelDepth)
	}
	return f.ok
}

func (f *trailingUpdate) run(e *Engine, _, task int) {
	if task > 0 {
		if i, j := f.grid.corner(task); i >= max(j, panelDepth) {
			part := f.trailing.part(i, j, f.grid.size)
			e.update(&part)
		}
		return
	}
	part := f.trailing.part(0, 0, panelDepth)
	if part.depth > 0 {
		e.update(&part)
	}
	f.corner = e.packTriangle(part.c)
	f.ok = e.factorTriangle(&f.corner)
	e.moveLower(f.corner.panel, part.c, toMatrix)
}

func (f *panelSolve) run(e *Engine, _, task int) {
	i := task * taskRows
	p, m := f.trailing.a.below(i), f.below.slice(i, 0, min(taskRows, f.below.Rows-i), panelDepth)
	e.move(p, m, toPanel)
	e.divide(p, m.Rows, &f.corner)
	e.move(p, m, toMatrix)
}

// LogDiagonal returns Σ log Lᵢᵢ for a Cholesky factor. Its diagonal holds square
// roots, so one more of them cannot take a moderate product out of range.
func LogDiagonal(l Matrix) float64 {
	const moderate = 0x1p400
	sum, product := 0.0, 1.0
	for i := range l.Rows {
		product *= l.Data[i*l.Stride+i]
		if product > moderate || product < 1/moderate {
			sum += math.Log(product)
			product = 1
		}
	}
	return sum + math.Log(product)
}
