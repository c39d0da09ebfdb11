package summary

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

const (
	goodRHat = 1.01
	badRHat  = 1.05
	// In a converged run R-hat still scatters by about 4/ESS, so a long vector has
	// a few elements over goodRHat. One in chanceOdds may be, if none is over badRHat.
	chanceOdds     = 100
	minESSPerChain = 100
	// minDiagnosedDraws is the shortest chain whose halves have an autocorrelation.
	minDiagnosedDraws = 6
)

// lowerESS returns the lower of the bulk and tail ESS, of those that are defined.
func (v *Variable) lowerESS() Number {
	if v.ESSTail < v.ESSBulk {
		return v.ESSTail
	}
	return v.ESSBulk
}

// worstRHat and worstESS return the first of the worst. NaN is never the worst,
// unless all are.
func worstRHat(variables []Variable) Variable {
	return slices.MaxFunc(variables, func(a, b Variable) int { return cmp.Compare(a.RHat, b.RHat) })
}

func worstESS(variables []Variable) Variable {
	return slices.MaxFunc(variables, func(a, b Variable) int { return cmp.Compare(-a.lowerESS(), -b.lowerESS()) })
}

func (s *Summary) checkConvergence() {
	if s.DiagnosticDraws < minDiagnosedDraws {
		s.warn("few_draws", moreDraws, "Convergence cannot be checked with %s a chain.", plural(s.DiagnosticDraws, "draw"))
		return
	}
	var checked []Variable
	beyondChance := false
	for _, group := range s.groups() {
		if group[0].inferred() || group[0].Role == logDensity {
			checked = append(checked, group...)
			beyondChance = beyondChance || count(group, highRHat) > len(group)/chanceOdds || worstRHat(group).RHat > badRHat
		}
	}
	s.checkRHat(checked, beyondChance)
	limit := Number(minESSPerChain * s.DiagnosticChains)
	if low := count(checked, func(v Variable) bool { return v.lowerESS() < limit }); low > 0 {
		worst := worstESS(checked)
		s.warn("low_ess", moreDraws,
			"The effective sample size is below %.0f for %d of %d variables (lowest: %.0f for %s), so their estimates are noisy.",
			limit, low, len(checked), math.Floor(float64(worst.lowerESS())), worst.display())
	}
	if s.DiagnosticChains == 1 {
		s.note("one_chain", "R-hat compares only the two halves of one chain; several chains make a stronger check.")
	}
}

func highRHat(v Variable) bool {
	return v.RHat > goodRHat
}

func (s *Summary) checkRHat(checked []Variable, beyondChance bool) {
	high, worst := count(checked, highRHat), worstRHat(checked)
	if high == 0 {
		return
	}
	found := fmt.Sprintf("R-hat is above %g for %d of %d variables (highest: %.3f for %s)",
		goodRHat, high, len(checked), worst.RHat, worst.display())
	switch {
	case worst.RHat > badRHat:
		s.warn("not_converged", "Use a longer --warmup and more --draws; if it persists, look at the traces for several modes.",
			"%s: the chains disagree, so those estimates cannot be trusted.", found)
	case beyondChance:
		s.warn("rhat", moreDraws, "%s: the chains have not quite mixed.", found)
	default:
		s.note("rhat_by_chance", "%s. Among so many, a few such values are expected by chance.", found)
	}
}
