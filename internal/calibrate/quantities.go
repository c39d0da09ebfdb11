package calibrate

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/problem"
)

// How many elements of a vector are ranked. Each one more weakens the test of the others.
const (
	parameterElements = 5
	latentElements    = 3
)

// watch says which numbers are ranked. A point holds the fitted model's parameters, and
// then its latent vector.
type watch struct {
	names     []string
	positions []int
	// from holds, for each position of a point, its place among the simulated parameters
	// and latent values, or -1 if it has none.
	from []int
	// logLikelihood adds that as a last quantity. Unlike the others, it exposes a fit
	// that ignores its data (Modrák et al., 2023).
	logLikelihood bool
}

// newWatch matches the fitted model's variables to the simulated ones, by name and size.
func newWatch(simulated, fitted *problem.Problem) (*watch, error) {
	w := &watch{from: slices.Repeat([]int{-1}, fitted.Dim+fitted.Latent.Size)}
	match := func(fit, truth problem.Parameter, most int) {
		if fit.Name != truth.Name || fit.Size != truth.Size {
			return
		}
		for k := range fit.Size {
			w.from[fit.Offset+k] = truth.Offset + k
		}
		count := min(most, fit.Size)
		for k := range count {
			element := k * (fit.Size - 1) / max(1, count-1)
			w.names, w.positions = append(w.names, fit.ElementName(element)), append(w.positions, fit.Offset+element)
		}
	}
	for _, fit := range fitted.Parameters {
		for _, truth := range simulated.Parameters {
			match(fit, truth, parameterElements)
		}
	}
	latent := func(p *problem.Problem) problem.Parameter {
		return problem.Parameter{Name: p.Latent.Name, Offset: p.Dim, Size: p.Latent.Size}
	}
	if match(latent(fitted), latent(simulated), latentElements); len(w.names) == 0 {
		return nil, errors.New("the two models share no parameter or latent vector of the same name and size, so there is nothing to rank")
	}
	if w.logLikelihood = !slices.Contains(w.from, -1); w.logLikelihood {
		w.names = append(w.names, "log likelihood")
	}
	return w, nil
}

// truth lays simulated values out as a point.
func (w *watch) truth(simulated []float64) []float64 {
	point := make([]float64, len(w.from))
	for k, from := range w.from {
		if from >= 0 {
			point[k] = simulated[from]
		}
	}
	return point
}

// on returns a function that gives the quantities at a point of a fitted problem.
func (w *watch) on(p *problem.Problem) (func(point []float64) []float64, error) {
	if size := p.Dim + p.Latent.Size; size != len(w.from) {
		return nil, fmt.Errorf("the model has %d unknowns for these data, and %d for others", size, len(w.from))
	}
	tape := graph.NewTape(p.Plan)
	likelihood := p.NewLikelihood(tape)
	return func(point []float64) []float64 {
		values := make([]float64, len(w.names))
		for k, position := range w.positions {
			values[k] = point[position]
		}
		if w.logLikelihood {
			tape.Forward(point[:p.Dim])
			l := likelihood.Value(point[p.Dim:])
			if math.IsNaN(l) {
				l = math.Inf(-1) // the truth lies outside the fitted model's support
			}
			values[len(values)-1] = l
		}
		return values
	}, nil
}
