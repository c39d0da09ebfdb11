package compile

import (
	"errors"
	"slices"

	"github.com/lgm-gpu/lgm/internal/graph"
)

// recognise returns the latent element that each of the new data's own points is, or -1.
// Only a label can say that a point is a known one, and its covariates must then agree.
func (b *binder) recognise(points int) []int {
	l, known := &b.latent, slices.Repeat([]int{-1}, points)
	if !l.labelled {
		return known
	}
	elements := map[string]int{}
	for element, label := range l.labels {
		elements[label] = element
	}
	at, columns := l.statement.Size.Pos, l.newRows.variablesInOrder()
	var labels []string
	if err := catch(func() { labels = l.newRows.rowLabels(l.statement.Size) }); errors.Is(err, errAbsent) {
		return known
	} else if err != nil {
		panic(bailout{err})
	}
	if len(labels) != points {
		fail(at, "the shapes disagree: in the new data %s has %d rows, and the covariance %d", l.statement.Size, len(labels), points)
	}
	for point, label := range labels {
		element, found := elements[label]
		if !found {
			continue
		}
		known[point] = element
		for _, column := range columns {
			if column.Rank == 0 || column.Rows != points {
				continue
			}
			var trained *graph.Node
			if v := b.train.find(column.Source.Name, at); v != nil {
				trained = b.train.variables[v]
			}
			if trained == nil || trained.Rows != l.size || !slices.Equal(rowOf(trained, element), rowOf(column, point)) {
				fail(at, "%q is a group of the training data, but its %s (%s) is not what it was there; give a new group a new label",
					label, column.Source.Name, column.Source.Where(point*column.Cols))
			}
		}
	}
	return known
}

// variablesInOrder returns the nodes of the variables that the scope has read.
func (s *scope) variablesInOrder() []*graph.Node {
	var nodes []*graph.Node
	for _, v := range s.data.Variables() {
		if n := s.variables[v]; n != nil {
			nodes = append(nodes, n)
		}
	}
	return nodes
}

func rowOf(x *graph.Node, i int) []float64 { return x.Values[i*x.Cols : (i+1)*x.Cols] }
