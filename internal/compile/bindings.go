package compile

import (
	"fmt"
	"slices"

	"github.com/lgm-gpu/lgm/internal/syntax"
)

func (b *binder) collectBindings() {
	for _, binding := range b.options.Set {
		if s, ok := b.named[binding.Name]; ok {
			fail(s.Pos, "--set cannot change %s, which the model defines here; only data and defaults can be set", s.Name)
		}
		if b.sets[binding.Name] != nil {
			panic(bailout{fmt.Errorf("--set gives %s twice", binding.Name)})
		}
		e, err := syntax.ParseExpr("--set "+binding.Name, binding.Expr)
		if err != nil {
			panic(bailout{err})
		}
		b.sets[binding.Name] = e
	}
}

// checkBindingsUsed refuses a binding of a name that nothing mentions, which is
// most likely misspelt.
func (b *binder) checkBindingsUsed(model *syntax.Model) {
	var mentioned []string
	var mention func(e *syntax.Expr)
	mention = func(e *syntax.Expr) {
		if e == nil {
			return
		}
		if e.Kind == syntax.Name {
			mentioned = append(mentioned, e.Text)
		}
		for _, arg := range e.Args {
			mention(arg)
		}
	}
	for _, s := range model.Statements {
		for _, e := range []*syntax.Expr{s.Size, s.Lower, s.Upper, s.Value, s.Law} {
			mention(e)
		}
	}
	for _, binding := range b.options.Set {
		switch name := binding.Name; {
		case b.setsUsed[name]:
		case slices.Contains(mentioned, name):
			b.note("--set %s has no effect, since the default that uses it is not needed", name)
		default:
			panic(bailout{fmt.Errorf("--set %s: the model does not use that name%s", name, syntax.Suggest(name, mentioned))})
		}
	}
}
