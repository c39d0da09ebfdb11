package measure

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/laplace"
)

// ErrWrong marks a device whose numbers are not the host's.
var ErrWrong = errors.New("its results differ from the host's")

// tolerance is far above rounding, and far below what single precision would give.
const tolerance = 1e-8

// Trial is a workload on one device, for one or more chains at once.
type Trial struct {
	workload *Workload
	chains   []*chain
}

type chain struct {
	backend       backend.Backend
	solver        *laplace.Solver
	phi, gradient []float64
	value         float64
	moves         int
}

// Start opens a backend for each chain. Close the trial when done.
func (w *Workload) Start(chains int, open func() (backend.Backend, error)) (*Trial, error) {
	t := &Trial{workload: w}
	for range chains {
		b, err := open()
		if err != nil {
			t.Close()
			return nil, err
		}
		t.chains = append(t.chains, &chain{
			backend: b, solver: laplace.New(w.Problem, b, problem.Newton{}),
			phi: slices.Clone(w.Phi), gradient: make([]float64, len(w.Phi)),
		})
	}
	return t, nil
}

// Close frees the trial's backends.
func (t *Trial) Close() {
	for _, c := range t.chains {
		c.backend.Close()
	}
}

// Cold has each chain take a gradient from a cold start, and returns the seconds for
// one: the time taken, over the number of chains.
func (t *Trial) Cold() (float64, error) {
	return t.round(func(c *chain) {
		c.solver.Reset()
		copy(c.phi, t.workload.Phi)
	})
}

// Warm is Cold, but starts from the last mode at a point nearby, as a sampler does.
func (t *Trial) Warm() (float64, error) {
	return t.round(func(c *chain) {
		c.moves++
		for i, centre := range t.workload.Phi {
			c.phi[i] = centre * (1 + 0.1*float64((c.moves+i)%2))
		}
	})
}

func (t *Trial) round(move func(*chain)) (float64, error) {
	take := func(c *chain) (err error) {
		move(c)
		c.value, err = c.solver.Gradient(c.gradient, c.phi, false)
		return err
	}
	var others errgroup.Group
	start := time.Now()
	for _, c := range t.chains[1:] {
		others.Go(func() error { return take(c) })
	}
	err := take(t.chains[0])
	if other := others.Wait(); err == nil {
		err = other
	}
	return Since(start) / float64(len(t.chains)), err
}

// Check takes a cold gradient here and on the host, and returns the largest relative
// difference in the value or in a parameter's gradient. One too large is ErrWrong.
func (t *Trial) Check(host *Trial) (float64, error) {
	if _, err := host.Cold(); err != nil {
		return 0, fmt.Errorf("on the host: %w", err)
	}
	if _, err := t.Cold(); err != nil {
		if _, numerical := errors.AsType[*problem.Failure](err); numerical {
			err = fmt.Errorf("%w: %w", ErrWrong, err)
		}
		return 0, err
	}
	want, worst := host.chains[0], 0.0
	for _, c := range t.chains {
		worst = max(worst, difference([]float64{c.value}, []float64{want.value}))
		from := 0
		for _, q := range t.workload.Problem.Parameters {
			worst = max(worst, difference(c.gradient[from:][:q.Size], want.gradient[from:][:q.Size]))
			from += q.Size
		}
	}
	if !(worst <= tolerance) {
		return 0, fmt.Errorf("%w by %.1e at n = %d", ErrWrong, worst, t.workload.Problem.Latent.Size)
	}
	return worst, nil
}

// difference is relative to the largest element wanted, or to 1 if that is less.
func difference(got, want []float64) float64 {
	gap, scale := 0.0, 1.0
	for i, w := range want {
		gap, scale = max(gap, math.Abs(got[i]-w)), max(scale, math.Abs(w))
	}
	return gap / scale
}

// Traffic is the work of one gradient.
type Traffic struct {
	Factorisations int `json:"factorizations"`
	Launches       int `json:"launches"`
	Waits          int `json:"waits"`
}

// Count returns the first chain's work in one round, which is the trial's Cold or Warm.
func (t *Trial) Count(round Timer) (Traffic, error) {
	c := t.chains[0]
	work, counts := c.solver.Work(), c.backend.Counts()
	_, err := round()
	return Traffic{
		Factorisations: c.solver.Work().Factorisations - work.Factorisations,
		Launches:       c.backend.Counts().Launches - counts.Launches,
		Waits:          c.backend.Counts().Waits - counts.Waits,
	}, err
}
