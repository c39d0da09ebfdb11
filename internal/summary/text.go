package summary

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/lgm-gpu/lgm/internal/rundir"
)

// TextOptions says how much WriteText shows.
type TextOptions struct {
	// Short is the form that ends a run: fewer rows, and no table of chains or of
	// corrected estimates.
	Short bool
	// All shows every element of every vector. Set it after Select.
	All bool
	// NoWarnings leaves the warnings and notes to WriteWarnings.
	NoWarnings bool
}

// WriteText writes the summary for a terminal.
func (s *Summary) WriteText(w io.Writer, options TextOptions) error {
	out := bufio.NewWriter(w)
	draws := plural(s.Draws, "draw")
	if s.Partial {
		draws = fmt.Sprintf("a partial run with %d of %d draws", s.Draws, s.ExpectedDraws)
	}
	fmt.Fprintf(out, "%s, method %s: %s in %s\n", Printable(s.Model), s.Method, draws, plural(len(s.Chains), "chain"))
	excerpts := s.excerpts(options)
	s.writeEstimates(out, excerpts)
	for _, ranking := range s.Rankings {
		ranking.write(out, options)
	}
	if a := s.Approximation; a != nil && a.Verdict != Unreliable { // which is among the warnings
		writeParagraph(out, a.Text+" "+s.largestCorrection()+" "+a.Advice)
	}
	if !options.Short {
		writeCorrected(out, excerpts)
		s.writeChains(out)
	}
	if !options.NoWarnings {
		s.writeMessages(out)
	}
	writeParagraph(out, s.Verdict)
	return out.Flush()
}

// WriteWarnings writes the warnings and notes alone.
func (s *Summary) WriteWarnings(w io.Writer) error {
	out := bufio.NewWriter(w)
	s.writeMessages(out)
	return out.Flush()
}

func (s *Summary) writeMessages(w io.Writer) {
	for _, note := range s.Notes {
		writeParagraph(w, "Note: "+note.Text)
	}
	for _, warning := range s.Warnings {
		writeParagraph(w, "Warning: "+warning.Text+" "+warning.Advice)
	}
}

func (s *Summary) writeEstimates(w io.Writer, excerpts []excerpt) {
	if len(excerpts) == 0 {
		return
	}
	header := []string{"variable", "mean", "sd", "5%", "50%", "95%", "mcse", "R-hat", "ESS bulk", "ESS tail"}
	if s.Method == rundir.ADVI {
		header = header[:len(header)-3]
	}
	rows := [][]string{header}
	for _, e := range excerpts {
		for _, v := range e.shown {
			row := append(v.row(v.display()), significant(v.MCSEMean, 2), fixed(v.RHat, 3), fixed(v.ESSBulk, 0), fixed(v.ESSTail, 0))
			rows = append(rows, row[:len(header)])
		}
		if e.rest != "" {
			rows = append(rows, []string{e.rest})
		}
	}
	writeTable(w, rows)
}

// row returns the leading cells, then those of the estimate.
func (e *Estimate) row(leading ...string) []string {
	return append(leading, located(e.Mean, e.SD), significant(e.SD, 3), located(e.Q5, e.SD), located(e.Q50, e.SD), located(e.Q95, e.SD))
}

func writeCorrected(w io.Writer, excerpts []excerpt) {
	rows := [][]string{{"corrected", "plain mean", "mean", "sd", "5%", "50%", "95%"}}
	for _, e := range excerpts {
		for _, v := range e.shown {
			if v.Corrected != nil {
				rows = append(rows, v.Corrected.row(v.display(), located(v.Mean, v.SD)))
			}
		}
	}
	if len(rows) > 1 {
		writeTable(w, rows)
	}
}

// largestCorrection returns a sentence on the mean that the weights move most.
func (s *Summary) largestCorrection() string {
	var largest float64
	var text string
	for _, v := range s.Variables {
		if v.Corrected == nil || !(v.SD > 0) {
			continue
		}
		if shift := math.Abs(float64((v.Corrected.Mean - v.Mean) / v.SD)); shift > largest {
			largest, text = shift, fmt.Sprintf("The largest correction moves the mean of %s by %.2f sd.", v.display(), shift)
		}
	}
	return text
}

func (r *Ranking) write(w io.Writer, options TextOptions) {
	top := 10
	if options.Short {
		top = 6
	}
	rows := [][]string{{"top covariates", "variable", "90% quantile of log " + r.Variable}}
	for i, c := range r.Covariates {
		if i == top && !options.All {
			break
		}
		label := shortLabel(c.Label)
		if label == "" {
			label = "column " + strconv.Itoa(c.Index)
		}
		rows = append(rows, []string{fmt.Sprintf("%2d. %s", i+1, label), c.Name, fixed(c.LogQ90, 2)})
	}
	writeTable(w, rows)
}

func (s *Summary) writeChains(w io.Writer) {
	advi := s.Method == rundir.ADVI
	header := []string{"chain", "draws", "divergent", "step size", "leapfrogs", "E-BFMI"}
	if advi {
		header = []string{"chain", "draws", "converged", "iterations", "ELBO"}
	}
	rows := [][]string{append(header, "gradients", "seconds", "device")}
	for _, c := range s.Chains {
		row := []string{strconv.Itoa(c.Chain), strconv.Itoa(c.Draws)}
		facts := c.Facts
		if !advi {
			row = append(row, strconv.Itoa(c.Divergences), significant(c.StepSize, 3), fixed(c.LeapfrogSteps, 1), fixed(c.EBFMI, 2))
		} else if facts != nil {
			row = append(row, strconv.FormatBool(facts.ADVIConverged), strconv.Itoa(facts.ADVIIterations), fixed(facts.ELBO, 2))
		}
		if facts != nil {
			seconds := Number(facts.WarmupSeconds + facts.SamplingSeconds)
			row = append(row, strconv.FormatInt(facts.Gradients, 10), fixed(seconds, 1), shortLabel(facts.Device))
		}
		rows = append(rows, row)
	}
	writeTable(w, rows)
}
