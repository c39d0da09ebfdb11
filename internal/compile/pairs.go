package compile

import (
	"slices"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/special"
	"github.com/lgm-gpu/lgm/internal/syntax"
)

// tally summarises some numbers. squares is the sum of their squared deviations.
type tally struct {
	count, sum, squares, least, most float64
}

func (t tally) mean() float64 { return t.sum / t.count }

func tallyOf(values []float64) tally {
	t := tally{count: float64(len(values)), least: slices.Min(values), most: slices.Max(values)}
	for _, v := range values {
		t.sum += v
	}
	centre := t.mean()
	for _, v := range values {
		t.squares += (v - centre) * (v - centre)
	}
	return t
}

func (t tally) merge(u tally) tally {
	gap, count := t.mean()-u.mean(), t.count+u.count
	return tally{count, t.sum + u.sum, t.squares + u.squares + gap*gap*t.count*u.count/count, min(t.least, u.least), max(t.most, u.most)}
}

// tallyPairs summarises every element of a matrix over pairs of rows, such as dist(x).
// It holds one row at a time.
func (s *scope) tallyPairs(e *syntax.Expr) tally {
	k := s.eval(e)
	n := max(k.Rows, k.Cols)
	switch {
	case k.Active || k.OnLatent || graph.HasKind(k, graph.External):
		fail(e.Pos, "a matrix over pairs of rows can be summarised only if it depends on data alone, which %s does not", e)
	case n == graph.Open || min(k.Rows, k.Cols) != graph.Open && k.Rows != k.Cols:
		fail(e.Pos, "a summary needs a square matrix of known size, which %s is not", e)
	case n > maxPairedRows:
		fail(e.Pos, "%s has %d rows, and the limit for a summary of all pairs is %d; spread(x) is a cheap measure of extent",
			e, n, maxPairedRows)
	}
	s.requireFinite(k, nil, e.Pos)
	if t, ok := s.tallies[k]; ok {
		return t
	}
	rows := pairRows{width: n, values: map[*graph.Node][]float64{}}
	rows.add(k)
	s.spend(n*len(rows.order), e.Pos)
	total := tallyOf(rows.row(0))
	for i := 1; i < n; i++ {
		total = total.merge(tallyOf(rows.row(i)))
	}
	if !finite(total.sum) {
		fail(e.Pos, "not a finite number: the sum of %s is %v", e, total.sum)
	}
	s.tallies[k] = total
	return total
}

// pairRows evaluates a matrix that depends on data alone, row by row.
type pairRows struct {
	width int
	// order lists the nodes, each after those that it reads, and values holds a row of each.
	order  []*graph.Node
	values map[*graph.Node][]float64
}

func (p *pairRows) add(n *graph.Node) {
	if p.values[n] != nil {
		return
	}
	if n.Kind == graph.Elementwise && !n.Constant() {
		for _, arg := range n.Args {
			p.add(arg)
		}
	}
	p.order, p.values[n] = append(p.order, n), make([]float64, p.width)
}

func (p *pairRows) row(i int) (dst []float64) {
	for _, n := range p.order {
		switch dst = p.values[n]; {
		case n.Rank == 0:
			fill(dst, n.Values[0])
		case n.Constant():
			copy(dst, n.Values[i*n.Cols:])
		case n.Kind == graph.LeftOf:
			fill(dst, n.Args[0].Values[i])
		case n.Kind == graph.RightOf:
			copy(dst, n.Args[0].Values)
		case n.Kind == graph.Identity:
			clear(dst)
			dst[i] = 1
		case n.Kind == graph.GramOf:
			gramRow(dst, n, i)
		default:
			a, b := p.values[n.Args[0]], p.values[n.Args[len(n.Args)-1]]
			for j := range dst {
				dst[j] = special.Apply(n.Op, 0, a[j], b[j])
			}
		}
	}
	return dst
}

func fill(dst []float64, v float64) {
	for j := range dst {
		dst[j] = v
	}
}

func gramRow(dst []float64, n *graph.Node, i int) {
	x, y, weights := n.Args[0], n.Args[1], n.Args[2].Values
	clear(dst)
	for j := range dst {
		for k, w := range weights {
			a, b := x.Values[i*x.Cols+k], y.Values[j*x.Cols+k]
			if n.Pairing == backend.SquaredDifference {
				a, b = a-b, a-b
			}
			dst[j] += w * a * b
		}
	}
}
