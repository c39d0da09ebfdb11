package problem

import (
	"fmt"
	"math"

	"github.com/lgm-gpu/lgm/internal/graph"
)

// Likelihood evaluates the log likelihood l of a problem at the point on a tape,
// as a function of the latent vector theta. It serves one goroutine.
type Likelihood struct {
	blocks []blockRun
	// direct is set where observation i is the only one of latent element i.
	direct bool
}

type blockRun struct {
	*Block
	run *graph.PointwiseRun
	// One value for each observation.
	theta   []float64
	buffers [3][]float64
}

// NewLikelihood prepares the likelihood for a tape of the problem's Plan.
func (p *Problem) NewLikelihood(tape *graph.Tape) *Likelihood {
	l := &Likelihood{direct: len(p.Blocks) == 1 && len(p.Blocks[0].Latent) == p.Latent.Size}
	for k := range p.Blocks {
		block := &p.Blocks[k]
		b := blockRun{Block: block, run: block.LogLikelihood.On(tape), theta: make([]float64, len(block.Latent))}
		for j := range b.buffers {
			b.buffers[j] = make([]float64, len(block.Latent))
		}
		for i, element := range block.Latent {
			l.direct = l.direct && element == i
		}
		l.blocks = append(l.blocks, b)
	}
	return l
}

func (b *blockRun) gather(dst, src []float64) []float64 {
	for i, element := range b.Latent {
		dst[i] = src[element]
	}
	return dst
}

// Value returns l.
func (l *Likelihood) Value(theta []float64) float64 {
	total := 0.0
	for k := range l.blocks {
		b := &l.blocks[k]
		total += b.run.Total(b.gather(b.theta, theta))
	}
	return total
}

// Derivatives returns l, and sets l′, W = -l″ and l‴ for each latent element.
func (l *Likelihood) Derivatives(slope, w, third, theta []float64) float64 {
	if l.direct {
		return l.blocks[0].run.Derivatives(slope, w, third, theta)
	}
	clear(slope)
	clear(w)
	clear(third)
	total := 0.0
	for k := range l.blocks {
		b := &l.blocks[k]
		first, second, last := b.buffers[0], b.buffers[1], b.buffers[2]
		total += b.run.Derivatives(first, second, last, b.gather(b.theta, theta))
		for i, element := range b.Latent {
			slope[element] += first[i]
			w[element] += second[i]
			third[element] += last[i]
		}
	}
	return total
}

// Pull adds to the tape the adjoints of l + slopeWeightᵀl′ + curvatureWeightᵀl″,
// with theta and the weights held fixed.
func (l *Likelihood) Pull(theta, slopeWeight, curvatureWeight []float64) {
	for k := range l.blocks {
		b := &l.blocks[k]
		b.run.Pull(b.gather(b.theta, theta), b.gather(b.buffers[0], slopeWeight), b.gather(b.buffers[1], curvatureWeight))
	}
}

// Pointwise sets dst to the log likelihood of each observation, block by block.
func (l *Likelihood) Pointwise(dst, theta []float64) {
	for k := range l.blocks {
		b := &l.blocks[k]
		b.run.Values([][]float64{dst[:len(b.Latent)]}, 0, b.gather(b.theta, theta))
		dst = dst[len(b.Latent):]
	}
}

// Blame names the first observation at which l or a derivative is not finite.
func (l *Likelihood) Blame(theta []float64) string {
	for k := range l.blocks {
		b := &l.blocks[k]
		values := make([]float64, len(b.Latent))
		b.run.Values([][]float64{values}, 0, b.gather(b.theta, theta))
		b.run.Derivatives(b.buffers[0], b.buffers[1], b.buffers[2], b.theta)
		for i, v := range values {
			where := fmt.Sprintf("the log likelihood of row %d of %s", b.Observed[i]+1, b.Name)
			if math.IsNaN(0 * v) {
				return fmt.Sprintf("%s is %v", where, v)
			}
			if math.IsNaN(0 * (b.buffers[0][i] + b.buffers[1][i] + b.buffers[2][i])) {
				return "a derivative of " + where + " is not finite"
			}
		}
	}
	return "the log likelihood overflows"
}
