package syntax

// Binding strengths of the binary operators that group to the left.
const (
	comparative = 1 + iota
	additive
	multiplicative
)

func strength(t token) int {
	if t.kind == symbol {
		switch t.text {
		case "==", "!=", "<", "<=", ">", ">=":
			return comparative
		case "+", "-":
			return additive
		case "*", "/":
			return multiplicative
		}
	}
	return 0
}

func (p *parser) expression() *Expr { return p.binary(comparative) }

// spanning completes e, which runs from start to the last token taken.
func (p *parser) spanning(start int, e Expr) *Expr {
	e.start, e.end = start, p.ahead(-1).end
	return &e
}

func (p *parser) binary(weakest int) *Expr {
	start := p.peek().start
	left := p.signed()
	for strength(p.peek()) >= weakest {
		pos, operator := p.pos(), p.take()
		right := p.binary(strength(operator) + 1)
		if strength(operator) == comparative && strength(p.peek()) == comparative {
			p.stop(p.pos().Errorf("syntax error: comparisons do not chain; multiply two of them"))
		}
		left = p.spanning(start, Expr{Kind: Operator, Text: operator.text, Args: []*Expr{left, right}, Pos: pos})
	}
	return left
}

// signed reads signs and powers. A power binds tighter than a sign on its left,
// and groups to the right.
func (p *parser) signed() *Expr {
	p.depth++
	defer func() { p.depth-- }()
	start := p.pos()
	if p.depth > MaxDepth {
		p.stop(start.Errorf("the expression is nested more than %d deep", MaxDepth))
	}
	if p.accept("+") {
		return p.signed()
	}
	if p.accept("-") {
		operand := p.signed()
		return p.spanning(start.Offset, Expr{Kind: Operator, Text: "-", Args: []*Expr{operand}, Pos: start})
	}
	base := p.operand()
	for p.accept("[") {
		index := p.expression()
		p.expect("]")
		base = p.spanning(start.Offset, Expr{Kind: Index, Args: []*Expr{base, index}, Pos: start})
	}
	if pos := p.pos(); p.accept("^") {
		power := p.signed()
		return p.spanning(start.Offset, Expr{Kind: Operator, Text: "^", Args: []*Expr{base, power}, Pos: pos})
	}
	return base
}

func (p *parser) operand() *Expr {
	t := p.peek()
	e := Expr{Text: t.text, Value: t.value, Pos: p.pos()}
	switch {
	case t.kind == word && p.ahead(1).is("("):
		p.next += 2
		e.Kind, e.Args = Call, p.list(")")
	case isName(t):
		p.next++
		e.Kind = Name
	case t.kind == quotedText:
		p.next++
		e.Kind = String
	case t.kind == number:
		p.next++
	case p.accept("["):
		e.Kind, e.Args = List, p.list("]")
	case p.accept("("):
		inner := p.expression()
		p.expect(")")
		return inner
	default:
		p.fail("a number, a name or a bracket")
	}
	return p.spanning(t.start, e)
}

func (p *parser) list(closer string) []*Expr {
	var items []*Expr
	for p.err == nil && !p.accept(closer) {
		items = append(items, p.expression())
		if !p.peek().is(closer) && !p.accept(",") {
			p.fail(`"," or "` + closer + `"`)
		}
	}
	return items
}
