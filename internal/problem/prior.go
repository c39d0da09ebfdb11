package problem

import (
	"fmt"
	"math"

	"github.com/lgm-gpu/lgm/internal/dist"
	"github.com/lgm-gpu/lgm/internal/graph"
)

// FillFromPrior replaces each NaN in phi by a quantile of its prior, given the
// parameters before it. level gives the probabilities: uniform ones make a draw.
func (p *Problem) FillFromPrior(phi []float64, level func() float64) error {
	tape := graph.NewTape(p.PriorPlan)
	for _, q := range p.Parameters {
		tape.Forward(phi)
		for k, v := range q.Of(phi) {
			if !math.IsNaN(v) {
				continue
			}
			law, err := q.Law(tape, k)
			if err != nil {
				return err
			}
			// A quantile may round to a bound, as under gamma(0.001, 0.001).
			lowest, highest := math.Nextafter(q.Lower, q.Upper), math.Nextafter(q.Upper, q.Lower)
			phi[q.Offset+k] = min(max(law.Quantile(level()), lowest), highest)
		}
	}
	return nil
}

// Law returns the prior of element k, at the point on a tape of the PriorPlan.
func (p *Parameter) Law(tape *graph.Tape, k int) (dist.Truncated, error) {
	args := make([]float64, len(p.PriorArgs))
	for i, node := range p.PriorArgs {
		values := tape.Value(node)
		args[i] = values[min(k, len(values)-1)]
		if arg := p.Prior.Args[i]; !arg.Domain.Holds(args[i]) || math.IsInf(args[i], 0) {
			return dist.Truncated{}, fmt.Errorf("in the prior of %s, %s is %v, but must be %s",
				p.ElementName(k), arg.Name, args[i], arg.Domain.Words)
		}
	}
	return dist.Truncated{Law: p.Prior.Law(args), Lower: p.Lower, Upper: p.Upper}, nil
}
