package simulate

import (
	"fmt"
	"math/rand/v2"

	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/problem"
)

// Responder draws the responses of a model's own rows, given the parameters and the
// latent vector. It serves one goroutine.
type Responder struct {
	tape     *graph.Tape
	outcomes []outcome
}

type outcome struct {
	problem.Outcome
	arguments, moments *graph.PointwiseRun
	// One value for each row.
	theta               []float64
	args, momentsValues [][]float64
}

// NewResponder prepares for the outcomes of t. Those without a Family cannot be drawn.
func NewResponder(t *problem.Target) *Responder {
	r := &Responder{tape: graph.NewTape(t.Plan), outcomes: make([]outcome, len(t.Outcomes))}
	for k, o := range t.Outcomes {
		if o.Family == nil {
			continue
		}
		vectors := make([][]float64, 4+len(o.Family.Args))
		for j := range vectors {
			vectors[j] = make([]float64, len(o.Point))
		}
		r.outcomes[k] = outcome{o, o.Arguments.On(r.tape), o.Moments.On(r.tape), vectors[0], vectors[4:], vectors[1:4]}
	}
	return r
}

// MoveTo sets the point at which the other methods work.
func (r *Responder) MoveTo(phi, theta []float64) {
	r.tape.Forward(phi)
	for _, o := range r.outcomes {
		for i, element := range o.Point {
			o.theta[i] = theta[element]
		}
		if o.Family != nil {
			o.arguments.Values(o.args, 0, o.theta)
		}
	}
}

// Centres returns, for each row of outcome k, the response's mean or, where it has none,
// the linear predictor. The slice is valid until the next call.
func (r *Responder) Centres(k int) []float64 {
	o := &r.outcomes[k]
	o.moments.Values(o.momentsValues, 0, o.theta)
	predictor, mean := o.momentsValues[0], o.momentsValues[1]
	for i, v := range mean {
		if notFinite(v) {
			mean[i] = predictor[i]
		}
	}
	return mean
}

// Draw draws the given rows of outcome k, or all if rows is nil.
func (r *Responder) Draw(k int, rows []int, rng *rand.Rand) ([]float64, error) {
	o := &r.outcomes[k]
	values, args := make([]float64, len(rows)), make([]float64, len(o.args))
	if rows == nil {
		values = make([]float64, len(o.Point))
	}
	for i := range values {
		row := i
		if rows != nil {
			row = rows[i]
		}
		for j, arg := range o.Family.Args {
			if args[j] = o.args[j][row]; notFinite(args[j]) || !arg.Domain.Holds(args[j]) {
				return nil, fmt.Errorf("%s of %s is %v in row %d, but must be finite and %s", arg.Name, o.Family.Name, args[j], row+1, arg.Domain.Words)
			}
		}
		if values[i] = o.Family.Draw(rng, args); notFinite(values[i]) || !o.Family.Response.Holds(values[i]) {
			return nil, fmt.Errorf("a draw from %s at %.4g is %v in row %d, out of the range of floating point", o.Family.Name, args, values[i], row+1)
		}
	}
	return values, nil
}
