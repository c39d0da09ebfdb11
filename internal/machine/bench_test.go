package machine

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/lgm-gpu/lgm/internal/dense"
	"github.com/lgm-gpu/lgm/internal/formula"
	"github.com/lgm-gpu/lgm/internal/isa"
	"github.com/lgm-gpu/lgm/internal/team"
)

// expQuad returns d² and exp(s1 d²), for points in a plane.
func (p *listing) expQuad() (square, decay int) {
	dx := p.two(formula.Sub, p.in(formula.Row, 0), p.in(formula.Col, 0))
	dy := p.two(formula.Sub, p.in(formula.Row, 1), p.in(formula.Col, 1))
	square = p.two(formula.Add, p.two(formula.Mul, dx, dx), p.two(formula.Mul, dy, dy))
	return square, p.one(formula.Exp, p.two(formula.Mul, p.in(formula.Scalar, 1), square))
}

func assembly() *formula.Program {
	var p listing
	_, decay := p.expQuad()
	jitter := p.two(formula.Mul, p.in(formula.Scalar, 2), p.in(formula.Eye, 0))
	p.Stores = []int{p.two(formula.Add, p.two(formula.Mul, p.in(formula.Scalar, 0), decay), jitter)}
	return &p.Program
}

func scaling() *formula.Program {
	var p listing
	outer := p.two(formula.Mul, p.in(formula.Row, 0), p.in(formula.Col, 0))
	p.Stores = []int{p.two(formula.Add, p.two(formula.Mul, outer, p.in(formula.Cell, 0)), p.in(formula.Eye, 0))}
	return &p.Program
}

// contraction forms a cotangent, and sums it against both derivatives of assembly.
func contraction() *formula.Program {
	var p listing
	outer := func(i, j int) int { return p.two(formula.Mul, p.in(formula.Row, i), p.in(formula.Col, j)) }
	weight := p.two(formula.Sub, p.two(formula.Add, outer(2, 1), outer(1, 2)), p.two(formula.Mul, outer(0, 0), p.in(formula.Cell, 0)))
	weight = p.two(formula.Mul, weight, p.two(formula.Sub, p.number(2), p.in(formula.Eye, 0)))
	square, decay := p.expQuad()
	inner := p.two(formula.Chain, p.two(formula.Chain, weight, p.in(formula.Scalar, 0)), decay)
	p.Sums = []int{p.two(formula.Chain, weight, decay), p.two(formula.Chain, inner, square)}
	return &p.Program
}

func poisson() *formula.Program {
	var p listing
	eta, y := p.two(formula.Add, p.in(formula.Row, 0), p.in(formula.Scalar, 0)), p.in(formula.Row, 1)
	mean := p.one(formula.Exp, eta)
	p.Stores = []int{p.two(formula.Sub, y, mean), mean}
	p.Sums = []int{p.two(formula.Sub, p.two(formula.Chain, y, eta), mean)}
	return &p.Program
}

func bernoulli() *formula.Program {
	var p listing
	eta, y := p.in(formula.Row, 0), p.in(formula.Row, 1)
	mean := p.one(formula.InvLogit, eta)
	p.Stores = []int{p.two(formula.Sub, y, mean), p.two(formula.Mul, mean, p.one(formula.InvLogit, p.one(formula.Neg, eta)))}
	p.Sums = []int{p.two(formula.Sub, p.two(formula.Chain, y, eta), p.one(formula.Log1pExp, eta))}
	return &p.Program
}

func studentT() *formula.Program {
	var p listing
	x := p.one(formula.Exp, p.in(formula.Row, 0))
	ratio := p.two(formula.Div, p.two(formula.Mul, x, x), p.one(formula.Abs, p.in(formula.Scalar, 0)))
	p.Stores = []int{x, p.two(formula.Div, ratio, p.two(formula.Add, p.number(1), ratio))}
	p.Sums = []int{p.two(formula.Mul, p.number(-2.5), p.one(formula.Log1p, ratio))}
	return &p.Program
}

func power() *formula.Program {
	var p listing
	p.Stores = []int{p.two(formula.Pow, p.one(formula.Abs, p.in(formula.Row, 0)), p.in(formula.Scalar, 0))}
	return &p.Program
}

type namedProgram struct {
	name    string
	program *formula.Program
}

func BenchmarkVector(b *testing.B) {
	for _, test := range []namedProgram{{"poisson", poisson()}, {"bernoulli", bernoulli()}, {"student_t", studentT()}, {"pow", power()}} {
		for _, n := range []int{1, 100, 911, 6000} {
			b.Run(fmt.Sprintf("%s/n=%d", test.name, n), func(b *testing.B) {
				m, arrays, sums := New(test.program), randomArrays(rand.New(rand.NewPCG(1, 1)), 4, n), make([]float64, 1)
				for b.Loop() {
					m.Run(n, arrays[0], arrays[:2], arrays[2:], sums)
				}
			})
		}
	}
}

// BenchmarkTriangle runs on one thread, beside a copy of the same elements.
func BenchmarkTriangle(b *testing.B) {
	for _, n := range []int{100, 911, 3206} {
		shape := Shape{Height: n, Width: n, Stride: dense.Stride(n), Triangle: true}
		source, target := dense.Aligned(shape.Stride*n), dense.Aligned(shape.Stride*n)
		for i := range source {
			source[i], target[i] = 1, 1
		}
		vectors := randomArrays(rand.New(rand.NewPCG(1, 1)), 3, n)
		operands := &Operands{
			Scalars: []float64{1.5, -0.5, 0.01}, Rows: vectors, Cols: vectors,
			Cells: [][]float64{source}, Stores: [][]float64{target}, Sums: make([]float64, 2),
		}
		b.Run(fmt.Sprint("copy/n=", n), func(b *testing.B) {
			for b.Loop() {
				for j := range n {
					copy(target[j*shape.Stride+j:j*shape.Stride+n], source[j*shape.Stride+j:])
				}
			}
		})
		for _, test := range []namedProgram{{"scaling", scaling()}, {"assembly", assembly()}, {"contraction", contraction()}} {
			b.Run(fmt.Sprintf("%s/n=%d", test.name, n), func(b *testing.B) {
				m := NewMatrix(test.program, isa.Best(), team.New(1))
				for b.Loop() {
					m.Run(shape, operands)
				}
			})
		}
	}
}
