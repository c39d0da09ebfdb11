package compile

import (
	"fmt"
	"math"
	"slices"

	"github.com/lgm-gpu/lgm/internal/formula"
	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/syntax"
)

// Regression is the part of a covariance that is a polynomial of degree 2 or less in
// calls of gram: the prior of an intercept, of slopes, and of products of two columns.
type Regression struct {
	// Plan evaluates the terms' scales and weights.
	Plan    *graph.Plan
	Designs []*Design
	Terms   []Term
	// Higher says that the polynomial has terms of a higher degree, and Other that the
	// covariance has parts of another kind.
	Higher, Other bool
}

// Design is a constant matrix of covariates.
type Design struct {
	X     *graph.Node
	Names []string
	// Scales holds the sd by which standardize divided each column, or is nil.
	Scales []float64
}

// Term is a scalar times at most two Gram sums.
type Term struct {
	Scale   *graph.Node
	Factors []Factor
}

// Factor is gram(X^Power, Weights), with X one of the designs. Only a term's single
// factor can have a power of 2.
type Factor struct {
	Design, Power int
	Weights       *graph.Node
}

// Regression finds the regression that the covariance integrates out.
func (b *Bound) Regression() (*Regression, error) {
	r := &Regression{Plan: &graph.Plan{}}
	_, err := b.rebind(func() {
		e := expansion{binder: b.binder, Regression: r, done: map[*graph.Node][]Term{}}
		r.Terms = e.terms(b.binder.latent.covariance)
		for _, term := range r.Terms {
			r.Plan.Need(term.Scale)
			for _, factor := range term.Factors {
				r.Plan.Need(factor.Weights)
			}
		}
	})
	return r, err
}

// expansion multiplies out a covariance.
type expansion struct {
	*binder
	*Regression
	done map[*graph.Node][]Term
}

func (e *expansion) terms(n *graph.Node) []Term {
	const mostTerms = 1000
	terms, seen := e.done[n]
	if !seen {
		if terms = e.multiplyOut(n); len(terms) > mostTerms {
			fail(e.latent.statement.Pos, "multiplied out, this covariance has more than %d terms", mostTerms)
		}
		e.done[n] = terms
	}
	return terms
}

func (e *expansion) called(n *graph.Node, function string) *syntax.Expr {
	if call := e.origin[n]; call != nil && call.Kind == syntax.Call && call.Text == function {
		return call
	}
	return nil
}

func (e *expansion) multiplyOut(n *graph.Node) []Term {
	const highestPower = 8
	if n.Rank == 0 {
		return []Term{{Scale: n}}
	}
	if call := e.called(n, "gram"); call != nil {
		return e.gramTerm(call)
	}
	if n.Kind == graph.Elementwise && !n.Constant() {
		x, y := n.Args[0], n.Args[len(n.Args)-1]
		times := func(op formula.Op, z *graph.Node) []Term { return []Term{{Scale: graph.Map(op, graph.Number(1), z)}} }
		switch negative := times(formula.Mul, graph.Number(-1)); {
		case n.Op == formula.Add:
			return slices.Concat(e.terms(x), e.terms(y))
		case n.Op == formula.Sub:
			return slices.Concat(e.terms(x), e.product(negative, e.terms(y)))
		case n.Op == formula.Neg:
			return e.product(negative, e.terms(x))
		case n.Op == formula.Mul:
			return e.product(e.terms(x), e.terms(y))
		case n.Op == formula.Div && y.Rank == 0:
			return e.product(e.terms(x), times(formula.Div, y))
		case n.Op == formula.Pow && y.Rank == 0 && y.Constant() && y.At(0) == math.Floor(y.At(0)) && y.At(0) >= 1 && y.At(0) <= highestPower:
			terms := e.terms(x)
			for range int(y.At(0)) - 1 {
				terms = e.product(terms, e.terms(x))
			}
			return terms
		}
	}
	e.Other = true
	return nil
}

func (e *expansion) product(left, right []Term) []Term {
	var terms []Term
	for _, a := range left {
		for _, b := range right {
			factors, degree := slices.Concat(a.Factors, b.Factors), 0
			for _, factor := range factors {
				degree += factor.Power
			}
			if degree > 2 {
				e.Higher = true
				continue
			}
			terms = append(terms, Term{graph.Map(formula.Mul, a.Scale, b.Scale), factors})
		}
	}
	return terms
}

func (e *expansion) gramTerm(call *syntax.Expr) []Term {
	written, power := call.Args[0], 1
	x := e.train.plain(written)
	if !x.Constant() || x.Rank == 0 {
		e.Other = true
		return nil
	}
	if x.Kind == graph.Elementwise && x.Op == formula.Mul && slices.Equal(x.Args[0].Values, x.Args[1].Values) {
		written, x, power = e.origin[x].Args[0], x.Args[0], 2
	}
	design := e.design(x, written)
	k := slices.IndexFunc(e.Designs, func(d *Design) bool { return d.X.Cols == x.Cols && slices.Equal(d.X.Values, x.Values) })
	if k < 0 {
		k, e.Designs = len(e.Designs), append(e.Designs, design)
	}
	return []Term{{graph.Number(1), []Factor{{k, power, graph.Repeat(e.train.vector(call.Args[1]), x.Cols)}}}}
}

func (e *expansion) design(x *graph.Node, written *syntax.Expr) *Design {
	d, raw := &Design{X: x}, x
	if call := e.called(x, "standardize"); call != nil {
		written, raw = call.Args[0], e.train.plain(call.Args[0])
		for k := range x.Cols {
			d.Scales = append(d.Scales, graph.Column(x, k).Args[1].At(0))
		}
	}
	for k := range x.Cols {
		name := columnName(raw, written, k)
		// A function of a matrix inherits its column names, but is another covariate.
		if raw.Kind == graph.Elementwise && raw.ColumnNames != nil {
			name = fmt.Sprintf("%s in %s", name, e.origin[raw])
		}
		d.Names = append(d.Names, name)
	}
	return d
}
