package lgm

import (
	"cmp"
	"context"
	"encoding/json"
	"io"
	"slices"

	"github.com/lgm-gpu/lgm/internal/calibrate"
	"github.com/lgm-gpu/lgm/internal/figure"
	"github.com/lgm-gpu/lgm/model"
)

// CalibrateOptions control Calibrate.
type CalibrateOptions struct {
	Bindings []Binding
	// FitModel, unless nil, is fitted in place of the model that is simulated from.
	// Variables of the same name and size are compared.
	FitModel *model.Model
	// FitBindings, unless nil, replace Bindings in the fit.
	FitBindings []Binding
	// Replicates is the number of data sets: 200 by default, and at least 20.
	Replicates int
	// Method is "laplace" (the default) or "full". Warmup defaults to 300. They and the
	// next three are as in SampleOptions.
	Method     string
	Warmup     int
	AdaptDelta float64
	MaxDepth   int
	Seed       *uint64
	// Progress, unless nil, is called after each replicate, by one at a time.
	Progress func(done, total int)
}

// Calibration is the outcome of simulation-based calibration.
type Calibration struct {
	// Verdict is one sentence. Passed is false if a quantity is flagged, which happens to
	// an exact sampler in at most 1% of studies, or if over 5% of the fits failed.
	Verdict string
	Passed  bool
	// Warnings tell of failed, divergent and slow fits, and Notes of what was assumed.
	Warnings, Notes []string
	// Failed counts the replicates that gave no ranks.
	Failed     int
	Quantities []RankTest

	result *calibrate.Result
}

// RankTest is the test of one quantity's ranks for uniformity.
type RankTest struct {
	Name string
	// AdjustedP is P, adjusted by Holm's method for the number of quantities.
	P, AdjustedP float64
	// Fault says how the posterior errs. It is empty unless the quantity is flagged.
	Fault string
	// Ranks holds the rank of the true value, from 0 to 99, in each fit.
	Ranks []int
}

// Calibrate simulates data sets from a model's prior, fits each, and tests whether the
// true values rank uniformly among the draws, as they do if inference is exact.
func Calibrate(ctx context.Context, d *Device, m *model.Model, covariates *Data, options CalibrateOptions) (*Calibration, error) {
	const mostReplicates = 10_000
	job := calibrate.Job{Replicates: cmp.Or(options.Replicates, 200), Progress: options.Progress}
	if err := cmp.Or(within("the number of replicates", job.Replicates, calibrate.MinReplicates, mostReplicates),
		oneOf("the method", options.Method, "laplace", "full")); err != nil {
		return nil, err
	}
	study, err := options.study(m, covariates)
	if err != nil {
		return nil, err
	}
	fit := SampleOptions{
		Method: options.Method, Warmup: cmp.Or(options.Warmup, 300), AdaptDelta: options.AdaptDelta, MaxDepth: options.MaxDepth, Seed: options.Seed,
	}
	if job.Method, job.Settings, err = fit.resolve(study.Fitted); err != nil {
		return nil, err
	}
	// A replicate holds the matrices of its simulation while it is fitted.
	wanted, simulating := needs(study.Fitted, job.Replicates), needs(study.Simulated().Problem, job.Replicates)
	wanted.Order, wanted.Matrices = max(wanted.Order, simulating.Order), wanted.Matrices+simulating.Matrices
	if job.Placement, err = d.place(wanted); err != nil {
		return nil, err
	}
	result, err := study.Run(ctx, job)
	if err != nil {
		return nil, err
	}
	c := &Calibration{
		Verdict: result.Verdict, Passed: result.Passed, Warnings: result.Warnings, Failed: len(result.Failures),
		Notes: slices.Concat(covariates.Notes(), study.Simulated().Notes), result: result,
	}
	for _, q := range result.Quantities {
		q.Ranks = slices.Clone(q.Ranks)
		c.Quantities = append(c.Quantities, RankTest(q))
	}
	return c, nil
}

func (o *CalibrateOptions) study(m *model.Model, covariates *Data) (*calibrate.Study, error) {
	simulated, err := source(m, covariates, o.Bindings)
	if err != nil {
		return nil, err
	}
	bindings := o.FitBindings
	if bindings == nil {
		bindings = o.Bindings
	}
	fitted, err := source(cmp.Or(o.FitModel, m), covariates, bindings)
	if err != nil {
		return nil, err
	}
	study, err := calibrate.New(simulated, fitted)
	return study, badInput(err)
}

// WriteText writes a table of the tests, and the verdict, for a terminal.
func (c *Calibration) WriteText(w io.Writer) error { return c.result.WriteText(w) }

// WriteJSON writes everything, with the reason for each failed fit.
func (c *Calibration) WriteJSON(w io.Writer) error { return json.NewEncoder(w).Encode(c.result) }

// SavePlot saves the rank plots as one image, to a path that ends in .svg or .png.
func (c *Calibration) SavePlot(path string) error {
	if _, err := figure.FormatOf(path); err != nil {
		return badInput(err)
	}
	return c.result.Plot().Save(path)
}
