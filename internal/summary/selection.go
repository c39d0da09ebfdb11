package summary

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/lgm-gpu/lgm/internal/rundir"
)

// ErrUnknownVariable marks a name that the run does not have.
var ErrUnknownVariable = errors.New("no such variable")

// excerpt is the part of a scalar or vector that a table shows.
type excerpt struct {
	shown []Variable
	rest  string // a line on the others, if there are any
}

// Select returns a copy of the summary that lists only the named variables, in
// the order given. A name is that of a scalar or vector (theta), of an element
// (theta[3] or theta.3), or an element's label.
func (s *Summary) Select(names []string) (*Summary, error) {
	selected := *s
	selected.Variables = []Variable{}
	for _, name := range names {
		before := len(selected.Variables)
		for _, v := range s.Variables {
			if name == v.Base || name == v.Name || name == fmt.Sprintf("%s.%d", v.Base, v.Index) && v.Index > 0 || name == v.Label && name != "" {
				selected.Variables = append(selected.Variables, v)
			}
		}
		if len(selected.Variables) == before && s.Draws > 0 {
			return nil, fmt.Errorf("%w: %q; the run has %s", ErrUnknownVariable, name, s.declaredNames())
		}
	}
	selected.Rankings = slices.DeleteFunc(slices.Clone(s.Rankings), func(r Ranking) bool { return !slices.Contains(names, r.Variable) })
	return &selected, nil
}

func (s *Summary) declaredNames() string {
	var names []string
	for _, group := range s.groups() {
		name := group[0].Base
		if group[0].Index > 0 {
			name += fmt.Sprintf("[1..%d]", len(group))
		}
		names = append(names, name)
	}
	return shortList(names)
}

func (s *Summary) excerpts(options TextOptions) []excerpt {
	whole, head := 12, 5 // a vector is shown whole up to one size, and else by its head
	if options.Short {
		whole, head = 5, 2
	}
	var excerpts []excerpt
	for _, group := range s.groups() {
		switch first := &group[0]; {
		case options.All:
			excerpts = append(excerpts, excerpt{shown: group})
		case !first.inferred() && (options.Short || first.Role == rundir.LogRatio):
		case first.Role == rundir.LogLik:
			excerpts = append(excerpts, excerpt{rest: fmt.Sprintf("... and %s of %s", plural(len(group), "value"), first.Base)})
		case len(group) <= whole:
			excerpts = append(excerpts, excerpt{shown: group})
		default:
			excerpts = append(excerpts, abridge(group, head))
		}
	}
	return excerpts
}

// abridge shows the head of a vector and the elements with the worst diagnostics.
func abridge(group []Variable, head int) excerpt {
	var e excerpt
	var rest []Variable
	highest, lowest := worstRHat(group).Index, worstESS(group).Index
	for i, v := range group {
		if i < head || v.Index == highest || v.Index == lowest {
			e.shown = append(e.shown, v)
		} else {
			rest = append(rest, v)
		}
	}
	low, high := rest[0].Mean, rest[0].Mean
	for _, v := range rest {
		low, high = min(low, v.Mean), max(high, v.Mean)
	}
	e.rest = fmt.Sprintf("... and %d more of %s: means %s to %s", len(rest), group[0].Base, significant(low, 3), significant(high, 3))
	if rHat := worstRHat(rest).RHat; !math.IsNaN(float64(rHat)) {
		worst := worstESS(rest)
		e.rest += fmt.Sprintf(", R-hat up to %s, ESS from %s", fixed(rHat, 3), fixed(worst.lowerESS(), 0))
	}
	return e
}
