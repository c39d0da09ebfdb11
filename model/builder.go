package model

import (
	"fmt"
	"maps"
)

// Builder makes a Model by typed calls, one for each statement of the model language.
// No call fails: Build reports the first fault. The zero value is ready to use. A Builder
// serves one goroutine, and must not be copied once it is in use.
type Builder struct {
	statements  []statement
	covariances map[string]Covariance
	err         error
}

// statement is one line of a model.
type statement struct {
	line []operand
	// name is what the line declares, if anything, and isDefault lets data replace it.
	name      string
	isDefault bool
}

// Option gives a declaration a size or a bound.
type Option struct {
	kind  optionKind
	value Expr
}

type optionKind int

const (
	size optionKind = iota
	lower
	upper
)

// Size makes a vector of n elements or, where n is a column of labels, of one for each label.
func Size(n Expr) Option { return Option{size, n} }

// Above bounds a parameter from below, and truncates its prior.
func Above(bound Expr) Option { return Option{lower, bound} }

// Below bounds a parameter from above, and truncates its prior.
func Below(bound Expr) Option { return Option{upper, bound} }

func (b *Builder) fail(format string, args ...any) {
	if b.err == nil {
		b.err = fmt.Errorf(format, args...)
	}
}

func (b *Builder) declare(keyword, name string, rest ...operand) Expr {
	declared := reference(name, b)
	line := append([]operand{{keyword, declared, loose}}, rest...)
	b.statements = append(b.statements, statement{line: line, name: name, isDefault: keyword == "default "})
	return declared
}

// Default gives name a value that is used only if neither a binding nor the data has one.
func (b *Builder) Default(name string, value Expr) Expr {
	return b.declare("default ", name, operand{" = ", value, loose})
}

// Let names an expression, for the sake of the model's text and its error messages.
func (b *Builder) Let(name string, value Expr) Expr {
	return b.declare("", name, operand{" = ", value, loose})
}

// Param declares a hyperparameter, by default a scalar bounded only by its prior's support.
func (b *Builder) Param(name string, prior Prior, options ...Option) Expr {
	return b.declare("param ", name, b.declaration(name, options, prior.law)...)
}

// Latent declares the latent vector, which has mean 0. It takes a [Size] where neither
// the covariance nor the observations fix one.
func (b *Builder) Latent(name string, covariance Expr, options ...Option) Expr {
	for _, option := range options {
		if option.kind != size {
			b.fail("the latent vector %s takes no bound", name)
		}
	}
	return b.declare("latent ", name, b.declaration(name, options, Call("gp", covariance))...)
}

// declaration returns what follows the name in a param or latent statement.
func (b *Builder) declaration(name string, options []Option, law Expr) []operand {
	given := map[optionKind]Expr{}
	for _, option := range options {
		if _, twice := given[option.kind]; twice {
			b.fail("%s is given the same option twice", name)
		}
		given[option.kind] = option.value
	}
	var line []operand
	if n, ok := given[size]; ok {
		line = append(line, operand{"", List(n), loose})
	}
	low, hasLow := given[lower]
	switch high, hasHigh := given[upper]; {
	case hasLow && hasHigh:
		line = append(line, operand{" in ", enclosed("(", []Expr{low, high}, ")"), loose})
	case hasLow:
		line = append(line, operand{" > ", low, additive})
	case hasHigh:
		line = append(line, operand{" < ", high, additive})
	}
	return append(line, operand{" ~ ", law, loose})
}

// Observe adds observations. A model may have several sets of them.
func (b *Builder) Observe(response Expr, likelihood Likelihood) {
	b.statements = append(b.statements, statement{line: []operand{{"", response, loose}, {" ~ ", likelihood.law, loose}}})
}

// LogLik adds observations by their pointwise log likelihood, in which each element may
// depend on one latent value. All its derivatives are derived.
func (b *Builder) LogLik(pointwise Expr) {
	b.statements = append(b.statements, statement{line: []operand{{"loglik ", pointwise, loose}}})
}

// Covariance returns a function that calls c, which the model's text knows by name.
func (b *Builder) Covariance(name string, c Covariance) func(args ...Expr) Expr {
	if _, twice := b.covariances[name]; twice {
		b.fail("the covariance %s is given twice", name)
	}
	if c.Value == nil || c.Adjoint == nil {
		b.fail("the covariance %s needs both a Value and an Adjoint function", name)
	}
	if b.covariances == nil {
		b.covariances = map[string]Covariance{}
	}
	b.covariances[name] = c
	return func(args ...Expr) Expr { return Call(name, args...) }
}

// Build returns the model so far, whose String is its text in the model language. name is
// what errors call it.
func (b *Builder) Build(name string) (*Model, error) {
	if b.err != nil {
		return nil, fmt.Errorf("%s: %w", name, b.err)
	}
	text, err := write(b)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	m, err := Parse(name, text)
	if err != nil {
		return nil, err
	}
	m.covariances = maps.Clone(b.covariances)
	return m, nil
}
