package lgm

import (
	"context"
	"io"

	"github.com/lgm-gpu/lgm/internal/figure"
	"github.com/lgm-gpu/lgm/internal/report"
)

// ReportOptions control Report.
type ReportOptions struct {
	// Coordinates names one or two columns of the data along which the latent field is
	// drawn. The default is the inputs of the covariance, if it has one or two.
	Coordinates []string
	// Threads caps the use of the processor.
	Threads int
}

// Report is a run's verdict, estimates, diagnostics and plots.
type Report struct {
	// Verdict is one sentence on how far the run can be trusted.
	Verdict string

	content *report.Report
}

// Report reads the draws that the run holds now. It needs no device.
func (r *Run) Report(ctx context.Context, options ReportOptions) (*Report, error) {
	if len(options.Coordinates) > 2 {
		return nil, badInputf("the latent field is drawn along one or two coordinates, not %d", len(options.Coordinates))
	}
	p, err := r.Posterior()
	if err != nil {
		return nil, err
	}
	input := report.Input{Run: r.dir, Data: p.data.set, Notes: p.Notes(), Threads: max(0, options.Threads)}
	if input.Problem, input.Target, err = r.target(nil); err != nil {
		return nil, err
	}
	if input.Coordinates, err = report.Coordinates(input.Data, options.Coordinates, input.Problem.Latent.Size); err != nil {
		return nil, badInput(err)
	}
	content, err := report.New(ctx, input)
	if err != nil {
		return nil, classified(err)
	}
	return &Report{Verdict: content.Verdict, content: content}, nil
}

// WriteHTML writes one page that needs no other file, no network and no script.
func (r *Report) WriteHTML(w io.Writer) error { return r.content.WriteHTML(w) }

// SavePlots writes each plot of the page into dir, which it creates, as "svg" or "png".
// It replaces files of the same names, and returns the paths.
func (r *Report) SavePlots(dir, format string) ([]string, error) {
	f, err := figure.ParseFormat(format)
	if err != nil {
		return nil, badInput(err)
	}
	return r.content.SavePlots(dir, f)
}
