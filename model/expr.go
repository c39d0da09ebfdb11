package model

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/lgm-gpu/lgm/internal/syntax"
)

// Expr is a scalar, vector or matrix expression. Operations on it are elementwise, and
// scalars broadcast. It never changes, and may be used any number of times. A faulty or
// zero Expr is reported by [Builder.Build].
type Expr struct{ node *node }

// strength is how tightly the outermost operation of an expression binds.
type strength int

const (
	loose strength = iota
	comparative
	additive
	multiplicative
	signed
	power
	atomic
)

// node is written as each operand after its text, and then end.
type node struct {
	operands []operand
	end      string
	strength strength
	// name is set where the node stands for one, and owner where a Builder declared it.
	name  string
	owner *Builder
	err   error
}

type operand struct {
	before string
	Expr
	// weakest is the least strength that needs no brackets here.
	weakest strength
}

func faulty(format string, args ...any) Expr { return Expr{&node{err: fmt.Errorf(format, args...)}} }

// Number is a constant, which must be finite.
func Number(v float64) Expr {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return faulty("the number %v is not finite", v)
	}
	n := &node{end: strconv.FormatFloat(v, 'g', -1, 64), strength: atomic}
	if math.Signbit(v) {
		n.strength = signed
	}
	return Expr{n}
}

// Data is the variable or column of the given name, or the binding that replaces it.
func Data(name string) Expr { return reference(name, nil) }

func reference(name string, owner *Builder) Expr {
	written := name
	switch {
	case name == "" || strings.ContainsAny(name, "`\r\n"):
		return faulty("the name %q is empty, or holds a back-quote or a line break", name)
	case !syntax.IsPlainName(name) || name == "loglik":
		written = "`" + name + "`"
	}
	return Expr{&node{end: written, strength: atomic, name: name, owner: owner}}
}

// Text is a pattern for the functions columns and columns_except, or a label with which
// to compare a column of text.
func Text(text string) Expr {
	if strings.ContainsAny(text, "\"\r\n") {
		return faulty("the text %q holds a double quote or a line break", text)
	}
	return Expr{&node{end: `"` + text + `"`, strength: atomic}}
}

// List makes a vector of scalars, or a matrix of columns.
func List(items ...Expr) Expr { return enclosed("[", items, "]") }

// Call applies any function of the model language, such as "lgamma" or "standardize".
// Its name and arguments are checked when the model is bound to data.
func Call(function string, args ...Expr) Expr {
	if !syntax.IsPlainName(function) {
		return faulty("%q cannot be the name of a function", function)
	}
	return enclosed(function+"(", args, ")")
}

func enclosed(opening string, items []Expr, closing string) Expr {
	n := &node{strength: atomic}
	for _, item := range items {
		n.operands, opening = append(n.operands, operand{opening, item, loose}), ", "
	}
	if n.end = closing; len(items) == 0 {
		n.end = opening + closing
	}
	return Expr{n}
}

// binary always brackets a right operand of equal strength, so that the text keeps the
// order of rounding.
func (e Expr) binary(operator string, s strength, other Expr) Expr {
	left := max(s, additive) // comparisons do not chain
	return Expr{&node{operands: []operand{{"", e, left}, {" " + operator + " ", other, s + 1}}, strength: s}}
}

// Add returns e + other.
func (e Expr) Add(other Expr) Expr { return e.binary("+", additive, other) }

// Sub returns e - other.
func (e Expr) Sub(other Expr) Expr { return e.binary("-", additive, other) }

// Mul returns the elementwise product.
func (e Expr) Mul(other Expr) Expr { return e.binary("*", multiplicative, other) }

// Div returns e / other.
func (e Expr) Div(other Expr) Expr { return e.binary("/", multiplicative, other) }

// Less is 1 where e < other, and otherwise 0.
func (e Expr) Less(other Expr) Expr { return e.binary("<", comparative, other) }

// LessOrEqual is 1 where e ≤ other, and otherwise 0.
func (e Expr) LessOrEqual(other Expr) Expr { return e.binary("<=", comparative, other) }

// Equal is 1 where e equals other, and otherwise 0.
func (e Expr) Equal(other Expr) Expr { return e.binary("==", comparative, other) }

// Pow raises e to a power.
func (e Expr) Pow(exponent Expr) Expr {
	return Expr{&node{operands: []operand{{"", e, atomic}, {"^", exponent, signed}}, strength: power}}
}

// Square returns e².
func (e Expr) Square() Expr { return e.Pow(Number(2)) }

// Neg returns -e.
func (e Expr) Neg() Expr { return Expr{&node{operands: []operand{{"-", e, power}}, strength: signed}} }

// At picks elements of a vector by position, counted from 1, or by group label.
func (e Expr) At(index Expr) Expr {
	return Expr{&node{operands: []operand{{"", e, atomic}, {"[", index, loose}}, end: "]", strength: atomic}}
}

// Exp returns the exponential of e.
func Exp(e Expr) Expr { return Call("exp", e) }

// Log returns the natural logarithm of e.
func Log(e Expr) Expr { return Call("log", e) }

// Sqrt returns the square root of e.
func Sqrt(e Expr) Expr { return Call("sqrt", e) }
