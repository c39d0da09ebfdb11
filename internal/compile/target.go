package compile

import (
	"errors"
	"maps"
	"slices"

	"github.com/lgm-gpu/lgm/internal/data"
	"github.com/lgm-gpu/lgm/internal/formula"
	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/syntax"
)

// Target binds the model to rows to predict: new ones, which need no response, or
// its own if rows is nil. Goroutines may call it at once.
func (b *Bound) Target(rows *data.Set) (*problem.Target, error) {
	t := &problem.Target{Plan: &graph.Plan{}}
	notes, err := b.rebind(func() {
		if rows != nil {
			b.binder.newTarget(t, rows)
			return
		}
		t.Known = countTo(b.Latent.Size)
		for _, o := range b.binder.observations {
			t.Outcomes = append(t.Outcomes, b.binder.outcome(t.Plan, o))
		}
	})
	if err != nil {
		return nil, err
	}
	t.Notes = notes
	return t, nil
}

// rebind gives f the binder to itself, and returns the notes that f makes. Binding
// adds notes and marks to the problem, which others may be reading, so f gets a copy.
func (b *Bound) rebind(f func()) (notes []string, err error) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	shared, private := b.binder.problem, *b.binder.problem
	private.Notes, private.Parameters = slices.Clone(shared.Notes), slices.Clone(shared.Parameters)
	origin := b.binder.origin
	b.binder.problem, b.binder.origin = &private, maps.Clone(origin)
	defer func() { b.binder.problem, b.binder.origin, b.binder.latent.newRows = shared, origin, nil }()
	err = catch(f)
	return private.Notes[len(shared.Notes):], err
}

func (b *binder) outcome(plan *graph.Plan, o *observation) problem.Outcome {
	outcome := problem.Outcome{Name: o.name(), Point: o.index, Family: o.family}
	f := o.family
	if f == nil {
		return outcome
	}
	predictor, variance := o.locals[f.Predictor], b.train.expand(f.Variance, o.locals)
	outcome.Moments = graph.NewPointwise(plan, predictor, b.train.expand(f.Mean, o.locals), variance)
	outcome.Arguments = graph.NewPointwise(plan, o.args...)
	linked := maps.Clone(o.locals)
	linked[f.Predictor] = graph.NewLatent(graph.Open)
	outcome.Link = graph.NewPointwise(plan, b.train.expand(f.Mean, linked))
	outcome.Affine = affine(predictor)
	outcome.Normal = outcome.Affine && f.Name == "normal" && !variance.OnLatent
	return outcome
}

// affine reports whether n has the form a + bθ.
func affine(n *graph.Node) bool {
	result := true
	n.Walk(func(n *graph.Node) bool {
		if n.OnLatent && n.Kind == graph.Elementwise {
			first, last := n.Args[0].OnLatent, n.Args[len(n.Args)-1].OnLatent
			result = result && (n.Op == formula.Add || n.Op == formula.Sub || n.Op == formula.Neg ||
				n.Op == formula.Mul && first != last || n.Op == formula.Div && !last)
		}
		return n.OnLatent
	})
	return result
}

// Responses returns, for each likelihood statement, the columns that may be its response,
// at the observed rows: one for a family, and for loglik every column that it reads.
func (b *Bound) Responses() []map[string][]float64 {
	all := make([]map[string][]float64, len(b.Blocks))
	for k, block := range b.Blocks {
		all[k] = map[string][]float64{}
		add := func(name string, n *graph.Node) { all[k][name] = graph.Gather(n, block.Observed).Values }
		if block.Family != nil {
			add(block.Name, graph.Vector(block.Response))
			continue
		}
		b.binder.observations[k].args[0].Walk(func(n *graph.Node) bool {
			if n.Source != nil && n.Rank == 1 && n.Rows == block.Rows {
				add(n.Source.Name, n)
			}
			return n.Rank == 1 && n.Kind == graph.Elementwise
		})
	}
	return all
}

func (b *binder) freshScope(rows *data.Set, observing bool) *scope {
	s := b.newScope(rows)
	s.fresh, s.observing = true, observing
	return s
}

// newTarget decides what the latent points of new rows are. Where the covariance
// reads columns and the new data has them, they are new points. Otherwise a row's
// index picks a known point, or a new group if the groups are exchangeable.
func (b *binder) newTarget(t *problem.Target, rows *data.Set) {
	l, fresh := &b.latent, b.freshScope(rows, false)
	e := l.statement.Law.Args[0]
	indexed := indexedLatent(slices.MaxFunc(b.observations[0].args, func(x, y *graph.Node) int {
		return len(latentLeaves(x)) - len(latentLeaves(y))
	}))
	fixed := slices.ContainsFunc(graph.Leaves(l.covariance), func(n *graph.Node) bool {
		return n.Constant() || n.Kind == graph.External
	})
	joint, points := l.covariance, graph.Open
	switch {
	case fixed && !indexed:
		fail(e.Pos, "this covariance holds a matrix given for the training rows only, so it says nothing of new ones; "+
			"to predict a row, add it to the training data with a missing response")
	case !fixed && l.hasRows():
		err := catch(func() { joint = fresh.covariance(e) })
		switch {
		case err == nil && indexed && len(fresh.variables) == 0:
			joint = l.covariance // its rows are written in the model, so they are the known points
		case err == nil:
			l.newRows, points = fresh, max(joint.Rows, joint.Cols)
		case !indexed || !errors.Is(err, errAbsent) || len(fresh.variables) > 0:
			panic(bailout{err})
		}
	}
	if l.newRows != nil && indexed && !l.labelled {
		b.note("the new data has the covariance's columns, so its index counts its own %d points, which are all new ones; "+
			"to predict the training groups, leave those columns out", points)
	}
	outcomes := b.freshScope(rows, true).newOutcomes(points)
	t.Known = b.numberPoints(outcomes, points, !fixed && !l.hasRows())
	for _, o := range outcomes {
		t.Outcomes = append(t.Outcomes, b.outcome(t.Plan, o))
	}
	if slices.Contains(t.Known, -1) {
		b.newCovariances(t, fresh, joint)
	}
}

// newOutcomes evaluates the likelihood statements on new rows. points is the
// number of new latent points, where the covariance fixes it.
func (s *scope) newOutcomes(points int) []*observation {
	var outcomes []*observation
	for _, trained := range s.observations {
		statement := trained.statement
		o := &observation{statement: statement, rows: graph.Open}
		if trained.family != nil {
			o = s.familyOf(statement)
			o.locate(statement.Law.Args, o.args)
			for _, arg := range o.args {
				s.requireFinite(arg, nil, statement.Pos)
			}
		} else if e := s.latentUse(trained.args[0]); e != nil {
			o.locate([]*syntax.Expr{e}, []*graph.Node{s.eval(e)})
		}
		if o.index == nil && points != graph.Open && o.rows != graph.Open && o.rows != points {
			fail(statement.Pos, "the shapes disagree: the new data has %d rows here, and %d in the covariance", o.rows, points)
		}
		if o.index == nil && max(o.rows, points) == graph.Open {
			o.rows = tallest(s.data)
		}
		outcomes = append(outcomes, o)
	}
	return outcomes
}

// latentUse returns the expression with which l indexes the latent vector, or nil.
func (s *scope) latentUse(l *graph.Node) (use *syntax.Expr) {
	l.Walk(func(n *graph.Node) bool {
		if e := s.origin[n]; e != nil && e.Kind == syntax.Index && n.OnLatent {
			use = e
		}
		return n.OnLatent
	})
	return use
}

func tallest(set *data.Set) int {
	rows := 1
	for _, v := range set.Variables() {
		if len(v.Dims) > 0 {
			rows = max(rows, v.Dims[0])
		}
	}
	return rows
}

// numberPoints turns each outcome's index into one of points, and returns the
// latent element that each point is, or -1.
func (b *binder) numberPoints(outcomes []*observation, points int, exchangeable bool) (known []int) {
	l := &b.latent
	if l.newRows != nil {
		for _, o := range outcomes {
			if o.resolve(points); slices.Max(o.index) >= points {
				fail(o.statement.Pos, "the new data has %d latent points, but an index here is %d", points, slices.Max(o.index)+1)
			}
		}
		return b.recognise(points)
	}
	point := map[int]int{}
	for _, o := range outcomes {
		shift := 0
		if o.index == nil { // each row is a group of its own
			shift = l.size
			o.resolve(o.rows)
		}
		for row, element := range o.index {
			element += shift
			if element >= l.size && !exchangeable {
				fail(o.statement.Pos, "row %d of the new data asks for element %d of %s, which has %d, and the covariance "+
					"cannot be worked out for a new one from that data", row+1, element+1, l.statement.Name, l.size)
			}
			if _, seen := point[element]; !seen {
				point[element], known = len(known), append(known, element)
				if element >= l.size {
					known[len(known)-1] = -1
				}
			}
			o.index[row] = point[element]
		}
	}
	if added := len(slices.DeleteFunc(slices.Clone(known), func(element int) bool { return element >= 0 })); added > 0 {
		b.note("%d of the %d groups in the new data are not in the training data, and are predicted as new ones", added, len(known))
	}
	return known
}

// newCovariances compiles the prior of the target's points, some of which are new.
func (b *binder) newCovariances(t *problem.Target, fresh *scope, joint *graph.Node) {
	t.Variance = graph.Repeat(graph.Diagonal(joint), len(t.Known))
	t.Plan.Need(t.Variance)
	if b.problem.Covariance == nil {
		return
	}
	elements, known := make([]float64, b.latent.size), make([]float64, len(t.Known))
	for i := range elements {
		elements[i] = float64(i)
	}
	for j, element := range t.Known {
		known[j] = float64(element)
	}
	cross := b.newScope(b.train.data)
	cross.left, cross.right = b.train, fresh
	cross.identity = graph.Map(formula.Equal, graph.Left(graph.Vector(elements)), graph.Right(graph.Vector(known)))
	e := b.latent.statement.Law.Args[0]
	k := cross.covariance(e)
	if form := b.problem.LowRank; form != nil {
		if t.LowRank = graph.Factorize(k, cross.identity, form.Rank()); t.LowRank == nil || t.LowRank.Rank() != form.Rank() {
			fail(e.Pos, "the covariance does not have the same form for the new rows as for the training rows")
		}
	}
	t.Cross = graph.NewMatrix(t.Plan, k)
	t.Joint = graph.NewMatrix(t.Plan, joint)
}
