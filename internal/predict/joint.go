package predict

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/replay"
	"github.com/lgm-gpu/lgm/laplace"
)

// maxJointBytes bounds the memory of joint draws, whose time grows with it too.
const maxJointBytes = 2e9

// Joint holds draws of all rows together, as [draw][row].
type Joint struct {
	Places                        []Place
	Latent, Expected, Observation [][]float64
}

// JointValues returns how many numbers a solver needs for joint draws, beyond its own.
// It refuses a target or a count of draws that is too large.
func JointValues(p *problem.Problem, t *problem.Target, count int) (int, error) {
	rows, points, matrices := float64(len(places(p, t))), float64(len(t.Known)), 0.0
	if t.Joint != nil {
		crossing := p.Latent.Size * (2 + t.Cross.Stored)
		if t.LowRank != nil {
			crossing = 3 * t.LowRank.Rank()
		}
		matrices = points * (points*float64(1+t.Joint.Stored) + float64(crossing))
	}
	if bytes := 8 * (matrices + 3*rows*float64(count)); bytes > maxJointBytes {
		return 0, fmt.Errorf("%d joint draws of %.0f rows need %.1f GB, and the limit is %.0f GB; "+
			"ask for fewer rows or draws, or for summaries, which have no limit", count, rows, bytes/1e9, maxJointBytes/1e9)
	}
	return int(matrices), nil
}

// Draws makes count joint draws, shared among the pool's draws by their weights.
func Draws(ctx context.Context, pool *replay.Pool, t *problem.Target, count int, seed uint64) (*Joint, error) {
	j := &Joint{Places: places(pool.Problem, t)}
	table := func() [][]float64 { return replay.Table(count, len(j.Places)) }
	j.Latent, j.Expected, j.Observation = table(), table(), table()
	var drawers []*drawer
	for _, solver := range pool.Solvers {
		drawers = append(drawers, newDrawer(solver, t))
	}
	start, _ := stratify(pool.Weights, count)
	err := pool.Each(ctx, func(w, draw int) (err error) {
		drawers[w].predictor.Follow()
		rng := newStream(seed, 0, draw)
		for k := start[draw]; k < start[draw+1] && err == nil; k++ {
			err = cmp.Or(ctx.Err(), drawers[w].draw(j.Latent[k], j.Expected[k], j.Observation[k], rng))
		}
		return err
	})
	return j, err
}

type drawer struct {
	target     *problem.Target
	predictor  *laplace.Predictor
	responders []*responder
	field      []float64
}

func newDrawer(s *laplace.Solver, t *problem.Target) *drawer {
	d := &drawer{
		target: t, predictor: s.NewPredictor(t, len(t.Known)),
		responders: make([]*responder, len(t.Outcomes)), field: make([]float64, len(t.Known)),
	}
	for k := range t.Outcomes {
		if o := &t.Outcomes[k]; o.Family != nil {
			d.responders[k] = newResponder(o, d.predictor.Tape(), len(o.Point))
		}
	}
	return d
}

func (d *drawer) draw(latent, mean, observation []float64, rng *rand.Rand) error {
	if err := d.predictor.Draw(d.field, rng); err != nil {
		return err
	}
	for k, o := range d.target.Outcomes {
		rows := len(o.Point)
		for i, point := range o.Point {
			latent[i] = d.field[point]
		}
		if r := d.responders[k]; r != nil {
			copy(mean, r.evaluate(0, latent[:rows])[expected])
			r.observe(observation, 0, latent[:rows], rng)
		} else {
			copy(mean, slices.Repeat([]float64{math.NaN()}, rows))
			copy(observation, mean[:rows])
		}
		latent, mean, observation = latent[rows:], mean[rows:], observation[rows:]
	}
	return nil
}
