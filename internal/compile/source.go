package compile

import (
	"github.com/lgm-gpu/lgm/internal/data"
	"github.com/lgm-gpu/lgm/internal/syntax"
)

// Source is all that a model is bound from, for callers that vary a part of it.
type Source struct {
	Model   *syntax.Model
	Data    *data.Set
	Options Options
}

// Bind binds the model to the data.
func (s Source) Bind() (*Bound, error) { return Bind(s.Model, s.Data, s.Options) }
