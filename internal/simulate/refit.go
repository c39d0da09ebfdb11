package simulate

import (
	"fmt"
	"slices"
	"strings"

	"github.com/lgm-gpu/lgm/internal/compile"
	"github.com/lgm-gpu/lgm/internal/syntax"
)

// Refit binds a model, perhaps another one, to the responses of a draw. Priors that are
// scaled by the response go on reading the input's, as they did in the simulation, so
// that both sides hold the same prior.
func (s *Simulator) Refit(fit compile.Source, d *Draw) (*compile.Bound, error) {
	fit.Data = s.source.Data
	n, err := newNames(fit)
	if err != nil {
		return nil, err
	}
	observed, frozen := false, false
	for _, statement := range fit.Model.Statements {
		if statement.Kind == syntax.Observe || statement.Kind == syntax.LogLik {
			observed = observed || n.reads(s.Columns, statement.Value)
		}
		frozen = frozen || n.reads(s.Columns, assumptions(statement)...)
	}
	if !observed && slices.ContainsFunc(fit.Model.Statements, func(s syntax.Statement) bool { return s.Kind == syntax.Latent }) {
		return nil, fmt.Errorf("the likelihood of %s does not read %s, which is what is simulated", fit.Model.Source.Name, strings.Join(s.Columns, " or "))
	}
	if fit.Data, err = s.fill(d, !frozen); err != nil {
		return nil, err
	}
	if frozen {
		if fit.Model, err = s.withResponses(fit.Model, n, d); err != nil {
			return nil, err
		}
	}
	return fit.Bind()
}

// withResponses returns a copy of a model with the draw's numbers on the left of each ~.
func (s *Simulator) withResponses(m *syntax.Model, n *names, d *Draw) (*syntax.Model, error) {
	columns, _, err := n.responses(m)
	if err != nil {
		return nil, err
	}
	statements := slices.Clone(m.Statements)
	for k, statement := range statements {
		if statement.Kind != syntax.Observe {
			continue
		}
		if j := slices.Index(s.Columns, columns[0]); j >= 0 {
			list := *statement.Value // which keeps its text, for messages
			list.Kind, list.Args = syntax.List, nil
			for _, v := range d.Responses[j] {
				list.Args = append(list.Args, &syntax.Expr{Kind: syntax.Number, Value: v, Pos: list.Pos})
			}
			statements[k].Value = &list
		}
		columns = columns[1:]
	}
	return &syntax.Model{Source: m.Source, Statements: statements}, nil
}

// Placeholder returns responses of the right lengths that their likelihoods allow, with
// which a model can be checked before anything is drawn.
func (s *Simulator) Placeholder() *Draw {
	d := &Draw{}
	for _, o := range s.target.Outcomes {
		value := 0.0
		if !o.Family.Response.Holds(value) {
			value = 1
		}
		d.Responses = append(d.Responses, slices.Repeat([]float64{value}, len(o.Point)))
	}
	return d
}
