package lgm

import (
	"cmp"
	"context"
	"encoding/csv"
	"io"
	"slices"
	"strconv"

	"github.com/lgm-gpu/lgm/internal/mixture"
	"github.com/lgm-gpu/lgm/internal/predict"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/replay"
	"github.com/lgm-gpu/lgm/internal/safecsv"
)

// PredictOptions control Predict and PredictJoint.
type PredictOptions struct {
	Averaging
	// Data holds the rows to predict, which need no response. If it is nil, the run's own
	// rows are predicted.
	Data *Data
	// Level is the probability of the intervals; the default is 0.9.
	Level float64
	// Seed fixes whatever is simulated.
	Seed uint64
}

// Place identifies a row of one likelihood statement.
type Place struct {
	// Outcome is the response as the model writes it, or "loglik".
	Outcome string
	// Row counts from 1.
	Row int
	// Group is the label of the row's latent value, where the run has one for it.
	Group string
}

func (p Place) cells() []string {
	return []string{safecsv.Text(p.Outcome), strconv.Itoa(p.Row), safecsv.Text(p.Group)}
}

func placeColumns() []string { return []string{"outcome", "row", "group"} }

// Prediction is the posterior at one row. A likelihood written with loglik gives Latent only.
type Prediction struct {
	Place
	// Predictor is the linear predictor, with its offsets and parameters. Expected is the
	// mean of the response, such as a probability, and Observation a new response.
	Latent, Predictor, Expected, Observation Interval
}

// Predictions holds a Prediction for each row of each likelihood statement.
type Predictions struct {
	Rows []Prediction
	// Notes say how the rows and draws were understood, and Warnings what is in doubt.
	Notes, Warnings []string

	tail float64
}

// Predict summarises the posterior at each row.
func (r *Run) Predict(ctx context.Context, d *Device, options PredictOptions) (*Predictions, error) {
	const defaultDraws = 200
	tail, err := tailOf(options.Level)
	if err != nil {
		return nil, err
	}
	p, target, err := r.target(options.Data)
	if err != nil {
		return nil, err
	}
	draws, err := r.selectDraws(ctx, p, options.Averaging, replay.Selection{Default: defaultDraws})
	if err != nil {
		return nil, err
	}
	extra := 0
	if target.Cross != nil && target.LowRank == nil {
		extra = (2+target.Cross.Stored)*p.Latent.Size*predict.Width + target.Cross.DesignValues
	}
	pool, err := r.newPool(p, d, draws, extra)
	if err != nil {
		return nil, err
	}
	defer pool.Close()
	rows, err := predict.Marginals(ctx, pool, target, predict.Settings{Tail: tail, Seed: options.Seed})
	if err != nil {
		return nil, classified(err)
	}
	result := &Predictions{
		Rows: make([]Prediction, len(rows)), tail: tail,
		Notes: slices.Concat(target.Notes, draws.Notes, predict.Notes(target, rows)), Warnings: draws.Warnings,
	}
	for i, row := range rows {
		result.Rows[i] = Prediction{Place(row.Place), Interval(row.Latent), Interval(row.Predictor), Interval(row.Expected), Interval(row.Observation)}
	}
	return result, nil
}

// target binds the run's model to the given rows, or to its own if there are none.
func (r *Run) target(rows *Data) (*problem.Problem, *problem.Target, error) {
	posterior, err := r.Posterior()
	if err != nil {
		return nil, nil, err
	}
	if rows == nil {
		rows = &Data{}
	}
	target, err := posterior.bound.Target(rows.set)
	return posterior.bound.Problem, target, badInput(err)
}

// WriteCSV writes a header, and a line for each row.
func (p *Predictions) WriteCSV(w io.Writer) error {
	header := placeColumns()
	for _, prefix := range []string{"latent_", "predictor_", "expected_", "observation_"} {
		header = append(header, mixture.Columns(prefix, p.tail)...)
	}
	return writeCSV(w, header, len(p.Rows), func(i int) []string {
		row := p.Rows[i]
		return slices.Concat(row.cells(), row.Latent.cells(), row.Predictor.cells(), row.Expected.cells(), row.Observation.cells())
	})
}

func (i Interval) cells() []string { return mixture.Summary(i).Cells() }

func writeCSV(w io.Writer, header []string, lines int, line func(int) []string) error {
	out := csv.NewWriter(w)
	err := out.Write(header)
	for i := 0; i < lines && err == nil; i++ {
		err = out.Write(line(i))
	}
	out.Flush()
	return cmp.Or(err, out.Error())
}

// JointDraws holds draws of all rows together, for questions about sums, differences or
// extremes.
type JointDraws struct {
	Places []Place
	// These are indexed by draw and then like Places, and mean what they do in a Prediction.
	Latent, Expected, Observation [][]float64
	Notes, Warnings               []string
}

// PredictJoint makes count joint draws, each from a different draw of the run as far as
// those last. It refuses work that would need more than 2 GB.
func (r *Run) PredictJoint(ctx context.Context, d *Device, count int, options PredictOptions) (*JointDraws, error) {
	if err := within("the number of joint draws", count, 1, maxIterations); err != nil {
		return nil, err
	}
	p, target, err := r.target(options.Data)
	if err != nil {
		return nil, err
	}
	extra, err := predict.JointValues(p, target, count)
	if err != nil {
		return nil, badInput(err)
	}
	if options.At == nil && options.Draws >= 0 {
		options.Draws = min(count, cmp.Or(options.Draws, count))
	}
	draws, err := r.selectDraws(ctx, p, options.Averaging, replay.Selection{})
	if err != nil {
		return nil, err
	}
	pool, err := r.newPool(p, d, draws, extra)
	if err != nil {
		return nil, err
	}
	defer pool.Close()
	joint, err := predict.Draws(ctx, pool, target, count, options.Seed)
	if err != nil {
		return nil, classified(err)
	}
	result := &JointDraws{
		Latent: joint.Latent, Expected: joint.Expected, Observation: joint.Observation,
		Notes: slices.Concat(target.Notes, draws.Notes), Warnings: draws.Warnings,
	}
	for _, place := range joint.Places {
		result.Places = append(result.Places, Place(place))
	}
	return result, nil
}

// WriteCSV writes a header, and a line for each row of each draw.
func (j *JointDraws) WriteCSV(w io.Writer) error {
	header := slices.Concat([]string{"draw"}, placeColumns(), []string{"latent", "expected", "observation"})
	return writeCSV(w, header, len(j.Latent)*len(j.Places), func(line int) []string {
		k, i := line/len(j.Places), line%len(j.Places)
		return slices.Concat([]string{strconv.Itoa(k + 1)}, j.Places[i].cells(),
			[]string{mixture.Cell(j.Latent[k][i]), mixture.Cell(j.Expected[k][i]), mixture.Cell(j.Observation[k][i])})
	})
}
