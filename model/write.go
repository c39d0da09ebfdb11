package model

import (
	"errors"
	"fmt"
	"strings"
)

// A part of an expression gets a line and a name of its own if it is used again and is
// longer than longestRepeat, or if it nests deeper than deepest. The text then grows in
// proportion to the calls that built it, and stays within the parser's limit on depth.
const (
	longestRepeat = 40
	deepest       = 50
)

// writer turns a Builder's statements into text.
type writer struct {
	builder *Builder
	text    strings.Builder
	// declared holds the statements by name, and names every name in them.
	declared map[string]statement
	names    map[string]bool
	uses     map[*node]int
	// needed marks what is used outside the defaults, which may never be evaluated.
	needed  map[*node]bool
	written map[*node]phrase
	parts   int
}

// phrase is an expression as text.
type phrase struct {
	text     string
	strength strength
	depth    int
}

func write(b *Builder) (string, error) {
	w := &writer{
		builder: b, declared: map[string]statement{}, names: map[string]bool{},
		uses: map[*node]int{}, needed: map[*node]bool{}, written: map[*node]phrase{},
	}
	for _, s := range b.statements {
		if _, twice := w.declared[s.name]; twice && s.name != "" {
			return "", fmt.Errorf("%s is declared twice", s.name)
		}
		w.declared[s.name] = s
	}
	for _, defaults := range []bool{false, true} {
		for k, s := range b.statements {
			if s.isDefault != defaults {
				continue
			}
			if err := w.survey(s.line, !defaults); err != nil {
				return "", fmt.Errorf("%s: %w", s.title(k), err)
			}
		}
	}
	for _, s := range b.statements {
		w.line(s)
	}
	return w.text.String(), nil
}

func (s statement) title(index int) string {
	if s.name != "" {
		return fmt.Sprintf("in %q", s.name)
	}
	return fmt.Sprintf("in statement %d", index+1)
}

// survey checks every node below the operands, and counts its uses.
func (w *writer) survey(operands []operand, needed bool) error {
	for _, o := range operands {
		n := o.node
		if w.uses[n]++; w.uses[n] > 1 {
			continue
		}
		if err := w.check(n); err != nil {
			return err
		}
		w.needed[n], w.names[n.name] = needed, true
		if err := w.survey(n.operands, needed); err != nil {
			return err
		}
	}
	return nil
}

func (w *writer) check(n *node) error {
	if n == nil {
		return errors.New("an Expr, Prior, Likelihood or Option is the zero value")
	}
	switch s, declared := w.declared[n.name]; {
	case n.owner != nil && n.owner != w.builder:
		return fmt.Errorf("%s was declared by another Builder", n.name)
	case n.owner == nil && n.name != "" && declared && !s.isDefault:
		return fmt.Errorf("the model declares %s, which hides Data(%[1]q); give the declaration another name", n.name)
	}
	return n.err
}

// line writes a statement, after the lines of any parts that it is the first to use.
func (w *writer) line(s statement) {
	var text strings.Builder
	for _, o := range s.line {
		// A distribution, a size or a pair of bounds must stay in its place.
		text.WriteString(o.before + w.spell(o.node).within(o.weakest))
	}
	w.text.WriteString(text.String() + "\n")
}

func (p phrase) within(weakest strength) string {
	if p.strength < weakest {
		return "(" + p.text + ")"
	}
	return p.text
}

// spell writes out the outermost operation of n.
func (w *writer) spell(n *node) phrase {
	var text strings.Builder
	depth := 0
	for _, o := range n.operands {
		p := w.part(o.node)
		text.WriteString(o.before + p.within(o.weakest))
		depth = max(depth, p.depth+1)
	}
	return phrase{text.String() + n.end, n.strength, depth}
}

// part returns n spelt out, or the name of the line that defines it.
func (w *writer) part(n *node) phrase {
	if p, ok := w.written[n]; ok {
		return p
	}
	p := w.spell(n)
	if p.depth > deepest || p.depth > 0 && w.uses[n] > 1 && len(p.text) > longestRepeat {
		name := w.freshName()
		if !w.needed[n] {
			w.text.WriteString("default ")
		}
		w.text.WriteString(name + " = " + p.text + "\n")
		p = phrase{text: name, strength: atomic}
	}
	w.written[n] = p
	return p
}

func (w *writer) freshName() string {
	for {
		w.parts++
		if name := fmt.Sprintf("_part.%d", w.parts); !w.names[name] {
			return name
		}
	}
}
