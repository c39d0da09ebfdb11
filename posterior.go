package lgm

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/lgm-gpu/lgm/internal/compile"
	"github.com/lgm-gpu/lgm/internal/device"
	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/syntax"
	"github.com/lgm-gpu/lgm/model"
)

// Posterior is a model bound to its data.
type Posterior struct {
	model    *model.Model
	data     *Data
	bindings []Binding
	bound    *compile.Bound
}

// Binding gives a name the value of an expression in the model language, ahead of the
// data and of the model's default.
type Binding struct {
	Name, Expression string
}

// Values holds parameters, or derivatives in them, by name and on their own scale. A
// scalar is a slice of one.
type Values map[string][]float64

// Parameter describes a hyperparameter.
type Parameter struct {
	Name   string
	Size   int
	Scalar bool
	// Lower and Upper are open bounds, infinite where there is none.
	Lower, Upper float64
}

// Bind checks a model against its data.
func Bind(m *model.Model, d *Data, bindings ...Binding) (*Posterior, error) {
	s, err := source(m, d, bindings)
	if err != nil {
		return nil, err
	}
	bound, err := s.Bind()
	if err != nil {
		return nil, badInput(err)
	}
	return &Posterior{model: m, data: d, bindings: slices.Clone(bindings), bound: bound}, nil
}

// source returns a model and its data in the form that is bound.
func source(m *model.Model, d *Data, bindings []Binding) (compile.Source, error) {
	if m == nil || d == nil || d.set == nil {
		return compile.Source{}, badInputf("a model and data are both needed")
	}
	tree, err := syntax.Parse(m.Name(), m.String())
	if err != nil {
		return compile.Source{}, badInput(err)
	}
	options := compile.Options{Code: map[string]*graph.Code{}}
	for _, b := range bindings {
		options.Set = append(options.Set, compile.Binding{Name: b.Name, Expr: b.Expression})
	}
	for name, c := range m.Covariances() {
		if c.Value == nil || c.Adjoint == nil {
			return compile.Source{}, badInputf("the covariance %s needs both a Value and an Adjoint function", name)
		}
		options.Code[name] = checkedCode(c)
	}
	return compile.Source{Model: tree, Data: d.set, Options: options}, nil
}

// checkedCode adapts a covariance written in Go, and checks the size and symmetry of
// each matrix that it returns.
func checkedCode(c model.Covariance) *graph.Code {
	value := func(args [][]float64, n int) ([]float64, error) {
		k, err := c.Value(args)
		if err != nil {
			return nil, err
		}
		if k == nil {
			return nil, problem.NotCovariance("is nil")
		}
		if rows, cols := k.Dims(); rows != n || cols != n {
			return nil, problem.NotCovariance("has the wrong size: it is %d×%d, but the latent vector has %d elements", rows, cols, n)
		}
		values := make([]float64, n*n)
		for i := range n {
			for j := range i + 1 {
				lower, upper := k.At(i, j), k.At(j, i)
				scale := max(math.Abs(lower), math.Sqrt(math.Abs(k.At(i, i)*k.At(j, j))))
				if math.Abs(lower-upper) > 1e-10*scale || math.IsNaN(lower) != math.IsNaN(upper) {
					return nil, problem.NotCovariance("is not symmetric: element (%d, %d) is %v, and (%d, %d) is %v", i+1, j+1, lower, j+1, i+1, upper)
				}
				values[i*n+j] = lower
			}
		}
		return values, nil
	}
	return &graph.Code{Value: value, Adjoint: func(args [][]float64, n int, cotangent []float64, gradients [][]float64) error {
		return c.Adjoint(gradients, args, mat.NewSymDense(n, cotangent))
	}}
}

// Parameters lists the hyperparameters in the order declared.
func (p *Posterior) Parameters() []Parameter {
	var list []Parameter
	for _, q := range p.bound.Parameters {
		list = append(list, Parameter{Name: q.Name, Size: q.Size, Scalar: q.Scalar, Lower: q.Lower, Upper: q.Upper})
	}
	return list
}

// Notes returns what was assumed of the data or done to it, such as rows left out for a
// missing response, for the user to see.
func (p *Posterior) Notes() []string { return slices.Concat(p.data.Notes(), p.bound.Notes) }

// pack lays values out as phi. With partial, a parameter may be absent.
func pack(p *problem.Problem, values Values, partial bool, role string) ([]float64, error) {
	phi, err := p.Pack(values, partial)
	if err != nil {
		return nil, badInput(fmt.Errorf("%s: %w", role, err))
	}
	return phi, nil
}

// needs returns what the given number of chains ask of a device.
func needs(p *problem.Problem, chains int) device.Needs {
	// The solver's and the sampler's vectors, generously counted.
	const vectors = 200
	n := device.Needs{Order: p.Latent.Size, Chains: chains, HostValues: vectors * (p.Latent.Size + p.Dim)}
	if p.LowRank != nil {
		// Z is held whole, and packed in two ways.
		n.Order, n.Matrices, n.ExtraValues = p.LowRank.Rank(), 3, 3*p.Latent.Size*p.LowRank.Rank()
		n.HostValues += 2 * p.Latent.Size * n.Order
	} else if k := p.Covariance; k != nil {
		// K, B and one for draws; and a design is packed in two ways.
		n.Matrices, n.ExtraValues = 3+k.Stored, 2*k.DesignValues
	}
	return n
}
