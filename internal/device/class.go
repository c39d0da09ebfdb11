package device

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"runtime"
	"time"

	"github.com/lgm-gpu/lgm/internal/backend"
	"github.com/lgm-gpu/lgm/internal/isa"
	"github.com/lgm-gpu/lgm/internal/measure"
)

// class is the size of a synthetic problem that stands for all problems near it.
type class struct{ order, covariates, chains int }

// Larger problems are judged by these sizes, which keeps a measurement short.
const (
	largestOrder  = 2048
	largestDesign = 1 << 22
	mostChains    = 8
)

// covariates is the width of the designs, each of which a chain keeps twice.
func (n Needs) covariates() float64 { return float64(n.ExtraValues) / float64(2*max(1, n.Order)) }

// operations is roughly the cost of a gradient with n latent values and p covariates: a
// factor and its inverse, elementwise passes, and a Gram sum with its adjoint.
func operations(n, p float64) float64 { return n * n * (1.3*n + 300 + 2*p) }

func (n Needs) operations() float64 { return operations(float64(n.Order), n.covariates()) }

// nearest rounds x to a power of the given ratio.
func nearest(x, ratio float64) int {
	return int(math.Round(math.Pow(ratio, math.Round(math.Log(max(1, x))/math.Log(ratio)))))
}

func (s *Set) classOf(needs Needs) class {
	c := class{
		order:  min(nearest(float64(needs.Order), math.Sqrt2), largestOrder),
		chains: min(needs.Chains, max(2, s.options.Threads), mostChains),
	}
	if p := needs.covariates(); 4*p >= float64(needs.Order) {
		c.covariates = min(nearest(p, 2), largestDesign/c.order)
	}
	return c
}

// comparison is a device beside the host, on one class.
type comparison struct {
	// The seconds for a gradient, with the class's chains running at once.
	Host   float64 `json:"host_seconds,omitempty"`
	Device float64 `json:"device_seconds,omitempty"`
	// Fault, unless empty, says how the device's numbers were wrong.
	Fault string `json:"fault,omitempty"`
}

func (c comparison) Valid() bool { return c.Fault != "" || c.Host > 0 && c.Device > 0 }

// tuning is the fastest of a device's tile sizes, or else how its numbers were wrong.
type tuning struct {
	Tiles string `json:"tiles,omitempty"`
	Fault string `json:"fault,omitempty"`
}

func (t tuning) Valid() bool { return t.Tiles != "" || t.Fault != "" }

// Processor describes the host's processor.
func Processor() string {
	return fmt.Sprintf("%s, %v kernels", cmp.Or(processorName(), runtime.GOARCH), isa.Best())
}

// cacheGroup names the processor, since the nodes of a cluster may share a cache.
func (s *Set) cacheGroup(kind string) string {
	return fmt.Sprintf("%s by version %s on %s, shape %q", kind, s.options.Version, processorName(), s.options.Shape)
}

func (s *Set) tunings() measure.Cache[tuning] {
	return measure.Cache[tuning]{Folder: s.options.Cache, Group: s.cacheGroup("tiles")}
}

func (s *Set) comparisons(c class) measure.Cache[comparison] {
	group := fmt.Sprintf("%s, %v kernels, %d threads, %+v", s.cacheGroup("times"), isa.Best(), s.options.Threads, c)
	return measure.Cache[comparison]{Folder: s.options.Cache, Group: group}
}

func (u Unit) comparisonKey() string {
	return u.identity() + ", tiles " + cmp.Or(u.options.Tiles, "default")
}

// start puts a workload on a unit, with as many of the chains as would run at once.
func (s *Set) start(w *measure.Workload, u Unit, chains int) (*measure.Trial, error) {
	p := s.share(Needs{Matrices: 1, Chains: chains}, u)
	return w.Start(p.Concurrent, func() (backend.Backend, error) { return p.Open(0) })
}

// measure checks a unit against the host, and times the two in turn. A failure that may
// pass, such as a device that is full just now, is an error; wrong numbers are a result.
func (s *Set) measure(u Unit, c class) (comparison, error) {
	w, err := measure.Synthetic(c.order, c.covariates)
	if err != nil {
		return comparison{}, err
	}
	host, err := s.start(w, Unit{}, c.chains)
	if err != nil {
		return comparison{}, err
	}
	defer host.Close()
	trial, err := s.start(w, u, c.chains)
	if err != nil {
		return comparison{}, err
	}
	defer trial.Close()
	if _, err = trial.Check(host); errors.Is(err, measure.ErrWrong) {
		return comparison{Fault: err.Error()}, nil
	} else if err != nil {
		return comparison{}, err
	}
	seconds, err := measure.Fastest(3, 200*time.Millisecond, host.Warm, trial.Warm)
	if err != nil {
		return comparison{}, err
	}
	return comparison{Host: seconds[0], Device: seconds[1]}, nil
}
