package graph

import (
	"fmt"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/formula"
)

// Matrix is a covariance, or a cross-covariance, whose elementwise operations
// are fused into one kernel.
type Matrix struct {
	root *Node
	// Stored is how many matrices of its size the kernel reads.
	Stored int
	// DesignValues is how many covariate values its Gram sums read.
	DesignValues int
}

// NewMatrix adds what the matrix root reads to the plan.
func NewMatrix(plan *Plan, root *Node) *Matrix {
	m := &Matrix{root: root}
	f, _ := m.lower()
	plan.needInputs(f.inputs)
	for _, in := range f.inputs {
		if in.op != formula.Cell {
			continue
		}
		m.Stored++
		switch in.node.Kind {
		case GramOf:
			plan.Need(in.node.Args[2])
			m.DesignValues += in.node.Args[0].Len()
		case External:
			plan.Need(in.node.Args...)
		}
	}
	return m
}

func (m *Matrix) lower() (*fusion, formula.Expr) {
	f := &fusion{}
	return f, f.lowering(
		func(n *Node) bool { return n.Rank == 2 },
		func(n *Node) formula.Expr {
			switch n.Kind {
			case LeftOf:
				return f.read(formula.Row, n.Args[0])
			case RightOf:
				return f.read(formula.Col, n.Args[0])
			case Identity:
				return f.Input(formula.Eye, 0)
			}
			return f.read(formula.Cell, n)
		})(m.root)
}

// Assembler evaluates a Matrix on a backend, at the point on a tape.
type Assembler struct {
	tape    *Tape
	backend backend.Backend
	fusion  *fusion
	root    formula.Expr
	domain  backend.Domain
	frame   *frame
	args    backend.Args
	stored  []*storedMatrix
	first   int // the first column assembled
	kernel  backend.Kernel
	target  [1]backend.Matrix
	sum     [1]float64
}

// storedMatrix is a matrix that the kernel reads.
type storedMatrix struct {
	input
	matrix  backend.Matrix
	x, y    backend.Design
	current bool // it holds a constant that is already computed
}

// Square prepares the lower triangle of the symmetric n×n matrix m.
func (m *Matrix) Square(t *Tape, b backend.Backend, n int) *Assembler {
	return m.on(t, b, backend.Triangle, n, n)
}

// Block prepares rows×cols blocks of the cross-covariance m, which may read no
// stored matrices but Gram sums. Call Seek before Assemble.
func (m *Matrix) Block(t *Tape, b backend.Backend, rows, cols int) *Assembler {
	return m.on(t, b, backend.Rectangle, rows, cols)
}

func (m *Matrix) on(t *Tape, b backend.Backend, domain backend.Domain, rows, cols int) *Assembler {
	a := &Assembler{tape: t, backend: b, domain: domain, args: backend.Args{Height: rows, Width: cols}}
	a.fusion, a.root = m.lower()
	a.frame = t.newFrame(a.fusion.slots, a.fusion.inputs)
	a.kernel = b.Compile(a.fusion.Program([]formula.Expr{a.root}, nil), domain)
	a.args.Cells = make([]backend.Matrix, a.fusion.slots[formula.Cell])
	a.args.Cols = make([][]float64, len(a.frame.cols))
	for _, in := range a.fusion.inputs {
		if in.op != formula.Cell {
			continue
		}
		s := &storedMatrix{input: in, matrix: b.NewMatrix(rows, cols)}
		if in.node.Kind == GramOf {
			x := in.node.Args[0]
			s.x = b.NewDesign(x.Rows, x.Cols, x.Values, in.node.Pairing)
			s.y = s.x
		}
		a.args.Cells[in.slot] = s.matrix
		a.stored = append(a.stored, s)
	}
	return a
}

// Seek moves a Block to the columns from first on, which must all exist.
func (a *Assembler) Seek(first int) {
	a.first = first
	for _, s := range a.stored {
		if s.y != s.x {
			s.y.Free()
		}
		y, width := s.node.Args[1], a.args.Width
		s.y = a.backend.NewDesign(width, y.Cols, y.Values[first*y.Cols:(first+width)*y.Cols], s.node.Pairing)
		s.current = false
	}
}

// Assemble sets dst to the matrix. Only a user's Go code can make it fail.
func (a *Assembler) Assemble(dst backend.Matrix) error {
	for _, s := range a.stored {
		switch {
		case s.current:
		case s.node.Kind == GramOf:
			a.backend.Gram(s.matrix, s.x, s.y, a.tape.Value(s.node.Args[2]))
		case s.node.Kind == External:
			values, err := s.node.Code.Value(a.externalArgs(s.node), a.args.Height)
			if err != nil {
				return fmt.Errorf("the covariance written in Go: %w", err)
			}
			a.backend.Upload(s.matrix, values)
		default:
			a.backend.Upload(s.matrix, s.node.Values)
		}
		s.current = !s.node.Active
	}
	a.store(a.kernel, dst, nil)
	return nil
}

func (a *Assembler) externalArgs(n *Node) [][]float64 {
	args := make([][]float64, len(n.Args))
	for k, arg := range n.Args {
		args[k] = append([]float64(nil), a.tape.Value(arg)...)
	}
	return args
}

// store runs a kernel that has one store.
func (a *Assembler) store(k backend.Kernel, dst backend.Matrix, sums []float64) {
	a.target[0] = dst
	a.run(k, a.target[:], sums)
}

func (a *Assembler) run(k backend.Kernel, stores []backend.Matrix, sums []float64) {
	a.frame.load()
	windowOf(a.args.Cols, a.frame.cols, a.first, a.args.Width, 0)
	a.args.Scalars, a.args.Rows, a.args.Stores, a.args.Sums = a.frame.scalars, a.frame.rows, stores, sums
	a.backend.Map(k, &a.args)
}

// grow makes room for the spare inputs taken since the assembler was made.
func (a *Assembler) grow() {
	slots, f := a.fusion.slots, a.frame
	f.scalars, f.sources = grown(f.scalars, slots[formula.Scalar]), grown(f.sources, slots[formula.Scalar])
	f.rows, f.cols = grown(f.rows, slots[formula.Row]), grown(f.cols, slots[formula.Col])
	a.args.Cols, a.args.Cells = grown(a.args.Cols, slots[formula.Col]), grown(a.args.Cells, slots[formula.Cell])
}

func grown[T any](s []T, size int) []T { return append(s, make([]T, size-len(s))...) }

// Asymmetry returns Σ |Kᵢⱼ - Kⱼᵢ| over the triangle, for a Square just assembled
// whose stored matrices are symmetric.
func (a *Assembler) Asymmetry() float64 {
	f := a.fusion
	mirror := map[formula.Expr]formula.Expr{}
	for _, in := range f.inputs {
		switch in.op {
		case formula.Row:
			mirror[in.expr] = f.read(formula.Col, in.node)
		case formula.Col:
			mirror[in.expr] = f.read(formula.Row, in.node)
		}
	}
	gap := f.Unary(formula.Abs, f.Sub(a.root, f.Substitute(a.root, mirror)))
	a.grow()
	a.frame.attach(f.inputs, a.tape.Value)
	a.run(a.backend.Compile(f.Program(nil, []formula.Expr{gap}), a.domain), nil, a.sum[:])
	return a.sum[0]
}
