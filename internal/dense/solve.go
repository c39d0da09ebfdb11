package dense

// solveBlock is the side of the diagonal blocks that one thread solves alone.
const solveBlock = 192

// solving is the job of replacing the padded vector x by L⁻¹x or L⁻ᵀx.
type solving struct {
	l Operand
	x []float64
}

// Solve sets y = (LLᵀ)⁻¹ x.
func (e *Engine) Solve(y []float64, l Matrix, x []float64) {
	n := l.Rows
	l.require(n, n)
	work := e.padded(&e.in, x[:n])
	for j := 0; j < n; j += solveBlock {
		e.solveColumns(l, false, j, work)
	}
	for j := (ceil(n, solveBlock) - 1) * solveBlock; j >= 0; j -= solveBlock {
		e.solveColumns(l, true, j, work)
	}
	copy(y[:n], work)
}

// solveColumns does the part of a substitution that reads one block column.
func (e *Engine) solveColumns(l Matrix, transposed bool, j int, x []float64) {
	cols := min(solveBlock, l.Rows-j)
	below := Operand{l.slice(j+cols, j, l.Rows-j-cols, cols), transposed}
	if transposed {
		e.swept(sweeping{a: below, alpha: -1, x: x[j+cols:], y: x[j:]})
	}
	start(e, &e.jobs.solving, solving{Operand{l.slice(j, j, cols, cols), transposed}, x[j:]}, 1, 0)
	if !transposed {
		e.swept(sweeping{a: below, alpha: -1, x: x[j:], y: x[j+cols:]})
	}
}

func (s *solving) run(e *Engine, _, _ int) {
	l := s.l.Matrix
	j, step := 0, e.lanes
	if s.l.Transposed {
		j, step = e.pad(l.Rows)-e.lanes, -e.lanes
	}
	t := sweep{stride: l.Stride, alpha: -1}
	for ; 0 <= j && j < l.Rows; j += step {
		size := min(e.lanes, l.Rows-j)
		corner := Matrix{size, size, l.Stride, l.Data[j*l.Stride+j:]}
		t.a, t.rows = corner.Data[size:], l.Rows-j-size
		if s.l.Transposed && t.rows > 0 {
			t.x, t.sums = s.x[j+size:], s.x[j:]
			e.gather(&t)
		}
		e.substitute(corner, s.l.Transposed, s.x[j:])
		if !s.l.Transposed && t.rows > 0 {
			t.y, t.weights = s.x[j+size:], s.x[j:]
			e.scatter(&t)
		}
	}
}
