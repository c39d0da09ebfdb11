package effects

import (
	"math"
	"strings"

	"github.com/lgm-gpu/lgm/internal/compile"
	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/stats"
)

// column is a column of one of the designs.
type column struct{ design, index int }

// feature is a product of up to two columns. The covariance has a term v ffᵀ for it.
type feature struct {
	columns []column
	// parts add up to v.
	parts []part
}

// part is a term's scale times the weights of one column for each of its factors.
type part struct {
	term    *compile.Term
	indices [2]int
}

// features collects the parts of equal features.
type features struct {
	*compile.Regression
	list  []*feature
	found map[[2]column]*feature
}

func newFeatures(r *compile.Regression) *features {
	return &features{Regression: r, found: map[[2]column]*feature{}}
}

func (fs *features) add(term *compile.Term, indices [2]int) {
	none := column{-1, -1}
	key, count := [2]column{none, none}, 0
	for k, factor := range term.Factors {
		for range factor.Power {
			key[count] = column{factor.Design, indices[k]}
			count++
		}
	}
	if a, b := key[0], key[1]; count == 2 && (a.design > b.design || a.design == b.design && a.index > b.index) {
		key = [2]column{b, a}
	}
	f := fs.found[key]
	if f == nil {
		f = &feature{columns: key[:count]}
		fs.found[key], fs.list = f, append(fs.list, f)
	}
	f.parts = append(f.parts, part{term, indices})
}

// singles returns the intercept, every column, and every square.
func singles(r *compile.Regression) *features {
	fs := newFeatures(r)
	for k := range r.Terms {
		switch term := &r.Terms[k]; {
		case len(term.Factors) == 0:
			fs.add(term, [2]int{})
		case term.Factors[0].Design == term.Factors[len(term.Factors)-1].Design:
			for j := range r.Designs[term.Factors[0].Design].Names {
				fs.add(term, [2]int{j, j})
			}
		}
	}
	return fs
}

// pairs returns the products of two different columns among those kept of each design.
func pairs(r *compile.Regression, kept [][]int) *features {
	fs := newFeatures(r)
	for k := range r.Terms {
		if term := &r.Terms[k]; len(term.Factors) == 2 {
			a, b := term.Factors[0].Design, term.Factors[1].Design
			for _, i := range kept[a] {
				for _, j := range kept[b] {
					if a != b || i != j {
						fs.add(term, [2]int{i, j})
					}
				}
			}
		}
	}
	return fs
}

// variance returns the feature's prior variance. It is exactly 0 where its parts cancel,
// as SKIM's do for the squares.
func (f *feature) variance(tape *graph.Tape) float64 {
	var sum, size float64
	for _, p := range f.parts {
		v := tape.Value(p.term.Scale)[0]
		for k, factor := range p.term.Factors {
			v *= tape.Value(factor.Weights)[p.indices[k]]
		}
		sum, size = sum+v, size+math.Abs(v)
	}
	if math.Abs(sum) <= 1e-12*size || size < 1e-290 {
		return 0
	}
	return sum
}

// priors sets the variances of list, which must not be negative.
func (fs *features) priors(dst []float64, list []*feature, tape *graph.Tape) error {
	for j, f := range list {
		if dst[j] = f.variance(tape); dst[j] < 0 {
			return problem.NotCovariance("gives %s a negative variance, so it is not the prior of a regression", fs.describe(f).Name)
		}
	}
	return nil
}

// value returns the feature in a row of the designs.
func (fs *features) value(f *feature, row int) float64 {
	v := 1.0
	for _, c := range f.columns {
		x := fs.Designs[c.design].X
		v *= x.Values[row*x.Cols+c.index]
	}
	return v
}

// spread returns the sd of the feature over the rows, or its size if it is constant.
func (fs *features) spread(f *feature, values []float64) float64 {
	for row := range values {
		values[row] = fs.value(f, row)
	}
	if sd := stats.SD(values); sd > 1e-12*math.Abs(values[0]) {
		return sd
	}
	return math.Abs(values[0])
}

func (fs *features) describe(f *feature) Effect {
	e := Effect{Scale: 1}
	for _, c := range f.columns {
		d := fs.Designs[c.design]
		if e.Columns = append(e.Columns, d.Names[c.index]); d.Scales != nil {
			e.Scale *= d.Scales[c.index]
		}
	}
	switch e.Name, e.Kind = strings.Join(e.Columns, ":"), Pair; {
	case len(f.columns) == 0:
		e.Name, e.Kind = "(intercept)", Intercept
	case len(f.columns) == 1:
		e.Kind = Main
	case f.columns[0] == f.columns[1]:
		e.Name, e.Kind, e.Columns = e.Columns[0]+"^2", Square, e.Columns[:1]
	}
	return e
}
