package summary

// Cells returns the mean, sd and three quantiles with the digits that a table shows.
func (e Estimate) Cells() []string {
	return []string{located(e.Mean, e.SD), significant(e.SD, 3), located(e.Q5, e.SD), located(e.Q50, e.SD), located(e.Q95, e.SD)}
}

// DiagnosticCells returns R-hat and the bulk and tail ESS in the same way.
func (v *Variable) DiagnosticCells() []string {
	return []string{fixed(v.RHat, 3), fixed(v.ESSBulk, 0), fixed(v.ESSTail, 0)}
}

// Title returns the name with its label, shortened and safe to print.
func (v *Variable) Title() string { return v.display() }

// Grave reports whether a warning is reason enough to distrust the estimates.
func (m Message) Grave() bool {
	_, grave := finding(m.Code)
	return grave
}
