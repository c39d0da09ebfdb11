package calibrate

import (
	"fmt"
	"math"
	"strings"

	"github.com/lgm-gpu/lgm/internal/rundir"
)

const (
	// Level bounds the chance that an exact sampler is flagged, over all quantities.
	Level = 0.01
	// MinReplicates is the fewest with which the test can flag much.
	MinReplicates = 20
	// mostFailed is the share of fits that may fail in a study that passes.
	mostFailed = 0.05
)

// Result is the outcome of a study.
type Result struct {
	Verdict    string        `json:"verdict"`
	Passed     bool          `json:"passed"`
	Warnings   []string      `json:"warnings"`
	Method     rundir.Method `json:"method"`
	Seed       uint64        `json:"seed"`
	Replicates int           `json:"replicates"`
	// Draws is the highest rank.
	Draws        int     `json:"draws"`
	MeanThinning float64 `json:"mean_thinning"`
	// Divergent and LowESS count fits, which are ranked all the same.
	Divergent  int        `json:"divergent"`
	LowESS     int        `json:"low_ess"`
	Failures   []Failure  `json:"failures"`
	Quantities []Quantity `json:"quantities"`
}

// Failure is a replicate that gave no ranks.
type Failure struct {
	Replicate int    `json:"replicate"`
	Reason    string `json:"reason"`
}

// Quantity is one ranked number.
type Quantity struct {
	Name string `json:"name"`
	// P is the p-value of its uniformity, and AdjustedP allows for the other tests.
	P         float64 `json:"p"`
	AdjustedP float64 `json:"adjusted_p"`
	// Fault is empty unless the quantity is flagged.
	Fault string `json:"fault,omitempty"`
	Ranks []int  `json:"ranks"`
}

func conclude(names []string, replicates []replicate, job Job) *Result {
	r := &Result{
		Method: job.Method, Seed: job.Settings.Seed, Replicates: len(replicates), Draws: Kept,
		Warnings: []string{}, Failures: []Failure{}, Quantities: make([]Quantity, len(names)),
	}
	fits := 0
	for k, replicate := range replicates {
		if replicate.failure != nil {
			r.Failures = append(r.Failures, Failure{k + 1, replicate.failure.Error()})
			continue
		}
		fits++
		r.MeanThinning += (float64(replicate.stride) - r.MeanThinning) / float64(fits)
		if replicate.divergent {
			r.Divergent++
		}
		if replicate.sluggish {
			r.LowESS++
		}
		for j, rank := range replicate.ranks {
			r.Quantities[j].Ranks = append(r.Quantities[j].Ranks, rank)
		}
	}
	test, p := newUniformity(fits, Kept+1), make([]float64, len(names))
	for k, q := range r.Quantities {
		p[k] = test.pValue(test.statistic(q.Ranks))
	}
	var flagged []string
	for k, adjusted := range holm(p) {
		q := &r.Quantities[k]
		if q.Name, q.P, q.AdjustedP = names[k], p[k], adjusted; adjusted <= Level {
			q.Fault, flagged = fault(q.Ranks), append(flagged, q.Name)
		}
	}
	r.judge(fits, flagged)
	return r
}

// fault reads the ranks' greater departure from uniform: in location, or in spread.
func fault(ranks []int) string {
	location, spread := 0.0, 0.0
	for _, rank := range ranks {
		// The first two Legendre polynomials, of which the first is the greater for ranks at one end.
		u := 2*(float64(rank)+0.5)/(Kept+1) - 1
		location += u
		spread += (3*u*u - 1) / 2
	}
	switch {
	case location >= math.Abs(spread):
		return "the posterior is too low"
	case -location >= math.Abs(spread):
		return "the posterior is too high"
	case spread > 0:
		return "the posterior is too narrow"
	}
	return "the posterior is too wide"
}

func (r *Result) judge(fits int, flagged []string) {
	warn := func(count int, format string, args ...any) {
		if count > 0 {
			r.Warnings = append(r.Warnings, fmt.Sprintf("%d of %d fits ", count, r.Replicates)+fmt.Sprintf(format, args...))
		}
	}
	if len(r.Failures) > 0 {
		first := r.Failures[0]
		lines := strings.SplitN(first.Reason, "\n", 3)
		warn(len(r.Failures), "failed and are left out, so nothing is known of data like theirs. The first is number %d: %s",
			first.Replicate, strings.Join(lines[:min(2, len(lines))], "\n"))
	}
	warn(r.Divergent, "had divergent draws; a higher --adapt-delta may remove them.")
	warn(r.LowESS, "had an effective sample size under %d after %d draws, which crowds ranks towards the ends.", Kept, Kept*lastStride)
	switch {
	case len(flagged) > 0:
		r.Verdict = fmt.Sprintf("Not calibrated: over %d fits, the ranks of %s are not uniform.", fits, strings.Join(flagged, ", "))
	case fits < MinReplicates || float64(len(r.Failures)) > mostFailed*float64(r.Replicates):
		r.Verdict = fmt.Sprintf("Inconclusive: %d of %d fits failed.", len(r.Failures), r.Replicates)
	default:
		r.Passed, r.Verdict = true, fmt.Sprintf("Passed: over %d fits, no ranks depart from uniform by more than chance explains.", fits)
	}
}
