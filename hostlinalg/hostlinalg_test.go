package hostlinalg

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/blas"

	"github.com/lgm-gpu/lgm/internal/isa"
)

// call runs a routine on its own copy of an operand, and returns its verdict.
type call func(impl Implementation, operand []float64) bool

// compare wants plain gonum's result in every element, so that whatever gonum
// leaves alone, here often NaN, must be left alone too.
func compare(t *testing.T, name string, operand []float64, routine call) {
	t.Helper()
	want := slices.Clone(operand)
	wantOK := routine(Implementation{}, want)
	for _, level := range isa.Available() {
		got := slices.Clone(operand)
		if ok := routine(newAt(level, 2), got); ok != wantOK {
			t.Errorf("%s on %v: ok is %v", name, level, ok)
		}
		for i := 0; wantOK && i < len(want); i++ {
			if math.IsNaN(got[i]) != math.IsNaN(want[i]) || math.Abs(got[i]-want[i]) > 1e-12 {
				t.Errorf("%s on %v: element %d is %v, want %v", name, level, i, got[i], want[i])
				break
			}
		}
	}
}

// random returns a matrix of the shortest length, with NaN between its rows.
func random(rows, cols int) (a []float64, stride int) {
	source, stride := rand.New(rand.NewPCG(uint64(rows), uint64(cols))), cols+3
	a = make([]float64, max(0, (rows-1)*stride+cols))
	for i := range a {
		if a[i] = 2*source.Float64() - 1; i%stride >= cols {
			a[i] = math.NaN()
		}
	}
	return a, stride
}

// definite returns one triangle of a positive definite matrix, and NaN elsewhere.
func definite(ul blas.Uplo, n int) (a []float64, stride int) {
	a, stride = random(n, n)
	for i := range n {
		a[i*stride+i] += 2 + 2*math.Sqrt(float64(n))
		for j := range n {
			if j != i && (j < i) == (ul == blas.Upper) {
				a[i*stride+j] = math.NaN()
			}
		}
	}
	return a, stride
}

func TestTriangularRoutines(t *testing.T) {
	for _, n := range []int{0, 1, 2, 3, 4, 5, 8, 9, 15, 16, 17, 23, 24, 25, 47, 49, 100, 191, 192, 193, 241, 397} {
		for _, ul := range []blas.Uplo{blas.Upper, blas.Lower} {
			name := fmt.Sprintf("(%c, n=%d)", ul, n)
			a, lda := definite(ul, n)
			x, _ := random(1, n)
			factor := func(impl Implementation, a []float64) bool { return impl.Dpotrf(ul, n, a, lda) }
			inverse := func(impl Implementation, a []float64) bool { return impl.Dpotri(ul, n, a, lda) }
			triangular := func(impl Implementation, a []float64) bool { return impl.Dtrtri(ul, blas.NonUnit, n, a, lda) }

			compare(t, "Dpotrf"+name, a, factor)
			for _, beta := range []float64{0, -2} {
				compare(t, "Dsymv"+name, x, func(impl Implementation, y []float64) bool {
					impl.Dsymv(ul, n, 0.5, a, lda, x, 1, beta, y, 1)
					return true
				})
			}
			compare(t, "Dpotrs"+name, x, func(impl Implementation, b []float64) bool {
				impl.Dpotrs(ul, n, 1, a, lda, b, 1)
				return true
			})
			if n == 0 {
				continue
			}
			a[len(a)-1] *= -1
			compare(t, "Dpotri"+name, a, inverse)
			compare(t, "Dtrtri"+name, a, triangular)
			a[len(a)-1] = 0
			compare(t, "singular Dpotrf"+name, a, factor)
			compare(t, "singular Dpotri"+name, a, inverse)
			compare(t, "singular Dtrtri"+name, a, triangular)
		}
	}
}

func TestDgemm(t *testing.T) {
	stored := func(trans blas.Transpose, rows, cols int) ([]float64, int) {
		if trans == blas.NoTrans {
			return random(rows, cols)
		}
		return random(cols, rows)
	}
	shapes := [][3]int{{0, 3, 2}, {5, 4, 0}, {200, 99, 7}, {30, 211, 401}}
	for n := 1; n <= 26; n++ {
		shapes = append(shapes, [3]int{n%9 + 1, n, n%5 + 1}, [3]int{8, n, 27 - n})
	}
	for _, shape := range shapes {
		m, n, k := shape[0], shape[1], shape[2]
		for form := range 12 {
			forms := []blas.Transpose{blas.NoTrans, blas.Trans}
			tA, tB, beta := forms[form%2], forms[form/2%2], []float64{0, 1, -0.5}[form/4]
			a, lda := stored(tA, m, k)
			b, ldb := stored(tB, k, n)
			c, ldc := random(m, n)
			for i := 0; beta == 0 && i < len(c); i++ {
				c[i] = math.NaN()
			}
			compare(t, fmt.Sprintf("Dgemm(%c, %c, %v, beta=%v)", tA, tB, shape, beta), c, func(impl Implementation, c []float64) bool {
				impl.Dgemm(tA, tB, m, n, k, 0.75, a, lda, b, ldb, beta, c, ldc)
				return true
			})
		}
	}
}

func TestInvalidArgumentsPanicAsInGonum(t *testing.T) {
	a := make([]float64, 9)
	for name, routine := range map[string]func(Implementation){
		"short matrix":  func(impl Implementation) { impl.Dpotrf(blas.Upper, 4, a, 4) },
		"small stride":  func(impl Implementation) { impl.Dpotri(blas.Lower, 3, a, 2) },
		"bad triangle":  func(impl Implementation) { impl.Dtrtri(blas.All, blas.NonUnit, 3, a, 3) },
		"short vector":  func(impl Implementation) { impl.Dsymv(blas.Upper, 3, 1, a, 3, a[:2], 1, 0, a, 1) },
		"short right":   func(impl Implementation) { impl.Dpotrs(blas.Upper, 3, 1, a, 3, a[:2], 1) },
		"bad transpose": func(impl Implementation) { impl.Dgemm(0, blas.NoTrans, 3, 3, 3, 1, a, 3, a, 3, 0, a, 3) },
	} {
		message := func(impl Implementation) (recovered any) {
			defer func() { recovered = recover() }()
			routine(impl)
			return nil
		}
		if got, want := message(New(1)), message(Implementation{}); got != want || got == nil {
			t.Errorf("%s: the panic is %v, want %v", name, got, want)
		}
	}
}
