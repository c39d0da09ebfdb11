// Package compile binds a parsed model to data: it resolves names, checks shapes
// and values, and builds the expression graph of a [problem.Problem].
//
// Checks fail deep inside a recursion, so they panic with a bailout, which every
// exported function turns back into an error.
package compile

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/lgm-gpu/lgm/internal/data"
	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/syntax"
)

// Binding gives a name the value of an expression, as --set does.
type Binding struct {
	Name, Expr string
}

// Options are what a model is bound with, besides its data.
type Options struct {
	Set []Binding
	// Code holds the covariances written in Go, by the names that the model calls.
	Code map[string]*graph.Code
	// Simulating ignores the responses, which need not be in the data. The
	// problem then has no Blocks.
	Simulating bool
}

// Bound is a problem that can also be bound to new rows.
type Bound struct {
	*problem.Problem
	binder *binder
	// mutex guards the binder, which caches what it evaluates.
	mutex sync.Mutex
}

// binder holds what all the scopes of one model share.
type binder struct {
	options  Options
	problem  *problem.Problem
	library  map[string]function
	named    map[string]*syntax.Statement // all but the defaults
	defaults map[string]*syntax.Statement
	sets     map[string]*syntax.Expr
	setsUsed map[string]bool
	declared map[string]*graph.Node // the parameters and latent vector so far
	// grouped holds the groups of each parameter that is declared by a column of labels.
	grouped map[*graph.Node]*graph.Node
	origin  map[*graph.Node]*syntax.Expr
	tallies map[*graph.Node]tally
	depth   int
	train   *scope

	latent       latentState
	observations []*observation
}

type bailout struct{ err error }

func fail(at syntax.Pos, format string, args ...any) { panic(bailout{at.Errorf(format, args...)}) }

// catch returns the error with which f bails out, if it does.
func catch(f func()) (err error) {
	defer func() {
		r := recover()
		if b, ok := r.(bailout); ok {
			err = b.err
		} else if r != nil {
			panic(r)
		}
	}()
	f()
	return nil
}

// Bind binds a model to its data.
func Bind(model *syntax.Model, set *data.Set, options Options) (*Bound, error) {
	b := &binder{
		options: options,
		problem: &problem.Problem{Plan: &graph.Plan{}, PriorPlan: &graph.Plan{}, LogPrior: graph.Number(0)},
		library: newLibrary(),
		named:   map[string]*syntax.Statement{}, defaults: map[string]*syntax.Statement{},
		sets: map[string]*syntax.Expr{}, setsUsed: map[string]bool{},
		declared: map[string]*graph.Node{}, grouped: map[*graph.Node]*graph.Node{}, origin: map[*graph.Node]*syntax.Expr{},
		tallies: map[*graph.Node]tally{},
	}
	b.train = b.newScope(set)
	err := catch(func() {
		b.collect(model)
		b.collectBindings()
		for k := range model.Statements {
			b.statement(&model.Statements[k])
		}
		b.finish(model)
	})
	if err != nil {
		return nil, err
	}
	return &Bound{Problem: b.problem, binder: b}, nil
}

// collect records every name that the model defines.
func (b *binder) collect(model *syntax.Model) {
	for k := range model.Statements {
		s := &model.Statements[k]
		if s.Kind == syntax.Observe || s.Kind == syntax.LogLik {
			continue
		}
		for _, table := range []map[string]*syntax.Statement{b.named, b.defaults} {
			if first, ok := table[s.Name]; ok {
				fail(s.Pos, "%s is already defined on line %d", s.Name, first.Pos.Line())
			}
		}
		if s.Kind == syntax.Default {
			b.defaults[s.Name] = s
		} else {
			b.named[s.Name] = s
		}
	}
}

func (b *binder) statement(s *syntax.Statement) {
	switch s.Kind {
	case syntax.Param:
		b.declareParameter(s)
	case syntax.Latent:
		b.declareLatent(s)
	case syntax.Observe, syntax.LogLik:
		b.observations = append(b.observations, b.observe(s))
	}
}

func (b *binder) finish(model *syntax.Model) {
	incomplete := func(what string) { panic(bailout{errors.New(model.Source.Name + ": the model has no " + what)}) }
	if b.latent.statement == nil {
		incomplete("latent vector; declare one, as in: latent theta ~ gp(exp_quad(x, alpha, rho))")
	}
	if len(b.observations) == 0 {
		incomplete("observations; add a line such as: y ~ poisson_log(theta)")
	}
	for _, s := range model.Statements {
		if s.Kind == syntax.Define { // one that nothing uses is still checked
			b.train.lookup(s.Name, s.Pos)
		}
	}
	b.checkBindingsUsed(model)
	b.finishLatent()
	if !b.options.Simulating {
		for _, o := range b.observations {
			b.addBlock(o)
		}
	}
	b.problem.Plan.Need(b.problem.LogPrior)
}

func (b *binder) note(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(b.problem.Notes, text) {
		b.problem.Notes = append(b.problem.Notes, text)
	}
}
