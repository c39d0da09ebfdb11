package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/lgm-gpu/lgm"
	"github.com/lgm-gpu/lgm/internal/figure"
	"github.com/lgm-gpu/lgm/model"
)

const (
	scalingName = "scaling"
	scalingRows = 100
	// The forward gradient costs p², so it stops early.
	largestForward = 1000
	// Each point is timed this often, and for at least this long.
	leastRepeats = 3
	leastSpan    = 100 * time.Millisecond
)

// timing holds the seconds of one cold gradient of SKIM with P covariates. Forward is 0
// where it was not run, and Disagreement is the largest difference between the two
// gradients, as a share of the largest entry.
type timing struct {
	P                              int
	Adjoint, Forward, Disagreement float64
}

// scaling writes the section on the paper's Figure 1.
func (s *study) scaling(ctx context.Context) error {
	timings, err := s.timings(ctx)
	if err != nil {
		return err
	}
	var page markdown
	page.paragraph("## Gradient time against p")
	page.paragraph("SKIM on simulated data with n = %d: the fastest of %d or more cold evaluations of the marginal and its gradient, in wall time.",
		scalingRows, leastRepeats)
	page.header("p", "adjoint, ms", "forward, ms", "ratio", "relative difference of the gradients")
	adjoint, forward := figure.Series{Name: "adjoint", Mark: figure.LinePoints}, figure.Series{Name: "forward", Mark: figure.LinePoints}
	for _, t := range timings {
		adjoint.X, adjoint.Y = append(adjoint.X, float64(t.P)), append(adjoint.Y, t.Adjoint)
		if t.Forward == 0 {
			page.row(fmt.Sprint(t.P), number(1e3*t.Adjoint), "", "", "")
			continue
		}
		forward.X, forward.Y = append(forward.X, float64(t.P)), append(forward.Y, t.Forward)
		page.row(fmt.Sprint(t.P), number(1e3*t.Adjoint), number(1e3*t.Forward), number(t.Forward/t.Adjoint), fmt.Sprintf("%.0e", t.Disagreement))
	}
	return s.writeSection(scalingName, &page, figure.Sheet{Columns: 1, Figures: []figure.Figure{{
		X: figure.Axis{Label: "covariates, p", Log: true}, Y: figure.Axis{Label: "seconds a gradient", Log: true},
		Series: []figure.Series{adjoint, forward},
	}}})
}

// timings reads the saved timings, or else measures and saves them.
func (s *study) timings(ctx context.Context) (timings []timing, err error) {
	path := filepath.Join(s.output, "runs", scalingName+".json")
	if text, err := os.ReadFile(path); !errors.Is(err, fs.ErrNotExist) {
		if err = errors.Join(err, json.Unmarshal(text, &timings)); err != nil {
			return nil, fmt.Errorf("%s cannot be reused, so remove it: %w", path, err)
		}
		return timings, nil
	}
	m, err := model.Load(filepath.Join(s.shared, "models", "skim.lgm"))
	if err != nil {
		return nil, err
	}
	for _, p := range []int{10, 20, 50, 100, 200, 500, 1000, 2000, 6000, 20_000, 60_000} {
		fmt.Fprintf(s.log, "%s: p = %d\n", scalingName, p)
		t, err := s.timeBoth(m, p)
		if err = errors.Join(err, ctx.Err()); err != nil {
			return nil, err
		}
		timings = append(timings, t)
	}
	text, err := json.Marshal(timings)
	if err != nil {
		return nil, err
	}
	return timings, os.WriteFile(path, text, 0o666)
}

func (s *study) timeBoth(m *model.Model, p int) (t timing, err error) {
	data, at, err := simulated(p, s.seed)
	if err != nil {
		return t, err
	}
	posterior, err := lgm.Bind(m, data)
	if err != nil {
		return t, err
	}
	var adjoint, forward lgm.Values
	t.P = p
	if t.Adjoint, adjoint, err = s.fastest(posterior, at, false); err != nil || p > largestForward {
		return t, err
	}
	if t.Forward, forward, err = s.fastest(posterior, at, true); err != nil {
		return t, err
	}
	if t.Disagreement = disagreement(adjoint, forward); !(t.Disagreement < 1e-8) {
		return t, fmt.Errorf("at p = %d the adjoint and forward gradients differ by %.2g of the largest entry", p, t.Disagreement)
	}
	return t, nil
}

func (s *study) fastest(posterior *lgm.Posterior, at lgm.Values, forward bool) (seconds float64, gradient lgm.Values, err error) {
	evaluator, err := posterior.NewEvaluator(s.device, lgm.EvaluatorOptions{Forward: forward, Cold: true})
	if err != nil {
		return 0, nil, err
	}
	defer evaluator.Close()
	seconds = math.Inf(1)
	for repeat, first := 0, time.Now(); repeat < leastRepeats || time.Since(first) < leastSpan; repeat++ {
		start := time.Now()
		result, err := evaluator.Evaluate(at)
		if err != nil {
			return 0, nil, err
		}
		seconds, gradient = min(seconds, time.Since(start).Seconds()), result.Gradient
	}
	return seconds, gradient, nil
}

func disagreement(a, b lgm.Values) float64 {
	var difference, largest float64
	for name, values := range a {
		for i, v := range values {
			difference, largest = max(difference, math.Abs(v-b[name][i])), max(largest, math.Abs(v))
		}
	}
	return difference / largest
}

// simulated returns normal covariates, labels with logit x₁ - x₂ + x₁x₂, and a point at
// which the variance of the latent values does not grow with p.
func simulated(p int, seed uint64) (*lgm.Data, lgm.Values, error) {
	random := rand.New(rand.NewPCG(seed, uint64(p)))
	x, y, lambda := mat.NewDense(scalingRows, p, nil), make([]float64, scalingRows), make([]float64, p)
	for i := range y {
		row := x.RawRowView(i)
		for j := range row {
			row[j] = random.NormFloat64()
		}
		if random.Float64() < inverseLogit(row[0]-row[1]+row[0]*row[1]) {
			y[i] = 1
		}
	}
	for j := range lambda {
		lambda[j] = 0.5 + random.Float64()
	}
	data, err := lgm.NewData(lgm.Matrix("x", x), lgm.Vector("y", y))
	return data, lgm.Values{"tau": {1 / math.Sqrt(float64(p))}, "caux": {1}, "chi": {1}, "lambda": lambda}, err
}

func inverseLogit(x float64) float64 { return 1 / (1 + math.Exp(-x)) }
