package lgm

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/lgm-gpu/lgm/internal/joint"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/rundir"
)

// SampleOptions control Sample.
type SampleOptions struct {
	// Output is the directory of the run. If it is empty the run goes to a temporary
	// one, which Run.Close removes.
	Output string
	// Force replaces a run that Output already holds.
	Force bool

	// Method is "laplace" (the default); "full", for NUTS on the hyperparameters and the
	// latent vector together; or "advi", for a variational fit of that joint density.
	Method string
	// Chains, Warmup and Draws default to 4, 1000 and 1000. A negative Warmup means none.
	// Every Thin-th draw is kept.
	Chains, Warmup, Draws, Thin int
	// Seed fixes the draws, for the same device and settings. If it is nil, one is chosen
	// and recorded in the run.
	Seed *uint64
	// Init gives starting values for some or all parameters. The rest come from the prior.
	Init Values
	// LogLik adds the log likelihood of each observation to the draws.
	LogLik bool

	// AdaptDelta is the acceptance rate that warm-up aims at; the default is 0.8.
	AdaptDelta float64
	// MaxDepth limits a trajectory to 2^MaxDepth steps; the default is 10.
	MaxDepth int
	// Metric is "diag" or "dense". The default depends on the number of parameters.
	Metric string
	// Adaptation is "gradients", or "windows" for Stan's warm-up. The default is
	// "gradients", but "windows" for the full method, where it diverges less.
	Adaptation string
	Newton     NewtonOptions

	// Jitter is the share of itself by which "full" and "advi" raise each variance of a
	// dense K; the default is 1e-8. "laplace" adds none.
	Jitter float64
	// ADVIFamily is "meanfield" (the default) or "fullrank". ADVIIterations limits each
	// chain's fit; the default is 30,000.
	ADVIFamily     string
	ADVIIterations int

	// ChainID, from 1, runs that chain alone, into an Output that other processes may
	// share. If the chain was begun before, it goes on from its checkpoint.
	ChainID int
	// Progress, unless nil, is called after each iteration, by one chain at a time.
	Progress func(Progress)
}

// Progress is the state of one chain.
type Progress struct {
	// Chain counts from 1.
	Chain int
	// Iteration counts those done, of Total, of which the first Warmup are not kept.
	Iteration, Warmup, Total int
	// Divergences counts those after warm-up, kept or thinned out.
	Divergences int
}

// Limits on the settings, far above real use.
const (
	maxChains     = 10_000
	maxIterations = 1_000_000_000
)

// resolve checks the options, and fills in their defaults.
func (o *SampleOptions) resolve(p *problem.Problem) (rundir.Method, rundir.Settings, error) {
	method := rundir.Method(cmp.Or(o.Method, "laplace"))
	newton, err := o.Newton.resolve()
	s := rundir.Settings{
		Chains: cmp.Or(o.Chains, 4), Warmup: max(0, cmp.Or(o.Warmup, 1000)), Draws: cmp.Or(o.Draws, 1000), Thin: cmp.Or(o.Thin, 1),
		// R and Stan read a seed of 31 bits.
		Seed:       uint64(rand.Int32()),
		AdaptDelta: cmp.Or(o.AdaptDelta, 0.8), MaxDepth: cmp.Or(o.MaxDepth, 10),
		Metric: rundir.Metric(o.Metric), Adaptation: cmp.Or(o.Adaptation, "gradients"),
		NewtonTolerance: newton.Tolerance, NewtonSteps: newton.MaxSteps, LogLik: o.LogLik, Init: o.Init,
	}
	if o.Seed != nil {
		s.Seed = *o.Seed
	}
	if method != rundir.Laplace && p.Covariance != nil {
		s.Jitter = cmp.Or(o.Jitter, joint.DefaultJitter)
	}
	if method == rundir.Full {
		s.Adaptation = cmp.Or(o.Adaptation, "windows")
	}
	if method == rundir.ADVI {
		s.Warmup, s.ADVIFamily, s.ADVIIterations = 0, cmp.Or(o.ADVIFamily, "meanfield"), cmp.Or(o.ADVIIterations, 30_000)
	}
	_, initErr := pack(p, o.Init, true, "the starting values")
	return method, s, cmp.Or(err, initErr,
		oneOf("the method", o.Method, "laplace", "full", "advi"),
		oneOf("the metric", o.Metric, "diag", "dense"),
		oneOf("the adaptation", o.Adaptation, "gradients", "windows"),
		oneOf("the ADVI family", o.ADVIFamily, "meanfield", "fullrank"),
		within("the number of chains", s.Chains, 1, maxChains),
		within("the length of warm-up", s.Warmup, 0, maxIterations),
		within("the number of draws", s.Draws, 1, maxIterations),
		within("the thinning", s.Thin, 1, maxIterations),
		within("the depth limit", s.MaxDepth, 1, 30),
		within("the ADVI iteration limit", o.ADVIIterations, 0, maxIterations),
		within("the chain id", o.ChainID, 0, s.Chains),
		o.checkCombinations(s, method))
}

func (o *SampleOptions) checkCombinations(s rundir.Settings, method rundir.Method) error {
	switch {
	case !(s.AdaptDelta > 0 && s.AdaptDelta < 1):
		return badInputf("adapt-delta is %v, but must lie strictly between 0 and 1", s.AdaptDelta)
	case !(o.Jitter >= 0 && o.Jitter < 1):
		return badInputf("the jitter is %v, but must lie between 0 and 1", o.Jitter)
	case o.Jitter != 0 && method == rundir.Laplace:
		return badInputf("the laplace method needs no jitter, and takes none; to add some, put diag(jitter) in the model")
	case (o.ADVIFamily != "" || o.ADVIIterations != 0) && method != rundir.ADVI:
		return badInputf("ADVI settings are given, but the method is %s", method)
	case o.ChainID > 0 && (o.Force || o.Output == ""):
		return badInputf("a single chain joins a shared output directory, which it must name and cannot force")
	}
	return nil
}

// oneOf checks a choice, which may be empty.
func oneOf(role, value string, choices ...string) error {
	if value == "" || slices.Contains(choices, value) {
		return nil
	}
	return badInputf("%s is %q, but must be one of %s", role, value, strings.Join(choices, ", "))
}

func within(role string, value, least, most int) error {
	if least <= value && value <= most {
		return nil
	}
	return badInputf("%s is %d, but must be from %d to %d", role, value, least, most)
}
