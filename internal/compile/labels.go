package compile

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/syntax"
)

// groups numbers labels from 1: first the known levels, then the others in
// order, by value where they are numbers. An empty label is missing.
func groups(labels, known []string) *graph.Node {
	code := map[string]int{}
	for k, level := range known {
		code[level] = k + 1
	}
	var others []string
	for _, label := range labels {
		if _, seen := code[label]; !seen && label != "" {
			code[label], others = 0, append(others, label)
		}
	}
	slices.SortFunc(others, compareLabels)
	for k, level := range others {
		code[level] = len(known) + k + 1
	}
	n := graph.Vector(make([]float64, len(labels)))
	n.Levels = append(append([]string{}, known...), others...)
	for i, label := range labels {
		if n.Values[i] = float64(code[label]); label == "" {
			n.Values[i] = math.NaN()
		}
	}
	return n
}

func compareLabels(a, b string) int {
	value := func(label string) float64 {
		if v, err := strconv.ParseFloat(label, 64); err == nil {
			return v
		}
		return math.Inf(1)
	}
	return cmp.Or(cmp.Compare(value(a), value(b)), strings.Compare(a, b))
}

// factor treats the values of e as group labels. Those of new rows keep the training codes.
func (s *scope) factor(e *syntax.Expr) *graph.Node {
	g := s.eval(e)
	if g.Levels != nil && !s.fresh {
		return g
	}
	if !g.Constant() || g.Rank == 2 {
		fail(e.Pos, "groups must be a column of data, which %s is not", e)
	}
	s.requireFinite(g, nil, e.Pos)
	var known []string
	if s.fresh {
		known = s.train.factor(e).Levels
	}
	n := groups(labelsOf(g), known)
	n.Source = g.Source
	return n
}

// listsGroups reports whether the size in a declaration is a column of labels.
func listsGroups(size *graph.Node) bool { return size.Rank == 1 && size.Rows > 1 || size.Levels != nil }

func labelsOf(g *graph.Node) []string {
	if g.Levels == nil && g.Source != nil && g.Source.Spelling != nil {
		return g.Source.Labels() // as numbers, different codes might be equal
	}
	labels := make([]string, len(g.Values))
	for i, v := range g.Values {
		if g.Levels != nil {
			labels[i] = g.Levels[int(v)-1]
		} else {
			labels[i] = strconv.FormatFloat(v+0, 'f', -1, 64)
		}
	}
	return labels
}

// labelCode returns the code of a label that the training values of column must hold.
func (s *scope) labelCode(column, label *syntax.Expr) *graph.Node {
	levels := s.train.eval(column).Levels
	if levels == nil {
		fail(label.Pos, "%s holds numbers, so it cannot be compared with text", column)
	}
	k := slices.Index(levels, label.Text)
	if k < 0 {
		fail(label.Pos, "%s is never %q%s", column, label.Text, syntax.Suggest(label.Text, levels))
	}
	return graph.Number(float64(k + 1))
}

func (s *scope) levels(e *syntax.Expr) *graph.Node {
	return graph.Number(float64(len(s.train.factor(e.Args[0]).Levels)))
}

// rowLabels returns the labels in the column e, which must all differ.
func (s *scope) rowLabels(e *syntax.Expr) []string {
	names := s.factor(e)
	s.requireFinite(names, nil, e.Pos)
	labels, seen := make([]string, names.Rows), map[float64]bool{}
	for i, code := range names.Values {
		if seen[code] {
			fail(e.Pos, "%s must name each row once, but %s for the second time", e, describe(names, i, e))
		}
		labels[i], seen[code] = names.Levels[int(code)-1], true
	}
	return labels
}

// placeLabels returns the position of each of which's labels among labels. One
// that is not there gets the next position from spare on, and is listed in added.
func placeLabels(which *graph.Node, labels []string, spare int) (index []int, added []string) {
	position := make(map[string]int, len(labels))
	for k, label := range labels {
		position[label] = k
	}
	used := make([]bool, len(which.Levels))
	for _, code := range which.Values {
		used[int(code)-1] = true
	}
	for k, level := range which.Levels {
		if _, ok := position[level]; !ok && used[k] {
			position[level], added = spare+len(added), append(added, level)
		}
	}
	index = make([]int, len(which.Values))
	for i, code := range which.Values {
		index[i] = position[which.Levels[int(code)-1]]
	}
	return index, added
}

// matchLabels is placeLabels where every label must be found.
func matchLabels(which *graph.Node, e *syntax.Expr, labels []string, list fmt.Stringer) []int {
	index, added := placeLabels(which, labels, len(labels))
	if len(added) > 0 {
		fail(e.Pos, "%s, which is not among %s%s", describe(which, slices.Index(index, len(labels)), e), list,
			syntax.Suggest(added[0], labels))
	}
	return index
}
