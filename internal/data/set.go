package data

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Set is an ordered collection of variables with distinct names. It never
// changes, so goroutines may share it. The zero Set is empty.
type Set struct {
	variables []*Variable
	exact     map[string]*Variable
	folded    map[string][]*Variable // columns of tables only
	notes     []string
}

// NewSet checks the variables and collects them, without copying.
func NewSet(variables ...*Variable) (*Set, error) {
	s := &Set{variables: slices.Clone(variables), exact: map[string]*Variable{}, folded: map[string][]*Variable{}}
	for _, v := range variables {
		if err := v.validate(); err != nil {
			return nil, err
		}
		if first := s.exact[v.Name]; first != nil {
			return nil, fmt.Errorf("the name %s is used twice, in %s and in %s; rename or remove one", quote(v.Name), first.source(), v.source())
		}
		s.exact[v.Name] = v
		// R's row numbers, named X, must not pass for a covariate x.
		if v.Origin.Column > 0 && !v.isRowNames() {
			key := fold(v.Name)
			s.folded[key] = append(s.folded[key], v)
		}
	}
	return s, nil
}

func (v *Variable) isRowNames() bool {
	return v.Index && (v.Name == "X" || v.Name == unnamed(v.Origin.Column) || rowNamesHeader.MatchString(v.Name))
}

func fold(name string) string { return strings.ToLower(tidy(name)) }

// source locates a variable as a whole.
func (v *Variable) source() string {
	switch {
	case v.Origin.Column > 0:
		return fmt.Sprintf("column %d of %s", v.Origin.Column, v.Origin.File)
	case len(v.Origin.Lines) > 0:
		return v.Where(0)
	}
	return cmp.Or(v.Origin.File, "the variables given in Go")
}

// Merge collects the variables of several sets, in order. A name may recur only
// with the same contents, and then counts once. Of columns of row names, which
// their authors did not name, the first is kept.
func Merge(sets ...*Set) (*Set, error) {
	var variables []*Variable
	var notes []string
	seen := map[string]*Variable{}
	tables := 0
	for _, s := range sets {
		earlierTables := tables
		for _, v := range s.Variables() {
			if first := seen[v.Name]; first != nil {
				if !first.equal(v) && (!first.isRowNames() || !v.isRowNames()) {
					return nil, fmt.Errorf("%s has different values in %s and in %s; rename or remove one", quote(v.Name), first.source(), v.source())
				}
				continue
			}
			merged := *v
			if v.Origin.Table != 0 {
				merged.Origin.Table += earlierTables
				tables = max(tables, merged.Origin.Table)
			}
			seen[v.Name] = &merged
			variables = append(variables, &merged)
		}
		notes = append(notes, s.Notes()...)
	}
	return newSetWithNotes(variables, notes)
}

func newSetWithNotes(variables []*Variable, notes []string) (*Set, error) {
	s, err := NewSet(variables...)
	if err != nil {
		return nil, err
	}
	s.notes = notes
	return s, nil
}

func (v *Variable) equal(other *Variable) bool {
	// Compare, unlike ==, finds two missing values equal.
	return slices.Equal(v.Dims, other.Dims) && slices.Compare(v.Values, other.Values) == 0 &&
		slices.Equal(v.Text, other.Text) && slices.Equal(v.Spelling, other.Spelling)
}

// Variables returns the variables in the order of their files.
func (s *Set) Variables() []*Variable {
	if s == nil {
		return nil
	}
	return slices.Clone(s.variables)
}

// Notes returns what the reader assumed or left out, such as a code page or
// title rows. They must be shown to the user.
func (s *Set) Notes() []string {
	if s == nil {
		return nil
	}
	return slices.Clone(s.notes)
}

// Lookup returns the variable with the given name or, failing that, the column
// of a table whose name differs only in case and padding. It returns nil if
// there is none, and an error if there are several.
func (s *Set) Lookup(name string) (*Variable, error) {
	if s == nil {
		return nil, nil
	}
	if v := s.exact[name]; v != nil {
		return v, nil
	}
	switch matches := s.folded[fold(name)]; len(matches) {
	case 0:
		return nil, nil
	case 1:
		return matches[0], nil
	default:
		a, b := matches[0], matches[1]
		return nil, fmt.Errorf("%s could mean %s (%s) or %s (%s); write the name exactly",
			quote(name), quote(a.Name), a.source(), quote(b.Name), b.source())
	}
}
