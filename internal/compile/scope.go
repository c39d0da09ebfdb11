package compile

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/lgm-gpu/lgm/internal/data"
	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/syntax"
)

// scope evaluates expressions on one set of rows: those of the training data, or
// new ones. Whatever is not a row (a weight, a length scale, a mean, a size) is
// always evaluated in the training scope, so new rows see the training constants.
type scope struct {
	*binder
	data *data.Set
	// fresh marks new rows. observing marks their likelihood, in which new data
	// may replace a scalar too.
	fresh, observing bool
	// left and right give the rows and the columns of a covariance, and identity
	// marks its elements that pair a point with itself.
	left, right *scope
	identity    *graph.Node
	// locals, inside a built-in formula, holds the only names there are.
	locals map[string]*graph.Node

	// allowance is how many more numbers the scope's constants may hold.
	allowance int

	evaluated map[*syntax.Expr]*graph.Node
	values    map[layer]*graph.Node
	busy      map[layer]bool
	variables map[*data.Variable]*graph.Node
}

// layer is one of the places that may define a name. While a definition is being
// evaluated its name means the next one, so "x = standardize(x)" works.
type layer struct {
	name  string
	place int
}

const (
	inModel = iota
	inBindings
	inDefaults
)

// errAbsent marks the failure to find a variable among new rows.
var errAbsent = errors.New("the new data has no")

func (b *binder) newScope(set *data.Set) *scope {
	s := &scope{
		binder: b, data: set, identity: graph.Eye(), allowance: allowanceFor(set), evaluated: map[*syntax.Expr]*graph.Node{},
		values: map[layer]*graph.Node{}, busy: map[layer]bool{}, variables: map[*data.Variable]*graph.Node{},
	}
	s.left, s.right = s, s
	return s
}

func (s *scope) lookup(name string, at syntax.Pos) *graph.Node {
	if s.locals != nil {
		return s.locals[name]
	}
	if statement, ok := s.named[name]; ok {
		if statement.Kind != syntax.Define {
			return s.declaration(statement, at)
		}
		if n := s.evalOnce(layer{name, inModel}, statement.Value); n != nil {
			return n
		}
	}
	if e, ok := s.sets[name]; ok {
		s.setsUsed[name] = true
		if n := s.evalOnce(layer{name, inBindings}, e); n != nil {
			return n
		}
	}
	return s.external(name, at)
}

// evalOnce returns the value of a definition, or nil from inside itself.
func (s *scope) evalOnce(key layer, e *syntax.Expr) *graph.Node {
	if s.values[key] == nil && !s.busy[key] {
		s.busy[key] = true
		defer delete(s.busy, key)
		s.values[key] = s.eval(e)
	}
	return s.values[key]
}

func (s *scope) declaration(statement *syntax.Statement, at syntax.Pos) *graph.Node {
	n, ok := s.declared[statement.Name]
	switch {
	case !ok:
		fail(at, "%s is needed before its declaration on line %d is complete", statement.Name, statement.Pos.Line())
	case s.fresh && n.OnLatent:
		return graph.NewLatent(graph.Open)
	case s.fresh && n.Rank > 0:
		fail(at, "%s has a value for each training row, and none for new rows", statement.Name)
	}
	return n
}

// external finds a name in the data, or else among the defaults.
func (s *scope) external(name string, at syntax.Pos) *graph.Node {
	var trained *graph.Node
	if s.fresh && catch(func() { trained = s.train.external(name, at) }) == nil && trained.Rank == 0 && !s.observing {
		return trained
	}
	if v := s.find(name, at); v != nil {
		if s.fresh && s.train.values[layer{name, inDefaults}] != nil {
			s.note("the new data's %q is used, though the run was fitted with the default %s = %s", v.Name, name, s.defaults[name].Value)
		}
		return s.variable(v, trained, at)
	}
	if statement, ok := s.defaults[name]; ok {
		if n := s.evalOnce(layer{name, inDefaults}, statement.Value); n != nil {
			if s.fresh && s.train.values[layer{name, inDefaults}] == nil {
				s.note("the new data has no %q, which the run was fitted with, so the default %s = %s is used", name, name, statement.Value)
			}
			return n
		}
	}
	switch {
	case trained != nil && trained.Rank == 0:
		return trained
	case s.fresh:
		fail(at, "%w column %q%s", errAbsent, name, s.hint(name))
	case s.named[name] != nil || s.defaults[name] != nil || s.sets[name] != nil:
		fail(at, "%s is defined in terms of itself", name)
	}
	fail(at, "%q is neither defined in the model nor a column or variable of the data%s", name, s.hint(name))
	return nil
}

func (s *scope) find(name string, at syntax.Pos) *data.Variable {
	v, err := s.data.Lookup(name)
	if err != nil {
		fail(at, "%w", err)
	}
	if v != nil && v.Name != name {
		// R calls its column of row names X, which is not a model's x.
		if v.Index && s.defaults[name] != nil {
			return nil
		}
		s.note("the column %q serves as %s", v.Name, name)
	}
	return v
}

// hint names the nearest known name, and what the data holds.
func (s *scope) hint(name string) string {
	const shown = 12
	var columns []string
	for _, v := range s.data.Variables() {
		columns = append(columns, v.Name)
	}
	known := slices.Concat(columns, slices.Collect(maps.Keys(s.named)), slices.Collect(maps.Keys(s.defaults)))
	list := fmt.Sprintf("%q", columns[:min(len(columns), shown)])
	if len(columns) > shown {
		list += fmt.Sprintf(" and %d more", len(columns)-shown)
	}
	if s.fresh { // a run's bindings are fixed
		return fmt.Sprintf(" (it has %s)%s", list, syntax.Suggest(name, columns))
	}
	return fmt.Sprintf(" (the data has %s; --set %s=COLUMN uses another name)%s", list, name, syntax.Suggest(name, known))
}

// variable returns the node of v. trained is its counterpart in the training
// data, or nil.
func (s *scope) variable(v *data.Variable, trained *graph.Node, at syntax.Pos) *graph.Node {
	if n, ok := s.variables[v]; ok {
		return n
	}
	values, err := v.Numbers()
	n := &graph.Node{Shape: graph.Shape{Rank: len(v.Dims), Rows: 1, Cols: 1}, Values: values, ColumnNames: v.ColumnNames}
	switch {
	case trained != nil && trained.Levels != nil:
		n = groups(v.Labels(), trained.Levels)
	case err != nil && v.Text != nil && n.Rank == 1:
		n = groups(v.Labels(), nil)
	case err != nil:
		fail(at, "%w", err)
	case n.Rank == 2:
		n.Rows, n.Cols = v.Dims[0], v.Dims[1]
	case n.Rank == 1:
		n.Rows = v.Dims[0]
	}
	if len(n.Values) == 0 || n.Levels != nil && len(n.Levels) == 0 {
		fail(at, "%s is empty (%s)", v.Name, v.Origin.File)
	}
	n.Source, s.variables[v] = v, n
	return n
}
