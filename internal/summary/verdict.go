package summary

import (
	"slices"
	"strings"

	"github.com/lgm-gpu/lgm/internal/rundir"
)

// finding says in a few words what a warning means for the estimates, and
// whether it is reason enough to distrust them.
func finding(code string) (words string, grave bool) {
	switch code {
	case "not_finite":
		return "some draws are not finite", true
	case "stuck":
		return "a chain is stuck", true
	case "not_converged":
		return "the chains disagree", true
	case "few_draws":
		return "there are too few draws to check", true
	case "advi_not_converged":
		return "ADVI did not converge", true
	case "approximation":
		return "the approximation is unreliable", true
	case "partial":
		return "the run is partial", false
	case "divergences":
		return "some draws diverged", false
	case "rhat":
		return "the chains have not quite mixed", false
	case "low_ess":
		return "some effective sample sizes are low", false
	case "ebfmi":
		return "the tails were explored slowly", false
	case "max_depth":
		return "some draws reached the tree depth limit", false
	case "newton_failures":
		return "the model could not be evaluated at some proposals", false
	}
	return "a checkpoint is damaged", false
}

func (s *Summary) overallVerdict() string {
	if s.Draws == 0 {
		return "The run holds no draws yet."
	}
	var faults, doubts []string
	for _, warning := range s.Warnings {
		if words, grave := finding(warning.Code); grave {
			faults = append(faults, words)
		} else {
			doubts = append(doubts, words)
		}
	}
	var quality Quality
	if s.Approximation != nil {
		quality = s.Approximation.Verdict
	}
	switch quality {
	case Correctable:
		doubts = append(doubts, "the approximation is rough")
	case Unknown:
		doubts = append(doubts, "there are too few draws to judge the approximation")
	}
	switch {
	case len(faults) > 0:
		return "Do not rely on these estimates: " + sentence(slices.Concat(faults, doubts))
	case len(doubts) > 0:
		return "Use these estimates with care: " + sentence(doubts)
	}
	good := []string{"the chains agree, with enough effective draws and no divergences"}
	if s.Method == rundir.ADVI {
		good = []string{"ADVI converged"}
	}
	if quality != "" {
		good = append(good, "the approximation is "+string(quality))
	}
	return "No problems were found: " + sentence(good)
}

func sentence(clauses []string) string {
	last := len(clauses) - 1
	if last == 0 {
		return clauses[0] + "."
	}
	return strings.Join(clauses[:last], ", ") + ", and " + clauses[last] + "."
}
