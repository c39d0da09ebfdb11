package dense

import (
	"math"

	"gonum.org/v1/gonum/blas"
	gonumblas "gonum.org/v1/gonum/blas/gonum"
	gonumlapack "gonum.org/v1/gonum/lapack/gonum"
)

// portableLanes makes tiles wide enough to repay a call to gonum, and too small
// for gonum to start goroutines.
const portableLanes = 24

// portable holds the kernels for any processor, on plain gonum. Since gonum is
// row-major, it sees every operand transposed.
type portable struct {
	blas   gonumblas.Implementation
	lapack gonumlapack.Implementation
}

// firstRow returns where column j of the tile starts.
func (t *tile) firstRow(j int) int {
	if t.lower {
		return min(j, t.rows)
	}
	return 0
}

// multiply sets c = alpha a bᵀ + beta c. Where beta is 0, c is not read.
func (p portable) multiply(t *tile) {
	const lanes = portableLanes
	for i := 0; i < t.rows; i += lanes {
		a, rows := t.a[i/lanes*t.sliver:], min(lanes, t.rows-i)
		if i > 0 || !t.lower {
			p.blas.Dgemm(blas.Trans, blas.NoTrans, t.cols, rows, t.depth, t.alpha, t.b, lanes, a, lanes, t.beta, t.c[i:], t.stride)
			continue
		}
		for j := range t.cols {
			p.blas.Dgemm(blas.Trans, blas.NoTrans, 1, rows-j, t.depth, t.alpha, t.b[j:], lanes, a[j:], lanes, t.beta, t.c[j*t.stride+j:], t.stride)
		}
	}
}

// distance is multiply for one sliver, with extra[k] (a[i,k] - b[j,k])² in
// place of each product.
func (portable) distance(t *tile) {
	for j := range t.cols {
		for i := t.firstRow(j); i < t.rows; i++ {
			sum := 0.0
			for k, weight := range t.extra[:t.depth] {
				d := t.a[k*portableLanes+i] - t.b[k*portableLanes+j]
				sum += weight * (d * d)
			}
			sum *= t.alpha
			if t.beta != 0 {
				sum += t.beta * t.c[j*t.stride+i]
			}
			t.c[j*t.stride+i] = sum
		}
	}
}

// solve replaces X, the lanes columns that follow the depth of a, by
// (X - a bᵀ) T⁻ᵀ. T is the lower triangle that follows the depth of b, and
// extra holds the reciprocals of its diagonal.
func (p portable) solve(t *tile) {
	const lanes = portableLanes
	for i := 0; i < t.rows; i += lanes {
		a := t.a[i/lanes*t.sliver:]
		x := a[t.depth*lanes:]
		p.blas.Dgemm(blas.Trans, blas.NoTrans, lanes, lanes, t.depth, -1, t.b, lanes, a, lanes, 1, x, lanes)
		p.blas.Dtrsm(blas.Left, blas.Upper, blas.Trans, blas.NonUnit, lanes, lanes, 1, t.b[t.depth*lanes:], lanes, x, lanes)
	}
}

// factor replaces X, the lanes columns that follow the depth of b, by the
// Cholesky factor of X - b bᵀ, and sets extra to the reciprocals of its
// diagonal. On failure one of those is not a positive finite number. a is b.
func (p portable) factor(t *tile) {
	const lanes = portableLanes
	x := t.b[t.depth*lanes:]
	p.blas.Dgemm(blas.Trans, blas.NoTrans, lanes, lanes, t.depth, -1, t.b, lanes, t.b, lanes, 1, x, lanes)
	ok := p.lapack.Dpotf2(blas.Upper, lanes, x, lanes)
	for j := range lanes {
		t.extra[j] = 1 / x[j*lanes+j]
	}
	if !ok {
		t.extra[0] = math.NaN()
	}
}

// contract adds Σⱼₖ b[j,k] a[i,k] extra[i,j] to c[i]. extra is laid out like a,
// and c is padded to whole slivers. If lower is set, a lower triangle with zeros
// above it follows the depth of b, and counts too.
func (p portable) contract(t *tile) {
	const lanes = portableLanes
	for i := 0; i < t.rows; i += lanes {
		offset, sums := i/lanes*t.sliver, t.c[i:min(i+lanes, t.rows)]
		for j := range lanes {
			for l, x := range t.extra[offset+j*lanes:][:len(sums)] {
				sums[l] += x * p.blas.Ddot(t.contractedDepth(), t.a[offset+l:], lanes, t.b[j:], lanes)
			}
		}
	}
}

// contractDistance is contract for one sliver, with (a[i,k] - extra[i,j])² in
// place of a[i,k] extra[i,j].
func (portable) contractDistance(t *tile) {
	const lanes = portableLanes
	for i := range t.rows {
		for j := range lanes {
			sum, centre := 0.0, t.extra[j*lanes+i]
			for k := range t.contractedDepth() {
				d := t.a[k*lanes+i] - centre
				sum += t.b[k*lanes+j] * (d * d)
			}
			t.c[i] += sum
		}
	}
}

func (t *tile) contractedDepth() int {
	if t.lower {
		return t.depth + portableLanes
	}
	return t.depth
}

// pack copies c, of any width, into the sliver a, and fills its columns with zeros.
func (portable) pack(t *tile) {
	clear(t.a[:t.cols*portableLanes])
	for j := range t.cols {
		first := t.firstRow(j)
		copy(t.a[j*portableLanes+first:], t.c[j*t.stride:][first:t.rows])
	}
}

// unpack undoes pack.
func (portable) unpack(t *tile) {
	for j := range t.cols {
		first := t.firstRow(j)
		copy(t.c[j*t.stride:][first:t.rows], t.a[j*portableLanes+first:])
	}
}

// scale sets the sliver c to a diag(extra).
func (portable) scale(t *tile) {
	for k, weight := range t.extra[:t.depth] {
		for i := k * portableLanes; i < (k+1)*portableLanes; i++ {
			t.c[i] = weight * t.a[i]
		}
	}
}

// column returns column j of the sweep, and the row at which it starts.
func (s *sweep) column(j int) (values []float64, first int) {
	if s.lower {
		first = j
	}
	if first >= s.rows {
		return nil, s.rows
	}
	return s.a[j*s.stride:][first:s.rows], first
}

// scatter adds alpha a weights to y.
func (p portable) scatter(s *sweep) {
	for j, weight := range s.weights[:portableLanes] {
		values, first := s.column(j)
		p.blas.Daxpy(len(values), s.alpha*weight, values, 1, s.y[first:], 1)
	}
}

// gather adds alpha aᵀx to sums.
func (p portable) gather(s *sweep) {
	for j := range portableLanes {
		values, first := s.column(j)
		s.sums[j] += s.alpha * p.blas.Ddot(len(values), values, 1, s.x[first:], 1)
	}
}

// symmetric does both for a lower triangle, counting the diagonal once.
func (p portable) symmetric(s *sweep) {
	p.scatter(s)
	for j := range min(portableLanes, s.rows) {
		values, first := s.column(j)
		s.sums[j] += s.alpha * p.blas.Ddot(len(values)-1, values[1:], 1, s.x[first+1:], 1)
	}
}

// substitute replaces x by L⁻¹x or L⁻ᵀx, for at most lanes unknowns.
func (p portable) substitute(l Matrix, transposed bool, x []float64) {
	form := blas.Trans
	if transposed {
		form = blas.NoTrans
	}
	p.blas.Dtrsv(blas.Upper, form, blas.NonUnit, l.Rows, l.Data, l.Stride, x, 1)
}

// transpose sets dst to srcᵀ.
func (portable) transpose(dst, src Matrix) {
	for j := range src.Cols {
		for i := range src.Rows {
			dst.Data[i*dst.Stride+j] = src.Data[j*src.Stride+i]
		}
	}
}
