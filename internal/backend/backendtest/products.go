package backendtest

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/lgm-gpu/lgm/internal/backend"
)

func (c *trial) transfer() {
	for _, shape := range [][2]int{{c.n, c.n}, {c.n, c.other()}, {c.other(), c.n}, {1, c.n}} {
		a := c.general(shape[0], shape[1])
		m := c.upload(a)
		if rows, cols := m.Dims(); [2]int{rows, cols} != shape {
			c.Fatalf("Dims are %d×%d, want %v", rows, cols, shape)
		}
		c.checkMatrix("round trip", c.download(m), a, 0)
	}

	a := c.general(c.n, c.n)
	got, want := unset(c.n), make([]float64, c.n)
	for i := range want {
		want[i] = a.At(i, i)
	}
	c.device.Diagonal(got, c.upload(poisoned(a)))
	c.checkVector("Diagonal", got, want, 0)
}

// design is a backend's Design beside the values that it was made from.
type design struct {
	handle  backend.Design
	values  *mat.Dense
	pairing backend.Pairing
}

func (c *trial) design(n, p int, pairing backend.Pairing, origin float64) design {
	values := c.vector(n * p)
	floats.AddConst(origin, values)
	d := design{c.device.NewDesign(n, p, values, pairing), mat.NewDense(n, p, slices.Clone(values)), pairing}
	c.Cleanup(d.handle.Free)
	copy(values, unset(n*p))
	if gotN, gotP := d.handle.Dims(); gotN != n || gotP != p {
		c.Fatalf("Dims are %d×%d, want %d×%d", gotN, gotP, n, p)
	}
	return d
}

func (d design) pair(x, y float64) float64 {
	if d.pairing == backend.Product {
		return x * y
	}
	return (x - y) * (x - y)
}

func (d design) gram(e design, w []float64) *mat.Dense {
	return tabulate(d.values.RawMatrix().Rows, e.values.RawMatrix().Rows, func(i, j int) (sum float64) {
		x, y := d.values.RawRowView(i), e.values.RawRowView(j)
		for k := range w {
			sum += w[k] * d.pair(x[k], y[k])
		}
		return sum
	})
}

// forDesigns lets first the rows and then the columns reach the trial's size.
// Far from the origin, an expanded square would keep no correct digit.
func (c *trial) forDesigns(test func(name string, x design, origin float64)) {
	for _, shape := range [][2]int{{c.n, 1}, {c.n, 2}, {c.n, 19}, {5, c.n}, {3, 8*c.n + 1}} {
		n, p := shape[0], shape[1]
		name := fmt.Sprintf("%d×%d ", n, p)
		test(name+"products", c.design(n, p, backend.Product, 0), 0)
		origin := 1e8 * float64(p%2)
		test(name+fmt.Sprint("differences about ", origin), c.design(n, p, backend.SquaredDifference, origin), origin)
	}
}

func (c *trial) gram() {
	c.forDesigns(func(name string, x design, origin float64) {
		n, p := x.values.Dims()
		tolerance := roundoff * math.Sqrt(float64(p))
		w := c.vector(p)
		w[0] = -math.Abs(w[0])
		if p > 2 {
			w[p/2] = 0
		}

		square := c.blank(n, n)
		c.device.Gram(square, x.handle, x.handle, w)
		c.checkLower(name, square, x.gram(x, w), tolerance)
		if x.pairing == backend.SquaredDifference {
			diagonal := unset(n)
			c.device.Diagonal(diagonal, square)
			c.checkVector(name+", distance of a row from itself", diagonal, make([]float64, n), 0)
		}

		// A second design of the same height must still fill both triangles.
		height := n
		if p != 2 {
			height = n/2 + 4
		}
		y := c.design(height, p, x.pairing, origin)
		cross := c.blank(n, height)
		c.device.Gram(cross, x.handle, y.handle, w)
		c.checkMatrix(name+", two designs", c.download(cross), x.gram(y, w), tolerance)
	})
}

func (c *trial) gramAdjoint() {
	c.forDesigns(func(name string, x design, _ float64) {
		n, p := x.values.Dims()
		a := c.general(n, n)
		want := make([]float64, p)
		for i := range n {
			for j := range n {
				weight, u, v := a.At(max(i, j), min(i, j)), x.values.RawRowView(i), x.values.RawRowView(j)
				for k := range want {
					want[k] += weight * x.pair(u[k], v[k])
				}
			}
		}
		got := unset(p)
		c.device.GramAdjoint(got, c.upload(poisoned(a)), x.handle)
		c.checkVector(name, got, want, roundoff*float64(n))
	})
}

func (c *trial) mul() {
	for index, shape := range [][3]int{{c.n, c.n, c.n}, {c.n, c.other(), 3}, {c.other(), 1, c.n}} {
		rows, cols, inner := shape[0], shape[1], shape[2]
		for variant := range 4 {
			transposeA, transposeB := variant&1 != 0, variant&2 != 0
			alpha, beta := []float64{1, -0.75}[index%2], []float64{0, 1, -0.5}[(index+variant)%3]
			a, b, old := c.general(rows, inner), c.general(inner, cols), c.general(rows, cols)
			var product mat.Dense
			product.Mul(a, b)
			want := tabulate(rows, cols, func(i, j int) float64 { return alpha*product.At(i, j) + beta*old.At(i, j) })

			dst := c.blank(rows, cols)
			if beta != 0 {
				c.overwrite(dst, old)
			}
			c.device.Mul(dst, alpha, c.operand(a, transposeA), transposeA, c.operand(b, transposeB), transposeB, beta)
			name := fmt.Sprintf("inner %d, transposes %t and %t, beta %v", inner, transposeA, transposeB, beta)
			c.checkMatrix(name, c.download(dst), want, roundoff*math.Sqrt(float64(inner)))
		}
	}

	a := c.general(c.other(), c.n)
	var want mat.Dense
	want.Mul(a.T(), a)
	both, dst := c.upload(a), c.blank(c.n, c.n)
	c.device.Mul(dst, 1, both, true, both, false, 0)
	c.checkMatrix("AᵀA", c.download(dst), &want, roundoff*math.Sqrt(float64(c.n)))
}

func (c *trial) operand(a mat.Matrix, transpose bool) backend.Matrix {
	if transpose {
		return c.upload(a.T())
	}
	return c.upload(a)
}
