package replay

import (
	"context"
	"fmt"

	"golang.org/x/sync/errgroup"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/device"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/laplace"
)

// budget is how many numbers an answer keeps for all draws at once: 128 MB of them.
const budget = 1 << 24

// Pool shares draws among solvers.
type Pool struct {
	*Draws
	Problem *problem.Problem
	Solvers []*laplace.Solver

	threads  int
	backends []backend.Backend
}

// NewPool returns a pool with a solver for each chain that the placement runs at once.
// Close it when done.
func NewPool(p *problem.Problem, draws *Draws, placement *device.Placement, newton problem.Newton) (*Pool, error) {
	pool := &Pool{Draws: draws, Problem: p, threads: placement.Concurrent * placement.Threads}
	for k := range placement.Concurrent {
		b, err := placement.Open(k)
		if err != nil {
			pool.Close()
			return nil, err
		}
		pool.backends, pool.Solvers = append(pool.backends, b), append(pool.Solvers, laplace.New(p, b, newton))
	}
	return pool, nil
}

// Close frees the solvers' matrices.
func (p *Pool) Close() {
	for _, b := range p.backends {
		b.Close()
	}
}

// Each brings a solver to each draw, and calls visit with the numbers of both. Every
// solve starts cold, so no result depends on how the draws are shared.
func (p *Pool) Each(ctx context.Context, visit func(solver, draw int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	for k, solver := range p.Solvers {
		group.Go(func() error {
			for draw := k; draw < len(p.Phi); draw += len(p.Solvers) {
				err := ctx.Err()
				if err == nil {
					err = p.move(solver, draw)
				}
				if err == nil {
					err = visit(k, draw)
				}
				if err != nil {
					return p.locate(err, draw)
				}
			}
			return nil
		})
	}
	return group.Wait()
}

func (p *Pool) locate(err error, draw int) error {
	if len(p.Phi) == 1 {
		return err
	}
	return fmt.Errorf("at draw %d of the %d used: %w", draw+1, len(p.Phi), err)
}

func (p *Pool) move(s *laplace.Solver, draw int) error {
	if p.Theta != nil {
		return s.Pin(p.Phi[draw], p.Theta[draw], p.Jitter)
	}
	if draw == 0 { // a point given by the user has not been through the sampler's check
		if err := s.Verify(p.Phi[0]); err != nil {
			return err
		}
	}
	s.Reset()
	_, err := s.SolveAgain(p.Phi[draw])
	return err
}

// Split shares count items among the pool's threads. Each thread calls begin once, and
// what that returns for each of its items.
func (p *Pool) Split(ctx context.Context, count int, begin func() func(item int)) error {
	var group errgroup.Group
	for k := range p.threads {
		group.Go(func() error {
			work := begin()
			for item := k * count / p.threads; item < (k+1)*count/p.threads && ctx.Err() == nil; item++ {
				work(item)
			}
			return ctx.Err()
		})
	}
	return group.Wait()
}

// Batch returns how many of count items to take in one pass over the draws, if each
// keeps so many numbers. It is all of them, or a multiple of step.
func Batch(count, numbers, step int) int { return min(count, max(1, budget/numbers/step)*step) }

// Table returns a matrix as a slice of rows.
func Table(rows, cols int) [][]float64 {
	table, values := make([][]float64, rows), make([]float64, rows*cols)
	for k := range table {
		table[k] = values[k*cols : (k+1)*cols : (k+1)*cols]
	}
	return table
}
