package compile

import (
	"math"
	"slices"
	"strings"

	"github.com/lgm-gpu/lgm/internal/dist"
	"github.com/lgm-gpu/lgm/internal/formula"
	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/syntax"
)

// requireOutputName checks a name that will head columns of the draws.
func requireOutputName(s *syntax.Statement) {
	if !syntax.IsPlainName(s.Name) || strings.Contains(s.Name, ".") || strings.HasSuffix(s.Name, "__") ||
		s.Name == "log_lik" || s.Name == "log_ratio" {
		fail(s.Pos, "%q cannot head a column of draws: use letters, digits and underscores, "+
			"and avoid log_lik, log_ratio and names that end in __", s.Name)
	}
}

// choose returns the entry of a table of distributions that a call names.
func choose[T any](table []T, nameOf func(T) string, call *syntax.Expr, kind string) T {
	var names []string
	for _, entry := range table {
		names = append(names, nameOf(entry))
	}
	k := slices.Index(names, call.Text)
	if k < 0 {
		fail(call.Pos, "there is no %s %q (there are %s)%s", kind, call.Text, strings.Join(names, ", "), nameAdvice(kind, call.Text, names))
	}
	return table[k]
}

// lawArguments evaluates and checks the arguments of a distribution.
func lawArguments(call *syntax.Expr, args []dist.Arg, value func(*syntax.Expr) *graph.Node) ([]*graph.Node, map[string]*graph.Node) {
	var names []string
	for _, arg := range args {
		names = append(names, arg.Name)
	}
	requireArgs(call, names...)
	nodes, locals := make([]*graph.Node, len(args)), map[string]*graph.Node{}
	for k, arg := range args {
		nodes[k] = value(call.Args[k])
		requireIn(nodes[k], call.Args[k], arg.Name+" of "+call.Text, arg.Domain)
		locals[arg.Name] = nodes[k]
	}
	return nodes, locals
}

func (b *binder) declareParameter(s *syntax.Statement) {
	requireOutputName(s)
	p := problem.Parameter{Name: s.Name, Offset: b.problem.Dim, Size: 1, Scalar: s.Size == nil}
	shape := graph.ScalarShape()
	var groups *graph.Node
	if s.Size != nil {
		if listsGroups(b.train.eval(s.Size)) {
			groups = b.train.factor(s.Size)
			p.Labels, p.Size = groups.Levels, len(groups.Levels)
		} else {
			p.Size = b.train.size(s.Size, "the size of "+s.Name, MaxSize-b.problem.Dim)
		}
		shape = graph.VectorShape(p.Size)
	}
	p.Prior = choose(dist.Priors(), func(p *dist.Prior) string { return p.Name }, s.Law, "prior")
	var locals map[string]*graph.Node
	p.PriorArgs, locals = lawArguments(s.Law, p.Prior.Args, b.train.vector)
	for k, arg := range p.PriorArgs {
		b.requireFinite(arg, nil, s.Law.Args[k].Pos)
		if arg.Rank > 0 && arg.Shape != shape {
			fail(s.Law.Args[k].Pos, "the shapes disagree: %s is %s, and %s is %s", s.Name, shape, s.Law.Args[k], arg.Shape)
		}
	}
	node := graph.NewParameter(p.Offset, shape)
	locals["y"], b.grouped[node] = node, groups
	density := b.train.expand(p.Prior.Density, locals)
	density = graph.Map(formula.Sub, density, b.bound(&p, s, locals))
	if density.Rank < shape.Rank {
		density = graph.Map(formula.Mul, density, graph.Number(float64(p.Size)))
	}

	b.problem.LogPrior = graph.Map(formula.Add, b.problem.LogPrior, graph.Sum(density))
	b.problem.PriorPlan.Need(p.PriorArgs...)
	b.problem.Parameters = append(b.problem.Parameters, p)
	b.problem.Dim += p.Size
	node.NonNegative = p.Lower >= 0
	b.declared[s.Name] = node
}

// bound sets the bounds of p, to the declared ones within its prior's support, and
// returns the log of the prior's mass between them.
func (b *binder) bound(p *problem.Parameter, s *syntax.Statement, locals map[string]*graph.Node) *graph.Node {
	limit := func(e *syntax.Expr, otherwise float64) float64 {
		if e == nil {
			return otherwise
		}
		b.train.constant(e, "a bound")
		return b.train.scalar(e, "a bound", dist.Real).Values[0]
	}
	lowest, highest := p.Prior.Lower, p.Prior.Upper
	if p.Prior.BoundedByArgs {
		lowest, highest = limit(s.Law.Args[0], 0), limit(s.Law.Args[1], 0)
	}
	p.Lower, p.Upper = max(lowest, limit(s.Lower, lowest)), min(highest, limit(s.Upper, highest))
	if !(p.Lower < p.Upper) {
		fail(s.Pos, "%s can take no value: its bounds and prior ask for one above %v and below %v", s.Name, p.Lower, p.Upper)
	}
	cutBelow, cutAbove := p.Lower > lowest, p.Upper < highest
	centre := locals[p.Prior.Centre]
	switch {
	case !cutBelow && !cutAbove:
		return graph.Number(0)
	case cutBelow != cutAbove && centre != nil && (centre.Is(p.Lower) || centre.Is(p.Upper)):
		return graph.Number(-math.Ln2)
	case !slices.ContainsFunc(p.PriorArgs, func(n *graph.Node) bool { return n.Active }):
		return b.fixedLogMass(p, s)
	case p.Prior.LogBelow == "":
		fail(s.Pos, "a bound truncates the prior, and the mass that %s keeps cannot be differentiated in its arguments; "+
			"remove the bound, fix the arguments, or use normal, lognormal, cauchy or exponential", s.Law)
	}
	mass := func(text string, at float64) *graph.Node {
		locals["y"] = graph.Number(at)
		return b.train.expand(text, locals)
	}
	switch {
	case !cutAbove:
		return mass(p.Prior.LogAbove, p.Lower)
	case !cutBelow:
		return mass(p.Prior.LogBelow, p.Upper)
	}
	// The difference keeps its digits in the tail on the interval's side of the median.
	return b.train.expand("if_else(low < -log(2), high + log1m_exp(low - high), from + log1m_exp(to - from))", map[string]*graph.Node{
		"low": mass(p.Prior.LogBelow, p.Lower), "high": mass(p.Prior.LogBelow, p.Upper),
		"from": mass(p.Prior.LogAbove, p.Lower), "to": mass(p.Prior.LogAbove, p.Upper),
	})
}

// fixedLogMass is the log of the mass between the bounds, for constant arguments.
func (b *binder) fixedLogMass(p *problem.Parameter, s *syntax.Statement) *graph.Node {
	shape := agree(s.Pos, s.Law.Args, p.PriorArgs)
	logMass := &graph.Node{Shape: shape, Values: make([]float64, shape.Len())}
	tape := graph.NewTape(&graph.Plan{})
	for k := range logMass.Values {
		law, err := p.Law(tape, k)
		if err != nil {
			fail(s.Pos, "%w", err)
		}
		if logMass.Values[k] = math.Log(law.Mass()); !finite(logMass.Values[k]) {
			fail(s.Pos, "%s has next to no mass between %v and %v", s.Law, p.Lower, p.Upper)
		}
	}
	return logMass
}
