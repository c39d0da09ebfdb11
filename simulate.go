package lgm

import (
	"errors"
	"io"
	"math/rand/v2"
	"slices"

	"github.com/lgm-gpu/lgm/internal/simulate"
	"github.com/lgm-gpu/lgm/model"
)

// SimulateOptions control Simulate.
type SimulateOptions struct {
	Bindings []Binding
	// At fixes some or all parameters, and may fix the latent vector. The rest are drawn
	// from their priors, each given what is declared before it.
	At Values
	// Seed fixes the draw, for the same device. If it is nil, one is chosen.
	Seed *uint64
}

// Simulation is one data set drawn from a model, with the truth behind it.
type Simulation struct {
	// Data is the input with the simulated responses, ready for Bind.
	Data       *Data
	Parameters Values
	Latent     []float64
	Seed       uint64
	// Notes say what was assumed of the model and the input, for the user to see.
	Notes []string
	// NotInCSV names the variables that WriteCSV leaves out: all but the columns that
	// are as long as the response.
	NotInCSV []string

	simulator *simulate.Simulator
	draw      *simulate.Draw
}

// Simulate draws a response for every row of the covariates, which need not hold one. A
// model with a hand-written loglik cannot be simulated from.
func Simulate(d *Device, m *model.Model, covariates *Data, options SimulateOptions) (*Simulation, error) {
	input, err := source(m, covariates, options.Bindings)
	if err != nil {
		return nil, err
	}
	simulator, err := simulate.New(input, options.At)
	if err != nil {
		return nil, badInput(err)
	}
	b, _, err := d.openOne(needs(simulator.Problem, 1).Lasting(1))
	if err != nil {
		return nil, err
	}
	defer b.Close()
	s := &Simulation{Seed: uint64(rand.Int32()), Notes: slices.Concat(covariates.Notes(), simulator.Notes), simulator: simulator}
	if options.Seed != nil {
		s.Seed = *options.Seed
	}
	if s.draw, err = simulator.Draw(b, simulate.Stream(s.Seed, 0)); errors.Is(err, simulate.ErrDraw) {
		return nil, badInput(err)
	} else if err != nil {
		return nil, err
	}
	if s.Data, err = newData(simulator.Data(s.draw)); err != nil {
		return nil, err
	}
	s.Parameters, s.Latent = simulator.Problem.Unpack(s.draw.Phi), slices.Clone(s.draw.Theta)
	_, s.NotInCSV = simulator.Table(s.Data.set)
	return s, nil
}

// Response returns the simulated values of the column of that name, or nil if it is not
// a response.
func (s *Simulation) Response(column string) []float64 {
	if k := slices.Index(s.simulator.Columns, column); k >= 0 {
		return slices.Clone(s.draw.Responses[k])
	}
	return nil
}

// WriteCSV writes the data as a table. It fails if there are responses of two lengths.
func (s *Simulation) WriteCSV(w io.Writer) error { return s.simulator.WriteCSV(w, s.Data.set) }

// WriteJSON writes all the data as Stan JSON.
func (s *Simulation) WriteJSON(w io.Writer) error { return s.simulator.WriteJSON(w, s.Data.set) }

// WriteTruth writes the parameters as JSON and, with latent, the latent vector too.
func (s *Simulation) WriteTruth(w io.Writer, latent bool) error {
	return s.simulator.WriteTruth(w, s.draw, latent)
}
