package dense

import (
	"os"
	"slices"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/lgm-gpu/lgm/internal/isa"
	"github.com/lgm-gpu/lgm/internal/team"
)

// fenced copies a matrix to just before a page whose use crashes the test.
func fenced(t *testing.T, m Matrix) Matrix {
	page, size := os.Getpagesize(), 8*len(m.Data)
	end := ceil(size, page) * page
	memory, err := unix.Mmap(-1, 0, end+page, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = unix.Munmap(memory) })
	if err := unix.Mprotect(memory[end:], unix.PROT_NONE); err != nil {
		t.Fatal(err)
	}
	data := unsafe.Slice((*float64)(unsafe.Pointer(&memory[end-size])), len(m.Data))
	copy(data, m.Data)
	return Matrix{m.Rows, m.Cols, m.Stride, data}
}

func TestKernelsStayInsideTheirMatrices(t *testing.T) {
	eachLevel(t, func(t *testing.T, level isa.Level) {
		e := New(level, team.New(1))
		for _, n := range []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 12, 13, 17, 23, 24, 25, 31, 50, 193} {
			plain, guarded := newProblem(n), newProblem(n)
			guarded.a, guarded.work = fenced(t, guarded.a), fenced(t, guarded.work)
			for _, p := range []*problem{plain, guarded} {
				p.solve(e)
				x := e.NewDesign(n, n, p.a.Data, n%2 == 0)
				e.Gram(p.work, x, x, p.x)
				e.GramAdjoint(p.next(), p.work, x)
				e.Mul(p.work, 1, Operand{p.a, true}, Operand{p.a, true}, 1)
				e.Transpose(p.a, p.work)
			}
			if !slices.Equal(plain.results, guarded.results) || !slices.Equal(plain.a.Data, guarded.a.Data) {
				t.Errorf("n = %d: the results depend on where the matrices are", n)
			}
		}
	})
}
