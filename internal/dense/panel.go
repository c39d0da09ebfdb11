package dense

const (
	// panelDepth is the number of columns in one pass over a matrix. Like every
	// block size here, it is a whole number of slivers at each level.
	panelDepth = 192
	// taskRows is the height of the part of a panel that one task prepares.
	taskRows = 48
	// full is the lead of a panel without leading zeros.
	full = -1 << 30
)

// panel is a packed matrix: a row of slivers, each holding lanes rows, column
// after column.
type panel struct {
	data  []float64
	width int // columns allotted to each sliver
	// lead says that row i is zero, and perhaps not stored, before column i+lead.
	lead int
}

func (e *Engine) newPanel(b *buffer, rows, width int) panel {
	return panel{b.take(e.pad(rows) * width), width, full}
}

// below drops the first rows, which are whole slivers.
func (p panel) below(rows int) panel {
	return panel{p.data[rows*p.width:], p.width, p.lead + rows}
}

// at returns the sliver that starts at row i, from column j on.
func (k kernels) at(p panel, i, j int) []float64 { return p.data[i*p.width+j*k.lanes:] }

// sliver views the same as a matrix.
func (k kernels) sliver(p panel, i, j, rows, cols int) Matrix {
	return Matrix{rows, cols, k.lanes, k.at(p, i, j)}
}

// direction says which way move copies.
type direction bool

const (
	toPanel  direction = true
	toMatrix direction = false
)

func (k kernels) copyTile(t *tile, d direction) {
	if d == toPanel {
		k.pack(t)
	} else {
		k.unpack(t)
	}
}

// move copies between a panel and a matrix.
func (k kernels) move(p panel, m Matrix, d direction) {
	t := tile{stride: m.Stride, cols: m.Cols}
	for i := 0; i < m.Rows && m.Cols > 0; i += k.lanes {
		t.a, t.c, t.rows = k.at(p, i, 0), m.Data[i:], min(k.lanes, m.Rows-i)
		k.copyTile(&t, d)
	}
}

// moveLower copies a lower triangle. The panel has zeros in the rest of the
// blocks on its diagonal, and its width is whole slivers.
func (k kernels) moveLower(p panel, m Matrix, d direction) {
	t := tile{stride: m.Stride}
	for i := 0; i < m.Rows; i += k.lanes {
		t.rows = min(k.lanes, m.Rows-i)
		t.a, t.c, t.cols, t.lower = k.at(p, i, 0), m.Data[i:], i, false
		k.copyTile(&t, d)
		t.a, t.c, t.cols, t.lower = k.at(p, i, i), m.Data[i*m.Stride+i:], t.rows, true
		k.copyTile(&t, d)
	}
	if d == toPanel {
		padded := k.pad(m.Rows)
		clear(k.at(p, padded-k.lanes, m.Rows)[:(padded-m.Rows)*k.lanes])
	}
}

// packTransposed fills a panel with mᵀ.
func (k kernels) packTransposed(p panel, m Matrix) {
	for i := 0; i < m.Cols && m.Rows > 0; i += k.lanes {
		rows := min(k.lanes, m.Cols-i)
		if rows < k.lanes {
			clear(k.at(p, i, 0)[:m.Rows*k.lanes])
		}
		k.transpose(k.sliver(p, i, 0, rows, m.Rows), m.slice(0, i, m.Rows, rows))
	}
}

// diagonal returns the place of element (i, i).
func (k kernels) diagonal(p panel, i int) *float64 {
	lane := i % k.lanes
	return &k.at(p, i-lane, i)[lane]
}

// Operand is a matrix or its transpose.
type Operand struct {
	Matrix     Matrix
	Transposed bool
}

func (o Operand) dims() (rows, cols int) {
	if o.Transposed {
		return o.Matrix.Cols, o.Matrix.Rows
	}
	return o.Matrix.Rows, o.Matrix.Cols
}

func (o Operand) slice(i, j, rows, cols int) Operand {
	if o.Transposed {
		return Operand{o.Matrix.slice(j, i, cols, rows), true}
	}
	return Operand{o.Matrix.slice(i, j, rows, cols), false}
}

// packing is the job of filling a panel.
type packing struct {
	dst panel
	src Operand
}

func (e *Engine) packed(b *buffer, src Operand) panel {
	rows, cols := src.dims()
	dst := e.newPanel(b, rows, cols)
	start(e, &e.jobs.packing, packing{dst, src}, ceil(rows, taskRows), memoryCost*rows*cols)
	return dst
}

func (p *packing) run(e *Engine, _, task int) {
	rows, cols := p.src.dims()
	i := task * taskRows
	src := p.src.slice(i, 0, min(taskRows, rows-i), cols)
	if src.Transposed {
		e.packTransposed(p.dst.below(i), src.Matrix)
	} else {
		e.move(p.dst.below(i), src.Matrix, toPanel)
	}
}

// Transpose sets dst to srcᵀ.
func (e *Engine) Transpose(dst, src Matrix) {
	const block = 64
	src.require(dst.Cols, dst.Rows)
	dst.require(src.Cols, src.Rows)
	for j := 0; j < src.Cols; j += block {
		for i := 0; i < src.Rows; i += block {
			rows, cols := min(block, src.Rows-i), min(block, src.Cols-j)
			e.transpose(dst.slice(j, i, cols, rows), src.slice(i, j, rows, cols))
		}
	}
}
