package simulate

import (
	"fmt"
	"slices"

	"github.com/lgm-gpu/lgm/internal/compile"
	"github.com/lgm-gpu/lgm/internal/data"
	"github.com/lgm-gpu/lgm/internal/syntax"
)

// names follows a model's names to the data, without evaluating anything. It has to work
// before binding, since the response may not exist yet.
type names struct {
	data *data.Set
	// definitions lists what a name may stand for, in order of precedence.
	definitions map[string][]*syntax.Expr
}

func newNames(s compile.Source) (*names, error) {
	n := &names{data: s.Data, definitions: map[string][]*syntax.Expr{}}
	add := func(name string, e *syntax.Expr) { n.definitions[name] = append(n.definitions[name], e) }
	for _, statement := range s.Model.Statements {
		if statement.Kind == syntax.Define {
			add(statement.Name, statement.Value)
		}
	}
	for _, binding := range s.Options.Set {
		e, err := syntax.ParseExpr("--set "+binding.Name, binding.Expr)
		if err != nil {
			return nil, err
		}
		add(binding.Name, e)
	}
	for _, statement := range s.Model.Statements {
		if statement.Kind == syntax.Default && n.variable(statement.Name) == nil {
			add(statement.Name, statement.Value)
		}
	}
	return n, nil
}

// variable returns the variable that a name finds in the data, or nil. An ambiguous name
// is left for binding to refuse.
func (n *names) variable(name string) *data.Variable {
	v, _ := n.data.Lookup(name)
	return v
}

// spelling returns a name as the data spells it.
func (n *names) spelling(name string) string {
	if v := n.variable(name); v != nil {
		return v.Name
	}
	return name
}

// column returns the column that the left of a ~ stands for, and the names on the way.
func (n *names) column(e *syntax.Expr) (column string, aliases []string, err error) {
	followed := map[string]int{}
	for e.Kind == syntax.Name {
		k := followed[e.Text]
		if k == len(n.definitions[e.Text]) {
			return n.spelling(e.Text), aliases, nil
		}
		followed[e.Text]++
		aliases, e = append(aliases, e.Text), n.definitions[e.Text][k]
	}
	return "", nil, e.Pos.Errorf("the response is computed as %s, so simulated values of it cannot be written back as data; "+
		"put a plain column name on the left of ~", e)
}

// walk visits each name that the expressions use, however indirectly. It does not enter
// the calls named in skipped.
func (n *names) walk(exprs []*syntax.Expr, skipped []string, visit func(name string)) {
	seen := map[string]bool{}
	for exprs = slices.Clone(exprs); len(exprs) > 0; {
		e := exprs[len(exprs)-1]
		switch exprs = exprs[:len(exprs)-1]; {
		case e == nil || e.Kind == syntax.Call && slices.Contains(skipped, e.Text):
		case e.Kind != syntax.Name:
			exprs = append(exprs, e.Args...)
		case !seen[e.Text]:
			seen[e.Text] = true
			visit(e.Text)
			exprs = append(exprs, n.definitions[e.Text]...)
		}
	}
}

// reads reports whether the expressions depend on the values in one of the columns.
func (n *names) reads(columns []string, exprs ...*syntax.Expr) (found bool) {
	n.walk(exprs, []string{"columns_except", "rows", "cols"}, func(name string) {
		found = found || slices.Contains(columns, n.spelling(name))
	})
	return found
}

// assumptions returns the parts of a statement that say what is believed, as opposed to
// what was observed.
func assumptions(s syntax.Statement) []*syntax.Expr {
	return []*syntax.Expr{s.Size, s.Lower, s.Upper, s.Law}
}

// responses returns the column of each likelihood statement, and the names that only
// stand for them.
func (n *names) responses(m *syntax.Model) (columns, aliases []string, err error) {
	for _, s := range m.Statements {
		if s.Kind == syntax.LogLik {
			return nil, nil, s.Pos.Errorf("data cannot be simulated from a hand-written loglik: it gives the density of the data, " +
				"but neither which column is the response nor how to draw it. Write the likelihood as RESPONSE ~ FAMILY(...)")
		}
		if s.Kind != syntax.Observe {
			continue
		}
		column, through, err := n.column(s.Value)
		if err != nil {
			return nil, nil, err
		}
		if slices.Contains(columns, column) {
			return nil, nil, s.Pos.Errorf("%s has two likelihoods, and can be simulated from one only", column)
		}
		columns, aliases = append(columns, column), append(aliases, through...)
	}
	return columns, aliases, nil
}

// respelt maps each column that the model finds under another spelling to that spelling.
func (n *names) respelt(m *syntax.Model) map[string]string {
	spellings := map[string]string{}
	for _, s := range m.Statements {
		n.walk(append(assumptions(s), s.Value), nil, func(name string) {
			if column := n.spelling(name); column != name {
				spellings[column] = name
			}
		})
	}
	return spellings
}

// made parses an expression that this package wrote.
func made(format string, args ...any) *syntax.Expr {
	e, err := syntax.ParseExpr("simulate", fmt.Sprintf(format, args...))
	if err != nil {
		panic(err)
	}
	return e
}
