package compile

import (
	"slices"
	"strings"

	"github.com/lgm-gpu/lgm/internal/dist"
	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/syntax"
)

// observation is a likelihood statement, evaluated on some rows.
type observation struct {
	statement *syntax.Statement
	family    *dist.Likelihood
	// args holds the family's arguments, or else the hand-written log likelihood.
	args     []*graph.Node
	locals   map[string]*graph.Node
	response *graph.Node
	rows     int
	// index is the latent element of each row. It is nil for the whole vector.
	index []int
}

func (o *observation) name() string {
	switch e := o.statement.Value; {
	case o.family == nil:
		return "loglik"
	case e.Kind == syntax.Name:
		return e.Text
	default:
		return e.String()
	}
}

// resolve gives every row its latent element, once their number is known.
func (o *observation) resolve(size int) {
	if o.index == nil {
		o.rows, o.index = size, countTo(size)
	}
}

func countTo(n int) []int {
	index := make([]int, n)
	for i := range index {
		index[i] = i
	}
	return index
}

func (b *binder) observe(s *syntax.Statement) *observation {
	if s.Kind == syntax.LogLik {
		o := &observation{statement: s, args: []*graph.Node{b.train.number(s.Value)}}
		o.locate([]*syntax.Expr{s.Value}, o.args)
		return o
	}
	if name := s.Value.Text; s.Value.Kind == syntax.Name && isPriorOnly(s.Law.Text) && !b.options.Simulating &&
		(b.declared[name] != nil || catch(func() { b.train.eval(s.Value) }) != nil) {
		fail(s.Pos, "%s is a prior, and a parameter is declared with it in one line: param %s ~ %s", s.Law.Text, name, s.Law)
	}
	o := b.train.familyOf(s)
	if b.options.Simulating {
		o.locate(s.Law.Args, o.args)
		return o
	}
	if !slices.ContainsFunc(o.args, func(n *graph.Node) bool { return n.OnLatent }) {
		fail(s.Pos, "these observations do not depend on the latent vector; a prior is written: param NAME ~ PRIOR")
	}
	o.response = b.train.vector(s.Value)
	if !o.response.Constant() {
		fail(s.Pos, "the left of ~ must be data, but %s depends on a parameter; a prior is written: param NAME ~ PRIOR", s.Value)
	}
	o.locate(append([]*syntax.Expr{s.Value}, s.Law.Args...), append([]*graph.Node{o.response}, o.args...))
	requireIn(o.response, s.Value, "a response of "+o.family.Name, o.family.Response)
	if most := o.locals[o.family.AtMost]; most != nil {
		if !most.Constant() {
			fail(s.Law.Pos, "%s of %s must be data", o.family.AtMost, o.family.Name)
		}
		for i := range max(o.response.Rows, most.Rows) {
			if o.response.At(i) > most.At(i) {
				fail(s.Pos, "a response of %s cannot exceed %s, which is %v, but %s",
					o.family.Name, o.family.AtMost, most.At(i), describe(o.response, min(i, o.response.Rows-1), s.Value))
			}
		}
	}
	return o
}

// familyOf evaluates the right of an observation's ~.
func (s *scope) familyOf(statement *syntax.Statement) *observation {
	o := &observation{statement: statement}
	o.family = choose(dist.Likelihoods(), func(l *dist.Likelihood) string { return l.Name }, statement.Law, "likelihood")
	o.args, o.locals = lawArguments(statement.Law, o.family.Args, s.number)
	return o
}

// locate finds how many rows there are, and the one latent element of each.
func (o *observation) locate(exprs []*syntax.Expr, nodes []*graph.Node) {
	at := o.statement.Pos
	shape := agree(at, exprs, nodes)
	if shape.Rank == 2 {
		fail(at, "observations must be a vector, but these are %s", shape)
	}
	o.rows = shape.Rows
	var leaves []*graph.Node
	for _, n := range nodes {
		leaves = append(leaves, latentLeaves(n)...)
	}
	if len(leaves) == 0 {
		fail(at, "these observations do not depend on the latent vector")
	}
	elementOf := func(leaf *graph.Node, row int) int {
		if leaf.Index == nil {
			return row
		}
		return leaf.Index[min(row, len(leaf.Index)-1)]
	}
	for _, leaf := range leaves[1:] {
		if o.rows == graph.Open && (leaf.Index != nil || leaves[0].Index != nil) {
			o.rows = 2 // a whole vector and one of its elements: the check below fails
		}
		for row := range max(o.rows, 0) {
			if a, b := elementOf(leaves[0], row), elementOf(leaf, row); a != b {
				fail(at, "this ties observation %d to two latent values, numbers %d and %d. The Laplace approximation here "+
					"needs a diagonal curvature, so each observation may depend on one only; to combine effects, add their covariances",
					row+1, a+1, b+1)
			}
		}
	}
	if leaves[0].Index != nil {
		o.index = make([]int, o.rows)
		for row := range o.index {
			o.index[row] = elementOf(leaves[0], row)
		}
	}
}

func (b *binder) addBlock(o *observation) {
	block := problem.Block{Name: o.name(), Family: o.family, Rows: o.rows}
	columns, names := o.responses()
	idle := unchosen(o.args[0])
	for row := range o.rows {
		if !slices.ContainsFunc(columns, func(n *graph.Node) bool {
			e := element{n, min(row, n.Rows-1)}
			return e.missing() && (o.family != nil || !idle(e))
		}) {
			block.Observed, block.Latent = append(block.Observed, row), append(block.Latent, o.index[row])
		}
	}
	var keep []int
	switch missing := o.rows - len(block.Observed); {
	case missing == o.rows:
		fail(o.statement.Pos, "every value of %s is missing", strings.Join(names, " or "))
	case missing > 0:
		keep = block.Observed
		b.note("%d of %d rows have a missing response (%s); they are left out of the likelihood, and still get latent draws",
			missing, o.rows, strings.Join(names, ", "))
	}
	for _, arg := range o.args {
		b.requireFinite(arg, block.Observed, o.statement.Pos)
	}
	l := o.args[0]
	if o.family != nil {
		b.requireFinite(o.response, keep, o.statement.Pos)
		block.Response = graph.Repeat(o.response, o.rows).Values
		o.locals["y"] = o.response
		l = b.train.expand(o.family.Density, o.locals)
	}
	block.LogLikelihood = graph.NewLogLikelihood(b.problem.Plan, l, keep)
	b.problem.Blocks = append(b.problem.Blocks, block)
}
