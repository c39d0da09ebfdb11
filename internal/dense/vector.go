package dense

import (
	"math"

	"github.com/lgm-gpu/lgm/internal/vec"
)

// padded copies x into a buffer, with zeros up to whole slivers.
func (e *Engine) padded(b *buffer, x []float64) []float64 {
	data := b.take(e.pad(len(x)))
	clear(data[copy(data, x):])
	return data
}

// sweeping is the job y += alpha op(a) x, for padded vectors. Unless a is lower
// triangular, its columns are whole slivers. Each task owns a span of y.
type sweeping struct {
	a     Operand
	lower bool
	alpha float64
	x, y  []float64
	span  int
}

func (e *Engine) swept(s sweeping) {
	rows, cols := s.a.dims()
	if rows == 0 || cols == 0 {
		return
	}
	shares := e.team.Size()
	if s.lower && shares > 1 {
		shares *= 4
	}
	s.span = e.pad(ceil(rows, shares))
	start(e, &e.jobs.sweeping, s, ceil(rows, s.span), memoryCost*rows*cols)
}

func (s *sweeping) run(e *Engine, _, task int) {
	a, first := s.a.Matrix, task*s.span
	top, bottom, left, right := first, min(first+s.span, a.Rows), 0, a.Cols
	if s.a.Transposed {
		top, bottom, left, right = 0, a.Rows, first, min(first+s.span, a.Cols)
	}
	t := sweep{stride: a.Stride, alpha: s.alpha}
	for j := left; j < right && (j < bottom || !s.lower); j += e.lanes {
		if t.lower = s.lower && j >= top; t.lower {
			top = j
		}
		t.a, t.rows = a.Data[j*a.Stride+top:], bottom-top
		if s.a.Transposed {
			t.x, t.sums = s.x[top:], s.y[j:]
			e.gather(&t)
		} else {
			t.y, t.weights = s.y[top:], s.x[j:]
			e.scatter(&t)
		}
	}
}

// MulVec sets y = a x. Here and in the other matrix-vector routines y may be x.
func (e *Engine) MulVec(y []float64, a Operand, x []float64) {
	rows, cols := a.dims()
	m := a.Matrix
	m.require(m.Rows, m.Cols)
	in, out := e.padded(&e.in, x[:cols]), e.out.zeros(e.pad(rows))
	whole := m.Cols / e.lanes * e.lanes
	e.swept(sweeping{a: Operand{m.slice(0, 0, m.Rows, whole), a.Transposed}, alpha: 1, x: in, y: out})
	for j := whole; j < m.Cols && m.Rows > 0; j++ {
		if a.Transposed {
			out[j] = vec.Dot(m.Column(j), in[:cols])
		} else {
			vec.Axpy(in[j], m.Column(j), out[:rows])
		}
	}
	copy(y[:rows], out)
}

// MulLower is MulVec for a lower triangle or its transpose.
func (e *Engine) MulLower(y []float64, l Operand, x []float64) {
	n := l.Matrix.Rows
	l.Matrix.require(n, n)
	in, out := e.padded(&e.in, x[:n]), e.out.zeros(e.pad(n))
	e.swept(sweeping{a: l, lower: true, alpha: 1, x: in, y: out})
	copy(y[:n], out)
}

// symmetricSweep is the job of a symmetric product. Each task takes an equal
// area of the triangle and has its own sums, as they reach beyond its columns.
type symmetricSweep struct {
	a       Matrix
	x, sums []float64
	groups  int
}

// MulSymmetric sets y = a x, reading the lower triangle of a once.
func (e *Engine) MulSymmetric(y []float64, a Matrix, x []float64) {
	n := a.Rows
	a.require(n, n)
	s := symmetricSweep{a: a, x: e.padded(&e.in, x[:n]), groups: 1}
	for s.groups < 16 && n >= 384*s.groups {
		s.groups *= 2
	}
	s.sums = e.out.take(s.groups * len(s.x))
	start(e, &e.jobs.symmetric, s, s.groups, memoryCost*n*n/2)
	copy(y[:n], s.sums)
	for group := 1; group < s.groups; group++ {
		first := s.firstColumn(e, group)
		vec.Axpy(1, s.sums[group*len(s.x):][first:n], y[first:n])
	}
}

func (s *symmetricSweep) firstColumn(e *Engine, group int) int {
	n := s.a.Rows
	return e.pad(n - int(float64(n)*math.Sqrt(1-float64(group)/float64(s.groups))))
}

func (s *symmetricSweep) run(e *Engine, _, group int) {
	first, last := s.firstColumn(e, group), s.firstColumn(e, group+1)
	y := s.sums[group*len(s.x):][:len(s.x)]
	clear(y[first:])
	t := sweep{stride: s.a.Stride, lower: true, alpha: 1}
	for j := first; j < last; j += e.lanes {
		t.a, t.rows = s.a.Data[j*t.stride+j:], s.a.Rows-j
		t.x, t.weights, t.y, t.sums = s.x[j:], s.x[j:], y[j:], y[j:]
		e.symmetric(&t)
	}
}
