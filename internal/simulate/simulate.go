// Package simulate draws data from a model: parameters from their priors, the latent
// vector from its prior, and responses from their likelihoods.
package simulate

import (
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/compile"
	"github.com/lgm-gpu/lgm/internal/data"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/syntax"
	"github.com/lgm-gpu/lgm/laplace"
)

// ErrDraw marks a draw that gave no usable data, although another may.
var ErrDraw = errors.New("the simulation failed")

// Simulator is a model that is ready to be simulated from. It is read-only.
type Simulator struct {
	// Problem has no blocks.
	Problem *problem.Problem
	// Columns names the response of each likelihood statement, as the data does.
	Columns []string
	Notes   []string

	source compile.Source
	names  *names
	target *problem.Target
	// phi is NaN where it is to be drawn, and theta is nil if it is.
	phi, theta []float64
}

// New binds a model for simulation. at fixes any of the parameters, or the latent vector.
// The data need not hold the responses.
func New(source compile.Source, at map[string][]float64) (*Simulator, error) {
	n, err := newNames(source)
	if err != nil {
		return nil, err
	}
	columns, aliases, err := n.responses(source.Model)
	if err != nil {
		return nil, err
	}
	s := &Simulator{Columns: columns, source: source, names: n}
	bound, err := s.bind(at)
	if err != nil {
		return nil, err
	}
	if s.target, err = bound.Target(nil); err != nil {
		return nil, err
	}
	s.Problem = bound.Problem
	// A binding that only names a response looks unused while responses are ignored.
	s.Notes = append(s.Notes, slices.DeleteFunc(slices.Clone(bound.Notes), func(note string) bool {
		return slices.ContainsFunc(aliases, func(name string) bool { return strings.HasPrefix(note, "--set "+name+" has no effect") })
	})...)
	return s, s.fix(at)
}

// bind binds a copy of the model in which nothing needless asks for an absent response.
func (s *Simulator) bind(at map[string][]float64) (*compile.Bound, error) {
	source := s.source
	source.Options.Simulating = true
	source.Model = &syntax.Model{Source: source.Model.Source, Statements: slices.Clone(source.Model.Statements)}
	absent := slices.DeleteFunc(slices.Clone(s.Columns), func(c string) bool { return s.names.variable(c) != nil })
	var latent *syntax.Statement
	for k := range source.Model.Statements {
		statement := &source.Model.Statements[k]
		if statement.Kind == syntax.Latent {
			latent = statement
		}
		switch _, fixed := at[statement.Name]; {
		case statement.Kind == syntax.Param && fixed:
			statement.Law = s.withoutScales(statement.Law, absent)
		case s.names.reads(absent, assumptions(*statement)...):
			return nil, statement.Pos.Errorf("this line is computed from %s, which is yet to be simulated; "+
				"give data that holds it, or fix with --at each parameter whose prior reads it", strings.Join(absent, " or "))
		case s.Notes == nil && s.names.reads(s.Columns, assumptions(*statement)...):
			s.Notes = []string{fmt.Sprintf("line %d of the model, and any like it, reads the response: "+
				"it sees the values in the input, not the simulated ones", statement.Pos.Line())}
		}
	}
	bound, err := source.Bind()
	if err == nil || latent == nil || latent.Size != nil || len(absent) > 0 || len(s.Columns) == 0 {
		return bound, err
	}
	// The length of the response may be all that fixes the size of the latent vector.
	if dims := s.names.variable(s.Columns[0]).Dims; len(dims) == 1 {
		latent.Size = made("%d", dims[0])
		if sized, again := source.Bind(); again == nil {
			return sized, nil
		}
	}
	return nil, err
}

// withoutScales replaces the arguments of a prior that read absent columns. The prior is
// that of a fixed parameter, so only its support matters.
func (s *Simulator) withoutScales(law *syntax.Expr, absent []string) *syntax.Expr {
	changed := *law
	changed.Args = slices.Clone(law.Args)
	for k, arg := range law.Args {
		if s.names.reads(absent, arg) {
			changed.Args[k] = made("1")
		}
	}
	return &changed
}

func (s *Simulator) fix(at map[string][]float64) (err error) {
	latent, parameters := s.Problem.Latent, maps.Clone(at)
	delete(parameters, latent.Name)
	if theta, given := at[latent.Name]; given {
		if len(theta) != latent.Size || slices.ContainsFunc(theta, notFinite) {
			return fmt.Errorf("the latent vector %s needs %d finite values, and %d values are given", latent.Name, latent.Size, len(theta))
		}
		s.theta = slices.Clone(theta)
	}
	s.phi, err = s.Problem.Pack(parameters, true)
	return err
}

func notFinite(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }

// Stream returns the generator of one replicate. It shares nothing with the sampler's.
func Stream(seed uint64, replicate int) *rand.Rand {
	key := binary.LittleEndian.AppendUint64([]byte("simulated data: "), seed)
	return rand.New(rand.NewChaCha8([32]byte(binary.LittleEndian.AppendUint64(key, uint64(replicate)))))
}

// Draw is one simulated world.
type Draw struct {
	Phi, Theta []float64
	// Responses has the values of each of the simulator's Columns.
	Responses [][]float64
}

// Draw simulates once, with the matrices on b.
func (s *Simulator) Draw(b backend.Backend, rng *rand.Rand) (*Draw, error) {
	d := &Draw{Phi: slices.Clone(s.phi), Theta: slices.Clone(s.theta)}
	// The level is never 0 or 1, where a quantile is infinite.
	level := func() float64 { return (float64(rng.Uint64()>>12) + 0.5) / (1 << 52) }
	if err := s.Problem.FillFromPrior(d.Phi, level); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDraw, err)
	}
	if d.Theta == nil {
		d.Theta = make([]float64, s.Problem.Latent.Size)
		if err := s.drawLatent(d, b, rng); err != nil {
			return nil, err
		}
	}
	responder := NewResponder(s.target)
	responder.MoveTo(d.Phi, d.Theta)
	for k, column := range s.Columns {
		values, err := responder.Draw(k, nil, rng)
		if err != nil {
			return nil, fmt.Errorf("%w: for %s, %w; narrow the priors, or fix parameters with --at", ErrDraw, column, err)
		}
		d.Responses = append(d.Responses, values)
	}
	return d, nil
}

func (s *Simulator) drawLatent(d *Draw, b backend.Backend, rng *rand.Rand) (err error) {
	solver := laplace.New(s.Problem, b, problem.Newton{})
	if err = solver.Verify(d.Phi); err == nil {
		err = solver.DrawPrior(d.Theta, d.Phi, rng)
	}
	if _, ok := errors.AsType[*problem.Failure](err); ok {
		return fmt.Errorf("%w: %w", ErrDraw, err)
	}
	return err
}

// Data returns the input, with the draw's responses in place of any that it held.
func (s *Simulator) Data(d *Draw) (*data.Set, error) { return s.fill(d, true) }

func (s *Simulator) fill(d *Draw, replace bool) (*data.Set, error) {
	variables := slices.Clone(s.source.Data.Variables())
	for k, column := range s.Columns {
		v := &data.Variable{Name: column, Dims: []int{len(d.Responses[k])}, Values: d.Responses[k]}
		old := slices.IndexFunc(variables, func(v *data.Variable) bool { return v.Name == column })
		if old < 0 {
			variables = append(variables, v)
		} else if replace {
			// As a column it is still found under another case.
			v.Origin.Column, variables[old] = variables[old].Origin.Column, v
		}
	}
	return data.NewSet(variables...)
}
