package compile

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/lgm-gpu/lgm/internal/data"
	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/syntax"
)

// columnName names column k of x, the value of e.
func columnName(x *graph.Node, e *syntax.Expr, k int) string {
	switch {
	case x.ColumnNames != nil:
		return x.ColumnNames[k]
	case x.Rank == 2:
		return fmt.Sprintf("%s[%d]", e, k+1)
	case x.Source != nil:
		return x.Source.Name
	}
	return e.String()
}

func (s *scope) column(e *syntax.Expr) *graph.Node {
	x := s.plain(e.Args[0])
	return graph.Column(x, s.size(e.Args[1], "the column number", x.Cols)-1)
}

// matching returns the training columns that a pattern names. In it, * stands for
// any text and ? for any one character.
func (s *scope) matching(pattern *syntax.Expr) []*data.Variable {
	if pattern.Kind != syntax.String {
		fail(pattern.Pos, `expected a pattern in double quotes, such as "gene*"`)
	}
	wild := strings.NewReplacer(`\*`, ".*", `\?`, ".").Replace(regexp.QuoteMeta(pattern.Text))
	for _, flags := range []string{"(?s)", "(?si)"} {
		matcher, err := regexp.Compile(flags + "^" + wild + "$")
		if err != nil {
			fail(pattern.Pos, "the pattern cannot be used: %w", err)
		}
		found := slices.DeleteFunc(slices.Clone(s.train.data.Variables()), func(v *data.Variable) bool {
			return len(v.Dims) != 1 || !matcher.MatchString(v.Name)
		})
		if len(found) > 0 {
			return found
		}
	}
	fail(pattern.Pos, "no column of the data matches %q", pattern.Text)
	return nil
}

func (s *scope) columnsMatching(e *syntax.Expr) *graph.Node {
	var chosen []*data.Variable
	taken := map[*data.Variable]bool{}
	for _, pattern := range e.Args {
		for _, v := range s.matching(pattern) {
			if !taken[v] {
				chosen, taken[v] = append(chosen, v), true
			}
		}
	}
	return s.stackVariables(chosen, e)
}

// columnsExcept takes the other columns of the tables from which its arguments
// come. It refuses to guess about columns that are not plainly covariates.
func (s *scope) columnsExcept(e *syntax.Expr) *graph.Node {
	var excluded []*data.Variable
	for _, arg := range e.Args {
		switch {
		case arg.Kind == syntax.String:
			excluded = append(excluded, s.matching(arg)...)
		case s.options.Simulating && catch(func() { s.train.eval(arg) }) != nil:
			// The response that is about to be simulated need not exist.
		default:
			excluded = append(excluded, sources(s.train.eval(arg), true)...)
		}
	}
	var chosen []*data.Variable
	for _, v := range s.train.data.Variables() {
		if len(v.Dims) != 1 || slices.Contains(excluded, v) || len(excluded) > 0 && v.Dims[0] != excluded[0].Dims[0] {
			continue
		}
		_, err := v.Numbers()
		if err == nil && !v.Index {
			chosen = append(chosen, v)
			continue
		}
		reason := fmt.Sprintf("it looks like a row number or id (%s)", v.Where(0))
		if err != nil {
			reason = err.Error()
		}
		fail(e.Pos, "%s would take the column %q as a covariate, but %s. To leave it out, add `%s` to the arguments "+
			"(from the command line, with --set); to use it, list the columns with columns() or [a, b]", e, v.Name, reason, v.Name)
	}
	return s.stackVariables(chosen, e)
}

// stackVariables makes a matrix of the training columns, or of their namesakes
// among new rows.
func (s *scope) stackVariables(chosen []*data.Variable, e *syntax.Expr) *graph.Node {
	if len(chosen) == 0 {
		fail(e.Pos, "%s selects no columns", e)
	}
	columns, names := make([]*graph.Node, len(chosen)), make([]string, len(chosen))
	for k, v := range chosen {
		names[k] = v.Name
		if s.fresh {
			if v = s.find(names[k], e.Pos); v == nil {
				fail(e.Pos, "%w column %q", errAbsent, names[k])
			}
		}
		columns[k] = numeric(s.variable(v, nil, e.Pos), e)
		if shape := columns[k].Shape; shape.Rank == 2 || shape.Rows != columns[0].Rows {
			fail(e.Pos, "the shapes disagree: %s is %s, and %s is %s", names[0], columns[0].Shape, names[k], shape)
		}
	}
	matrix := graph.Stack(columns...)
	matrix.ColumnNames = names
	return matrix
}

// labelParameters names the elements of the parameters from which w, with one value
// for each column of x, is computed. ranked says that w weights a regression.
func (s *scope) labelParameters(w, x *graph.Node, ranked bool) {
	if s != s.train {
		return
	}
	w.Walk(func(n *graph.Node) bool {
		for k := range s.problem.Parameters {
			if p := &s.problem.Parameters[k]; n.Kind == graph.Parameter && n.Rank == 1 && p.Offset == n.Offset {
				p.Labels, p.Ranked = x.ColumnNames, p.Ranked || ranked && p.Lower >= 0
			}
		}
		return n.Kind == graph.Elementwise && n.Rank == 1 && n.Active
	})
}
