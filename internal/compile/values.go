package compile

import (
	"fmt"
	"math"
	"slices"

	"github.com/lgm-gpu/lgm/internal/data"
	"github.com/lgm-gpu/lgm/internal/dist"
	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/syntax"
)

// This file checks the values of constants, and traces a bad one to its cell in
// the data. A value is checked where it is used and not where it is made, since
// it does no harm in a row that is left out.

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

// element is one value of a constant node.
type element struct {
	node *graph.Node
	i    int
}

func (e element) value() float64 { return e.node.At(e.i) }

// parts returns the values from which e was computed.
func (e element) parts() []element {
	n := e.node
	var parts []element
	switch n.Kind {
	case graph.Elementwise:
		for _, arg := range n.Args {
			parts = append(parts, element{arg, min(e.i, arg.Len()-1)})
		}
	case graph.Gathered:
		parts = append(parts, element{n.Args[0], n.Index[e.i]})
	case graph.Stacked:
		parts = append(parts, element{n.Args[e.i%n.Cols], e.i / n.Cols})
	case graph.Joined:
		parts = append(parts, element{n.Args[e.i], 0})
	case graph.Product:
		for k := range n.Args[0].Cols {
			parts = append(parts, element{n.Args[0], e.i*n.Args[0].Cols + k}, element{n.Args[1], k})
		}
	}
	return parts
}

// culprit follows a value that is not finite back to the first that was not.
func (e element) culprit() element {
	for _, part := range e.parts() {
		if !finite(part.value()) {
			return part.culprit()
		}
	}
	return e
}

// missing reports whether e is NaN because the data has no value there.
func (e element) missing() bool {
	if !math.IsNaN(e.value()) {
		return false
	}
	first := e.culprit()
	return first.node.Kind == graph.Given && math.IsNaN(first.value())
}

// cell returns a value in the data from which e was computed, if there is one.
func (e element) cell(seen map[element]bool) (element, bool) {
	if e.node.Source != nil || seen[e] {
		return e, e.node.Source != nil
	}
	seen[e] = true
	for _, part := range e.parts() {
		if cell, ok := part.cell(seen); ok {
			return cell, true
		}
	}
	return e, false
}

func (e element) text() string {
	if e.node.Levels != nil {
		return fmt.Sprintf("%q", e.node.Levels[int(e.value())-1])
	}
	return fmt.Sprint(e.value())
}

// describe says what element i of n, the value of the expression name, is, and
// where in the data that comes from.
func describe(n *graph.Node, i int, name fmt.Stringer) string {
	e := element{n, i}
	cell, found := e.cell(map[element]bool{})
	switch {
	case found && cell == e:
		return fmt.Sprintf("%s is %s at %s", n.Source.Name, e.text(), n.Source.Where(i))
	case found:
		return fmt.Sprintf("%s is %s where %s", name, e.text(), describe(cell.node, cell.i, name))
	case n.Rank > 0:
		return fmt.Sprintf("element %d of %s is %s", i+1, name, e.text())
	}
	return fmt.Sprintf("%s is %s", name, e.text())
}

// requireFinite checks the constants from which n is computed. Unless rows is
// nil, only those elements of the vector n matter, and only the chosen side of an if_else.
func (b *binder) requireFinite(n *graph.Node, rows []int, at syntax.Pos) {
	whole := func(n *graph.Node) {
		n.Walk(func(n *graph.Node) bool {
			if i := slices.IndexFunc(n.Values, func(v float64) bool { return !finite(v) }); i >= 0 {
				b.notFinite(element{n, i}, at)
			}
			return !n.Constant()
		})
	}
	if rows == nil {
		whole(n)
		return
	}
	idle := unchosen(n)
	check := func(e, user element) {
		if !finite(e.value()) && !idle(user) {
			b.notFinite(e, at)
		}
	}
	n.Walk(func(n *graph.Node) bool {
		switch {
		case n.Rank != 1:
			whole(n)
		case n.Constant():
			for _, i := range rows {
				check(element{n, i}, element{n, i})
			}
		case n.Kind == graph.Elementwise:
			return true
		case n.Kind == graph.Product:
			x := n.Args[0]
			for _, i := range rows {
				for k := range x.Cols {
					check(element{x, i*x.Cols + k}, element{n, i})
				}
			}
			whole(n.Args[1])
		default:
			whole(n)
		}
		return false
	})
}

func (b *binder) notFinite(e element, at syntax.Pos) {
	first := e.culprit()
	switch v, written := first.node.Source, b.origin[first.node]; {
	case v != nil && math.IsNaN(first.value()):
		fail(at, "%s has no value at %s; only a response may be missing", v.Name, v.Where(first.i))
	case v != nil:
		fail(at, "%s is infinite at %s", v.Name, v.Where(first.i))
	case written != nil:
		fail(written.Pos, "not a finite number: %s", describe(first.node, first.i, written))
	}
	fail(at, "not a finite number: %s", describe(first.node, first.i, words("a value computed here")))
}

type words string

func (w words) String() string { return string(w) }

// requireIn checks that the constant n, the value of e, lies in a domain, where
// it is finite. It does nothing if n is not constant.
func requireIn(n *graph.Node, e *syntax.Expr, role string, domain dist.Domain) {
	for i, v := range n.Values {
		if finite(v) && !domain.Holds(v) {
			fail(e.Pos, "%s must be %s, but %s", role, domain.Words, describe(n, i, e))
		}
	}
}

// sources returns the variables that n is computed from; with vectorsOnly, those
// that give it a value for each row.
func sources(n *graph.Node, vectorsOnly bool) []*data.Variable {
	var found []*data.Variable
	n.Walk(func(n *graph.Node) bool {
		if vectorsOnly && n.Rank == 0 {
			return false
		}
		if n.Source != nil {
			found = append(found, n.Source)
		}
		return true
	})
	return found
}
