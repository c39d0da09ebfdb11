package summary

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/lgm-gpu/lgm/internal/rundir"
)

const (
	minEBFMI = 0.3
	// moreDraws ends many a piece of advice.
	moreDraws = "Get more draws: lgm-gpu resume --draws N extends a run."
)

// diagnose adds the warnings and notes, the gravest first.
func (s *Summary) diagnose(settings *rundir.Settings) {
	s.checkCompleteness()
	s.checkFinite()
	if s.Method == rundir.ADVI {
		s.checkADVI()
	} else if s.Draws > 0 {
		s.checkTransitions(settings)
		s.checkConvergence()
		s.checkEfficiency(settings)
	}
	s.checkNewton()
	if a := s.Approximation; a != nil && a.Verdict == Unreliable {
		s.warn("approximation", a.Advice, "%s", a.Text)
	}
	jitter := 0.0
	for _, facts := range s.facts() {
		jitter = max(jitter, facts.Jitter)
	}
	if jitter > 0 {
		s.note("jitter", "As jitter, each variance on the diagonal of the covariance was raised by %.3g of itself.", jitter)
	}
}

// facts returns those of the chains that have saved any.
func (s *Summary) facts() []*rundir.Facts {
	var facts []*rundir.Facts
	for _, c := range s.Chains {
		if c.Facts != nil {
			facts = append(facts, c.Facts)
		}
	}
	return facts
}

// chainsWhere returns "chain 2" or "chains 1, 3", or "" if none matches.
func (s *Summary) chainsWhere(matches func(Chain) bool) string {
	var numbers []string
	for _, c := range s.Chains {
		if matches(c) {
			numbers = append(numbers, strconv.Itoa(c.Chain))
		}
	}
	switch len(numbers) {
	case 0:
		return ""
	case 1:
		return "chain " + numbers[0]
	}
	return "chains " + shortList(numbers)
}

func (s *Summary) checkCompleteness() {
	if !s.Partial {
		return
	}
	lengths := make([]string, len(s.Chains))
	for i, c := range s.Chains {
		lengths[i] = strconv.Itoa(c.Draws)
	}
	s.warn("partial", "If it is no longer running, finish it with lgm-gpu resume.",
		"This run is partial: it holds %d of %d draws (by chain: %s).", s.Draws, s.ExpectedDraws, shortList(lengths))
	if s.Method != rundir.ADVI && s.DiagnosticChains*s.DiagnosticDraws < s.Draws {
		s.note("unequal_chains", "Estimates use every draw; R-hat, ESS and MCSE use the first %s of %s.",
			plural(s.DiagnosticDraws, "draw"), s.chainsWhere(func(c Chain) bool { return c.Draws >= s.DiagnosticDraws }))
	}
}

func (s *Summary) checkFinite() {
	var names []string
	for _, v := range s.Variables {
		if mean := float64(v.Mean); v.Role != rundir.LogRatio && (math.IsNaN(mean) || math.IsInf(mean, 0)) {
			names = append(names, v.Name)
		}
	}
	if len(names) > 0 {
		s.warn("not_finite", "Look for overflow in the model: rescale the data or tighten the priors.",
			"Some draws of %s are infinite or not a number.", shortList(names))
	}
}

func (s *Summary) checkADVI() {
	s.note("advi", "These are independent draws from a variational fit, so R-hat, ESS and divergences do not apply.")
	// Facts saved before the first draw may come from a fit that is still under way.
	unconverged := func(c Chain) bool { return c.Draws > 0 && c.Facts != nil && !c.Facts.ADVIConverged }
	if chains := s.chainsWhere(unconverged); chains != "" {
		reason := s.Chains[slices.IndexFunc(s.Chains, unconverged)].Facts.ADVIProblem
		if reason != "" {
			reason = " (" + Printable(reason) + ")"
		}
		s.warn("advi_not_converged", "Run again with a higher --advi-iterations, or use --method laplace.",
			"ADVI did not converge in %s, so the draws come from an unfinished fit%s.", chains, reason)
	}
}

func (s *Summary) checkTransitions(settings *rundir.Settings) {
	if chains := s.chainsWhere(func(c Chain) bool { return c.stuck }); chains != "" {
		s.warn("stuck", "Use a longer --warmup, or other starting values with --init.", "The sampler never moved in %s.", chains)
	}
	divergences, iterations := 0, 0
	for _, c := range s.Chains {
		divergences += c.Divergences
		iterations += min(c.Draws*settings.Thin, settings.Draws)
	}
	if divergences == 0 {
		return
	}
	advice := "Tighten the priors or reparameterise the model."
	if settings.AdaptDelta < 0.99 {
		next := 0.95
		if settings.AdaptDelta >= next {
			next = 0.99
		}
		advice = fmt.Sprintf("Run again with --adapt-delta %g; if they remain, tighten the priors or reparameterise the model.", next)
	}
	found := share(divergences, iterations)
	if settings.Thin > 1 {
		found += ", counted before thinning,"
	}
	s.warn("divergences", advice, "%s diverged: the sampler could not follow part of the posterior, so the estimates may be biased.",
		found)
}

func (s *Summary) checkEfficiency(settings *rundir.Settings) {
	low := func(c Chain) bool { return c.Draws >= minStuckDraws && c.EBFMI < minEBFMI }
	if chains := s.chainsWhere(low); chains != "" {
		s.warn("ebfmi", "Use a longer --warmup or priors with lighter tails, or reparameterise the model.",
			"E-BFMI is below %g in %s: the sampler is slow to reach the tails of the posterior.", minEBFMI, chains)
	}
	hits := 0
	for _, c := range s.Chains {
		hits += c.MaxDepthHits
	}
	if hits > 0 {
		s.warn("max_depth", fmt.Sprintf("If the ESS is too low, run again with --max-depth %d.", settings.MaxDepth+2),
			"%s reached the tree depth limit of %d, which costs efficiency but adds no bias.", share(hits, s.Draws), settings.MaxDepth)
	}
}

func (s *Summary) checkNewton() {
	var warmup, sampling int
	var reason string
	for _, facts := range s.facts() {
		warmup += int(facts.NewtonFailuresWarmup)
		sampling += int(facts.NewtonFailuresSampling)
		if reason == "" && facts.NewtonFailureReason != "" {
			reason = " (one cause: " + Printable(strings.TrimSuffix(facts.NewtonFailureReason, ".")) + ")"
		}
	}
	attempt, advice := "Newton solve", "Run again with a higher --newton-steps or --newton-tolerance, "+
		"or tighten the priors to keep the sampler from extreme values."
	if s.Method != rundir.Laplace {
		attempt, advice = "density evaluation", "Run again with a higher --jitter, or tighten the priors to keep away from extreme values."
	}
	if sampling > 0 {
		s.warn("newton_failures", advice,
			"%s failed during sampling and %d in warm-up%s. Those proposals were rejected, so part of the posterior may be missing.",
			plural(sampling, attempt), warmup, reason)
	} else if warmup > 0 {
		// A chain's first steps are far too long, and what fails there says nothing of the model.
		const usualEachChain = 5
		if warmup <= usualEachChain*len(s.Chains) {
			reason = ", where a few are usual"
		}
		s.note("newton_failures_warmup", "%s failed in warm-up%s, and none during sampling. The draws are not affected.",
			plural(warmup, attempt), reason)
	}
}

func share(draws, total int) string {
	percent := strconv.FormatFloat(100*float64(draws)/float64(total), 'g', 3, 64)
	return fmt.Sprintf("%d of %d draws (%s%%)", draws, total, percent)
}
