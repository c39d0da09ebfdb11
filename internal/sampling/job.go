package sampling

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/lgm-gpu/lgm/internal/advi"
	"github.com/lgm-gpu/lgm/internal/device"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/rundir"
	"github.com/lgm-gpu/lgm/laplace"
	"github.com/lgm-gpu/lgm/nuts"
)

// Progress is the state of one chain.
type Progress struct {
	// Chain counts from 1.
	Chain int
	// Iteration counts those done, of Total, of which the first Warmup are not kept.
	Iteration, Warmup, Total int
	// Divergences counts those after warm-up, kept or thinned out.
	Divergences int
}

// Job is some chains of a run.
type Job struct {
	Problem   *problem.Problem
	Placement *device.Placement
	// Chains lists them, counted from 1.
	Chains []int
	// Progress, unless nil, is called after each iteration, by one chain at a time.
	Progress func(Progress)

	progressMutex sync.Mutex
}

// Variables returns the columns of a run that follow the sampler's.
func Variables(p *problem.Problem, method rundir.Method, logLik bool) []rundir.Variable {
	var variables []rundir.Variable
	for _, q := range p.Parameters {
		variables = append(variables, rundir.Variable{
			Name: q.Name, Role: rundir.Parameter, Size: q.Size, Scalar: q.Scalar, Labels: q.Labels, Ranked: q.Ranked,
		})
	}
	latent := rundir.Variable{Name: p.Latent.Name, Role: rundir.Latent, Size: p.Latent.Size}
	if len(p.Latent.Labels) > 0 {
		latent.Labels = make([]string, latent.Size)
		copy(latent.Labels, p.Latent.Labels)
	}
	variables = append(variables, latent)
	if logLik {
		variables = append(variables, rundir.Variable{Name: "log_lik", Role: rundir.LogLik, Size: p.Observations()})
	}
	if method != rundir.Full {
		variables = append(variables, rundir.Variable{Name: "log_ratio", Role: rundir.LogRatio, Size: 1, Scalar: true})
	}
	return variables
}

func samplerConfig(s rundir.Settings, chain int) nuts.Config {
	return nuts.Config{
		Warmup: s.Warmup, MaxDepth: s.MaxDepth, AdaptDelta: s.AdaptDelta, Seed: s.Seed, Chain: chain,
		Metric:     map[rundir.Metric]nuts.Metric{rundir.Diagonal: nuts.DiagonalMetric, rundir.Dense: nuts.DenseMetric}[s.Metric],
		Adaptation: map[string]nuts.Adaptation{"windows": nuts.WindowAdaptation, "gradients": nuts.GradientAdaptation}[s.Adaptation],
	}
}

// ErrSettings marks settings that do not suit the problem.
var ErrSettings = errors.New("the settings do not suit this model")

// Rehearse starts the job's first chain and throws it away, so that a model, setting or
// device that cannot work fails before anything is written. It settles m's metric.
func (j *Job) Rehearse(ctx context.Context, m *rundir.Manifest) error {
	chain := j.Chains[0]
	d, closeDensity, err := j.open(chain, m)
	if err != nil {
		return err
	}
	defer closeDensity()
	if m.Method == rundir.ADVI {
		if err := adviConfig(m.Settings).Check(d.Dim()); err != nil {
			return fmt.Errorf("%w: %w", ErrSettings, err)
		}
	}
	x, err := d.Start(ctx, m.Settings.Init, m.Settings.Seed, chain)
	if err != nil {
		return err
	}
	if d.solver == nil {
		// The joint density reads one triangle of K, and would not notice the other.
		if err := j.verify(chain, d, x); err != nil || m.Method == rundir.ADVI {
			return err
		}
	}
	sampler, err := newSampler(d, x, samplerConfig(m.Settings, chain))
	if err != nil {
		return fmt.Errorf("%w: %w", ErrSettings, err)
	}
	m.Settings.Metric = rundir.Diagonal
	if _, dense := sampler.InverseMetric(); dense {
		m.Settings.Metric = rundir.Dense
	}
	return nil
}

func (j *Job) verify(chain int, d *Density, x []float64) error {
	if !j.Problem.MaybeAsymmetric {
		return nil
	}
	b, err := j.Placement.Open(chain - 1)
	if err != nil {
		return err
	}
	defer b.Close()
	j.Problem.Constrain(d.phi, d.slope, x)
	return laplace.New(j.Problem, b, problem.Newton{}).Verify(d.phi)
}

func adviConfig(s rundir.Settings) advi.Config {
	return advi.Config{FullRank: s.ADVIFamily == "fullrank", MaxIterations: s.ADVIIterations}
}

func (j *Job) open(chain int, m *rundir.Manifest) (d *Density, closeDensity func(), err error) {
	b, err := j.Placement.Open(chain - 1)
	if err != nil {
		return nil, nil, err
	}
	return NewDensity(j.Problem, b, m.Method, m.Settings), b.Close, nil
}

// Probe tries each device on the problem, so that a run is not moved to one that fails.
func (j *Job) Probe(ctx context.Context, m *rundir.Manifest) error {
	for _, chain := range j.Chains[:min(len(j.Chains), len(j.Placement.Units))] {
		d, closeDensity, err := j.open(chain, m)
		if err != nil {
			return err
		}
		_, err = d.Start(ctx, m.Settings.Init, m.Settings.Seed, chain)
		if closeDensity(); err != nil {
			return err
		}
	}
	return nil
}

// Run runs the chains that are not finished, each from its last checkpoint. The first
// to fail stops the others, and all keep their draws.
func (j *Job) Run(ctx context.Context, run *rundir.Run) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(j.Placement.Concurrent)
	for _, chain := range j.Chains {
		group.Go(func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			if err := j.runChain(ctx, run, chain); err != nil {
				return fmt.Errorf("chain %d: %w", chain, err)
			}
			return nil
		})
	}
	return group.Wait()
}

func (j *Job) report(p Progress) {
	if j.Progress != nil {
		j.progressMutex.Lock()
		defer j.progressMutex.Unlock()
		j.Progress(p)
	}
}
