package nuts

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
)

// Sampler is one Markov chain. Make one with New or Restore.
type Sampler struct {
	config     Config
	iterations int
	current    point
	source     rand.PCG
	metric     *metric
	adapter    metricAdapter // nil after warm-up
	step       stepAdapter
	stale      bool // the step size must be searched for before the next trajectory

	// The rest carries nothing from one iteration to the next.
	random      *rand.Rand
	hamiltonian hamiltonian
	tree        *tree
	start       phase
}

// Transition describes one iteration.
type Transition struct {
	// LogDensity is the target's value at the draw.
	LogDensity float64
	// AcceptStat is the mean of min(1, exp(-energy error)) over the trajectory.
	AcceptStat float64
	// StepSize is the one that this iteration used.
	StepSize float64
	// Depth is the number of completed doublings. At Config.MaxDepth the
	// trajectory may have been cut short.
	Depth int
	// Leapfrogs is the number of steps in the trajectory, each one gradient.
	Leapfrogs int
	// Divergent reports that the trajectory ended at an energy error above 1000,
	// or at a point that was rejected or not finite. After warm-up that is a sign
	// of bias.
	Divergent bool
	// Energy is the Hamiltonian at the draw.
	Energy float64
	// Warmup reports that the iteration tuned the sampler, and is not a valid draw.
	Warmup bool
	// Rejected counts the evaluations that ended in ErrReject: at most one in the
	// trajectory, and any in a search for the step size.
	Rejected int
}

// New starts a chain at a copy of start, where it evaluates the target once. If
// that point is rejected or not finite, the error wraps ErrReject, and another
// start may work.
func New(target Target, start []float64, cfg Config) (*Sampler, error) {
	s, err := allocate(target, len(start), cfg.withDefaults(len(start)), 0)
	if err != nil {
		return nil, fmt.Errorf("nuts: %w", err)
	}
	if err := s.moveTo(start); err != nil {
		return nil, fmt.Errorf("nuts: at the starting point: %w", err)
	}
	s.source = stream(cfg.Seed, cfg.Chain)
	s.step.restart(1)
	s.stale = true
	if s.adapter != nil {
		s.adapter.begin(&s.current, s.metric)
	}
	return s, nil
}

// allocate makes the buffers of a chain that has done the given iterations.
func allocate(target Target, dimension int, cfg Config, iterations int) (*Sampler, error) {
	if target == nil {
		return nil, errors.New("the target is nil")
	}
	if err := cfg.validate(dimension); err != nil {
		return nil, err
	}
	layout := shape{dimension: dimension, dense: cfg.Metric == DenseMetric}
	s := &Sampler{
		config:     cfg,
		iterations: iterations,
		current:    newPoint(dimension),
		metric:     identityMetric(layout),
		start:      newPhase(dimension),
	}
	if iterations < cfg.Warmup {
		s.adapter = newMetricAdapter(cfg, layout)
	}
	s.random = rand.New(&s.source)
	s.hamiltonian = hamiltonian{target: target, metric: s.metric}
	s.tree = newTree(&s.hamiltonian, s.random, dimension, cfg.MaxDepth)
	return s, nil
}

func (s *Sampler) moveTo(position []float64) (err error) {
	p := &s.current
	copy(p.position, position)
	if allFinite("position", position) == nil {
		if p.logDensity, err = s.hamiltonian.target.LogDensity(p.position, p.gradient); err != nil {
			return err
		}
	}
	if err := p.checkFinite(); err != nil {
		return fmt.Errorf("%w: %w", ErrReject, err)
	}
	return nil
}

// stream hashes seed and chain, so that neighbouring values give unrelated streams.
func stream(seed uint64, chain int) rand.PCG {
	var key [32]byte
	binary.LittleEndian.PutUint64(key[0:], seed)
	binary.LittleEndian.PutUint64(key[8:], uint64(chain))
	copy(key[16:], "nuts")
	hash := rand.NewChaCha8(key)
	return *rand.NewPCG(hash.Uint64(), hash.Uint64())
}

// Step does one iteration; the first Config.Warmup of them are warm-up. It checks
// ctx before each gradient. After an error, the context's or the target's, the
// chain is as it was before the call, and can be saved or continued.
func (s *Sampler) Step(ctx context.Context) (Transition, error) {
	source, step := s.source, s.step
	if err := s.explore(ctx); err != nil {
		s.source, s.step = source, step
		return Transition{}, err
	}
	s.current, s.tree.chosen.point = s.tree.chosen.point, s.current
	transition := Transition{
		LogDensity: s.current.logDensity,
		AcceptStat: s.tree.acceptStat(),
		StepSize:   s.step.size,
		Depth:      s.tree.depth,
		Leapfrogs:  s.tree.leapfrogs,
		Divergent:  s.tree.divergent,
		Energy:     s.tree.chosen.energy,
		Warmup:     s.adapter != nil,
		Rejected:   s.hamiltonian.rejected,
	}
	s.stale = false
	if s.adapter != nil {
		s.adapt()
	}
	s.iterations++
	return transition, nil
}

// explore does the part of an iteration that can fail. Of the chain's state it
// changes only the random source and the step size.
func (s *Sampler) explore(ctx context.Context) error {
	s.hamiltonian.rejected = 0
	if s.stale {
		size, err := s.searchStep(ctx, s.step.size)
		if err != nil {
			return err
		}
		s.step.restart(size)
	}
	maxDepth := s.config.MaxDepth
	if s.adapter != nil {
		maxDepth = min(maxDepth, s.adapter.depthCap(s.iterations))
	}
	s.start.launch(&s.current, s.random)
	return s.tree.run(ctx, &s.start, s.step.size, maxDepth)
}

func (s *Sampler) adapt() {
	s.step.update(s.tree.acceptStat(), s.config.AdaptDelta)
	if s.iterations+1 == s.config.Warmup {
		s.step.finish()
		s.adapter = nil
		return
	}
	s.stale = s.adapter.learn(s.iterations, &s.current, s.tree.trajectory, s.metric)
}

// Position returns the latest draw. The slice belongs to the sampler: it must not
// be changed, and is valid until the next call of Step.
func (s *Sampler) Position() []float64 { return s.current.position }

// Iterations returns the number of iterations done, warm-up included.
func (s *Sampler) Iterations() int { return s.iterations }

// StepSize returns the present step size. It is final once warm-up has ended or,
// if there is none, after the first iteration.
func (s *Sampler) StepSize() float64 { return s.step.size }

// InverseMetric returns a copy of the inverse mass matrix: its n diagonal elements
// or, if it is dense, all n² in row-major order.
func (s *Sampler) InverseMetric() (values []float64, dense bool) {
	return s.metric.inverse(), s.metric.dense
}
