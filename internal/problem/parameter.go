package problem

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/lgm-gpu/lgm/internal/dist"
	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/syntax"
	"github.com/lgm-gpu/lgm/internal/vec"
)

// Parameter is one declared hyperparameter, a scalar or a vector.
type Parameter struct {
	Name         string
	Offset, Size int
	Scalar       bool
	// Lower and Upper are open bounds, infinite where there is none.
	Lower, Upper float64
	Prior        *dist.Prior
	PriorArgs    []*graph.Node
	// Labels names the elements, where they belong to named columns or groups.
	Labels []string
	// Ranked marks positive scales, one for each covariate of a regression.
	Ranked bool
}

// Of returns the parameter's part of a vector laid out like phi.
func (p *Parameter) Of(phi []float64) []float64 { return phi[p.Offset : p.Offset+p.Size] }

// ElementName returns the name of element k, counted from 0, as users write it.
func (p *Parameter) ElementName(k int) string {
	if p.Scalar {
		return p.Name
	}
	return fmt.Sprintf("%s[%d]", p.Name, k+1)
}

// Constrain maps the unconstrained x to phi, sets slope to dphi/dx, and returns
// the log of the Jacobian.
func (p *Problem) Constrain(phi, slope, x []float64) (logJacobian float64) {
	for k := range p.Parameters {
		q := &p.Parameters[k]
		logJacobian += q.constrain(q.Of(phi), q.Of(slope), q.Of(x))
	}
	return logJacobian
}

func (p *Parameter) constrain(phi, slope, x []float64) (logJacobian float64) {
	below, above := !math.IsInf(p.Lower, 0), !math.IsInf(p.Upper, 0)
	switch {
	case below && above:
		width := p.Upper - p.Lower
		for i, v := range x {
			// Measuring from the nearer bound keeps the digits there.
			e := math.Exp(-math.Abs(v))
			near := width * e / (1 + e)
			if phi[i] = p.Lower + near; v > 0 {
				phi[i] = p.Upper - near
			}
			slope[i] = near / (1 + e)
			logJacobian += math.Log(width) - math.Abs(v) - 2*math.Log1p(e)
		}
		return logJacobian
	case below:
		vec.Exp(slope, x)
		for i, s := range slope {
			phi[i] = p.Lower + s
		}
	case above:
		for i, v := range x {
			slope[i] = -math.Exp(v)
			phi[i] = p.Upper + slope[i]
		}
	default:
		for i, v := range x {
			phi[i], slope[i] = v, 1
		}
		return 0
	}
	return vec.Sum(x)
}

// Pull turns a gradient in phi into one in x, given the slope that Constrain set.
// With jacobian it adds the gradient of the log of the Jacobian.
func (p *Problem) Pull(gradient, slope, x []float64, jacobian bool) {
	vec.Mul(gradient, gradient, slope)
	for k := range p.Parameters {
		q := &p.Parameters[k]
		g, below, above := q.Of(gradient), !math.IsInf(q.Lower, 0), !math.IsInf(q.Upper, 0)
		switch {
		case !jacobian:
		case below && above:
			for i, v := range q.Of(x) {
				g[i] -= math.Tanh(v / 2)
			}
		case below || above:
			for i := range g {
				g[i]++
			}
		}
	}
}

// Unconstrain is the inverse of Constrain.
func (p *Problem) Unconstrain(x, phi []float64) {
	for _, q := range p.Parameters {
		for i := q.Offset; i < q.Offset+q.Size; i++ {
			switch below, above := !math.IsInf(q.Lower, 0), !math.IsInf(q.Upper, 0); {
			case below && above:
				x[i] = math.Log(phi[i]-q.Lower) - math.Log(q.Upper-phi[i])
			case below:
				x[i] = math.Log(phi[i] - q.Lower)
			case above:
				x[i] = math.Log(q.Upper - phi[i])
			default:
				x[i] = phi[i]
			}
		}
	}
}

// Pack lays named values out as phi, and checks their sizes and bounds. With
// partial, a parameter may be absent, and is then NaN.
func (p *Problem) Pack(values map[string][]float64, partial bool) ([]float64, error) {
	var names []string
	for _, q := range p.Parameters {
		names = append(names, q.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if !slices.Contains(names, name) {
			return nil, fmt.Errorf("the model has no parameter %q%s", name, syntax.Suggest(name, names))
		}
	}
	phi := slices.Repeat([]float64{math.NaN()}, p.Dim)
	for _, q := range p.Parameters {
		given, ok := values[q.Name]
		switch {
		case !ok && partial:
		case !ok:
			return nil, fmt.Errorf("no value is given for the parameter %s", q.Name)
		case len(given) != q.Size:
			return nil, fmt.Errorf("the parameter %s has size %d, but %d values are given", q.Name, q.Size, len(given))
		}
		for k, v := range given {
			if !(v > q.Lower && v < q.Upper) {
				return nil, fmt.Errorf("%s is %v, but must lie strictly between %v and %v", q.ElementName(k), v, q.Lower, q.Upper)
			}
		}
		copy(q.Of(phi), given)
	}
	return phi, nil
}

// Unpack copies a vector laid out like phi to named values.
func (p *Problem) Unpack(phi []float64) map[string][]float64 {
	values := make(map[string][]float64, len(p.Parameters))
	for _, q := range p.Parameters {
		values[q.Name] = slices.Clone(q.Of(phi))
	}
	return values
}
