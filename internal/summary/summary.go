// Package summary turns a run directory, finished or not, into estimates,
// diagnostics and advice, as JSON or as text.
package summary

import (
	"context"
	"fmt"
	"runtime"

	"github.com/lgm-gpu/lgm/internal/rundir"
)

// Number is a float64 that JSON holds as null when it is not finite.
type Number = rundir.Number

// Summary is all that is reported of a run. Names, labels and devices are as the
// run holds them; sentences are already safe to print.
type Summary struct {
	Model         string        `json:"model"`
	Method        rundir.Method `json:"method"`
	Draws         int           `json:"draws"` // rows found, over all chains
	ExpectedDraws int           `json:"expected_draws"`
	Partial       bool          `json:"partial"`
	// R-hat, ESS and MCSE use the first DiagnosticDraws draws of each of the
	// DiagnosticChains chains that have so many.
	DiagnosticChains int `json:"diagnostic_chains"`
	DiagnosticDraws  int `json:"diagnostic_draws"`
	// Verdict is one sentence on how far the whole run can be trusted.
	Verdict       string         `json:"verdict"`
	Warnings      []Message      `json:"warnings"`
	Notes         []Message      `json:"notes"`
	Approximation *Approximation `json:"approximation"` // nil without draws of a log ratio
	Chains        []Chain        `json:"chains"`
	Rankings      []Ranking      `json:"rankings"`
	Variables     []Variable     `json:"variables"` // lp__, then one a column
}

// Message is a warning or a note.
type Message struct {
	Code   string `json:"code"`
	Text   string `json:"text"`
	Advice string `json:"advice,omitempty"`
}

// Options bounds the resources of Compute. The zero value is a good choice.
type Options struct {
	Threads int // 0 for all processors
	Memory  int // bytes of draws held at once; 0 for 48 MB
}

const (
	defaultMemory = 48 << 20
	// workspacePerDraw bounds the bytes that a stats.Draws keeps for each draw.
	workspacePerDraw = 128
)

// Compute summarises the draws that a run holds now.
func Compute(ctx context.Context, run *rundir.Run, options Options) (*Summary, error) {
	if options.Threads <= 0 {
		options.Threads = runtime.GOMAXPROCS(0)
	}
	if options.Memory <= 0 {
		options.Memory = defaultMemory
	}
	table, err := run.OpenTable(options.Threads)
	if err != nil {
		return nil, err
	}
	defer table.Close()
	m := &run.Manifest
	s := &Summary{
		Model: m.ModelName, Method: m.Method, ExpectedDraws: m.Settings.Chains * m.Settings.Rows(),
		Warnings: []Message{}, Notes: []Message{}, Rankings: []Ranking{}, Variables: []Variable{},
	}
	if err := s.describeChains(run, table, options.Memory); err != nil {
		return nil, err
	}
	weighting, err := weigh(m, table)
	if err != nil {
		return nil, err
	}
	if s.Draws > 0 {
		if err := s.describeVariables(ctx, m, table, weighting.pooled(), options); err != nil {
			return nil, err
		}
	}
	if weighting != nil {
		s.Approximation = &weighting.Approximation
	}
	s.rank()
	s.diagnose(&m.Settings)
	s.Verdict = s.overallVerdict()
	return s, nil
}

func (s *Summary) warn(code, advice, format string, values ...any) {
	s.Warnings = append(s.Warnings, Message{code, fmt.Sprintf(format, values...), advice})
}

func (s *Summary) note(code, format string, values ...any) {
	s.Notes = append(s.Notes, Message{Code: code, Text: fmt.Sprintf(format, values...)})
}
