package syntax

import (
	"fmt"
	"strings"
)

// Limits on a model, far above real use.
const (
	MaxBytes = 1 << 20
	MaxDepth = 200 // of brackets, signs and powers inside one another
)

// Parse reads a model. name is the file name that errors show.
func Parse(name, text string) (*Model, error) {
	p, err := newParser(name, text)
	if err != nil {
		return nil, err
	}
	model := &Model{Source: p.source}
	for p.err == nil && p.peek().kind != endOfFile {
		model.Statements = append(model.Statements, p.statement())
		p.endLine()
	}
	if p.err != nil {
		return nil, p.err
	}
	return model, nil
}

// ParseExpr reads one expression. name is the file name that errors show.
func ParseExpr(name, text string) (*Expr, error) {
	p, err := newParser(name, text)
	if err != nil {
		return nil, err
	}
	e := p.expression()
	p.endLine()
	if p.peek().kind != endOfFile {
		p.fail("one expression only")
	}
	if p.err != nil {
		return nil, p.err
	}
	return e, nil
}

// parser descends recursively. After its first error it sees only the end of
// the file, so every loop ends and no caller needs to check.
type parser struct {
	source *Source
	tokens []token
	next   int
	depth  int
	err    error
}

func newParser(name, text string) (*parser, error) {
	if len(text) > MaxBytes {
		return nil, fmt.Errorf("%s: the model has %d bytes, and the limit is %d", name, len(text), MaxBytes)
	}
	text = strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.TrimPrefix(text, "\uFEFF"))
	source := &Source{Name: name, Text: text}
	tokens, err := scan(source)
	return &parser{source: source, tokens: tokens}, err
}

func (p *parser) ahead(k int) token { return p.tokens[min(p.next+k, len(p.tokens)-1)] }
func (p *parser) peek() token       { return p.ahead(0) }
func (p *parser) pos() Pos          { return Pos{p.source, p.peek().start} }

func (p *parser) take() token {
	t := p.peek()
	p.next++
	return t
}

func (p *parser) accept(text string) bool {
	if !p.peek().is(text) {
		return false
	}
	p.next++
	return true
}

func (p *parser) stop(err error) {
	if p.err == nil {
		p.err = err
	}
	p.next = len(p.tokens)
}

func (p *parser) fail(expected string) {
	p.stop(p.pos().syntaxError(fmt.Sprintf("expected %s, found %s", expected, p.peek())))
}

func (p *parser) expect(text string) {
	if !p.accept(text) {
		p.fail(fmt.Sprintf("%q", text))
	}
}

func (p *parser) endLine() {
	if kind := p.peek().kind; kind != endOfLine && kind != endOfFile {
		p.fail("an operator or the end of the line")
	}
	p.next++
}

func isName(t token) bool { return t.kind == word || t.kind == quotedName }

// statement reads one statement. Keywords are not reserved, so that a column
// may be called "default".
func (p *parser) statement() Statement {
	first, second := p.peek(), p.ahead(1)
	s := Statement{Pos: p.pos()}
	switch {
	case isName(first) && second.is("="):
		s.Kind, s.Name = Define, p.take().text
		p.next++
		s.Value = p.expression()
	case first.kind == word && first.text == "loglik" && !second.is("~"):
		p.next++
		s.Kind, s.Value = LogLik, p.expression()
	case first.kind == word && isName(second):
		p.declaration(&s)
	default:
		s.Kind, s.Value = Observe, p.expression()
		s.Law = p.law()
	}
	return s
}

func (p *parser) declaration(s *Statement) {
	keyword := p.take().text
	kind, known := map[string]StatementKind{"default": Default, "param": Param, "latent": Latent}[keyword]
	if !known {
		p.stop(s.Pos.syntaxError(fmt.Sprintf("no statement starts with %q%s", excerpt(keyword),
			Suggest(keyword, []string{"default", "param", "latent", "loglik"}))))
		return
	}
	s.Kind, s.Pos = kind, p.pos()
	s.Name = p.take().text
	if kind == Default {
		p.expect("=")
		s.Value = p.expression()
		return
	}
	if p.accept("[") {
		s.Size = p.expression()
		p.expect("]")
	}
	if kind == Param {
		p.bounds(s)
	}
	s.Law = p.law()
}

func (p *parser) bounds(s *Statement) {
	switch t := p.peek(); {
	case p.accept(">") || p.accept(">="):
		s.Lower = p.binary(additive)
	case p.accept("<") || p.accept("<="):
		s.Upper = p.binary(additive)
	case t.kind == word && t.text == "in":
		p.next++
		p.expect("(")
		s.Lower = p.expression()
		p.expect(",")
		s.Upper = p.expression()
		p.expect(")")
	}
}

func (p *parser) law() *Expr {
	p.expect("~")
	if p.peek().kind != word || !p.ahead(1).is("(") {
		p.fail("a distribution such as normal(0, 1)")
	}
	return p.operand()
}
