// Package report makes one self-contained HTML page of a run, finished or not. Whatever
// the size of the model, it holds a bounded number of columns and draws in memory, and
// puts a bounded number of marks on the page.
package report

import (
	"context"
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/lgm-gpu/lgm/internal/data"
	"github.com/lgm-gpu/lgm/internal/figure"
	"github.com/lgm-gpu/lgm/internal/problem"
	"github.com/lgm-gpu/lgm/internal/rundir"
	"github.com/lgm-gpu/lgm/internal/summary"
)

//go:embed page.html
var pageTemplate string

// Input is a run, with its model bound to its data.
type Input struct {
	Run     *rundir.Run
	Problem *problem.Problem
	// Target is the model's own rows.
	Target *problem.Target
	Data   *data.Set
	// Coordinates, unless nil, places the latent values in place of the model's inputs.
	Coordinates []Coordinate
	Notes       []string
	Threads     int
}

// Report is the content of the page.
type Report struct {
	Title, Subtitle string
	// Tone is "good", "care" or "bad".
	Verdict, Tone string
	Tiles         []tile
	Warnings      []summary.Message
	Notes         []string
	Sections      []section
}

// tile is one headline figure.
type tile struct{ Value, Label string }

// section is a heading, and then its parts in this order.
type section struct {
	ID, Title string
	Text      []string
	Plots     []plot
	Tables    []table
	Code      string
}

// plot is an image, with the name of its file.
type plot struct {
	Name, Caption string
	figure.Sheet
}

type table struct {
	Caption string
	// Words aligns all columns as text, not only the first.
	Words  bool
	Header []string
	Rows   [][]string
}

// builder holds what the sections share.
type builder struct {
	Input
	summary *summary.Summary
	// parameters has an entry for each element of phi, and latent for each of theta.
	parameters, latent []summary.Variable
	// shown lists the parameter elements that are plotted, the most important first.
	shown []int
	// draws holds a few columns, by position in a row, as [chain][draw].
	draws map[int][][]float64
}

// New reads the draws that a run holds now.
func New(ctx context.Context, input Input) (*Report, error) {
	s, err := summary.Compute(ctx, input.Run, summary.Options{Threads: input.Threads})
	if err != nil {
		return nil, err
	}
	b := &builder{Input: input, summary: s}
	r := b.headline()
	if s.Draws > 0 {
		dim := input.Problem.Dim
		b.parameters, b.latent = s.Variables[1:1+dim], s.Variables[1+dim:1+dim+input.Problem.Latent.Size]
		b.shown = b.choose(mostPlotted)
		if err := b.load(); err != nil {
			return nil, err
		}
		predictive, err := b.predictive(ctx)
		if err != nil {
			return nil, err
		}
		r.Sections = []section{b.ranking(), b.field(), b.estimates(), b.approximation(), predictive, b.traces(), b.pairs()}
	}
	r.Sections = slices.DeleteFunc(append(r.Sections, b.settings()), func(s section) bool { return s.ID == "" })
	return r, nil
}

// WriteHTML writes the page, which needs no network and runs no script.
func (r *Report) WriteHTML(w io.Writer) error {
	page, err := template.New("page").Funcs(template.FuncMap{"svg": func(p plot) (template.HTML, error) {
		image, err := p.Encode(figure.SVG)
		return template.HTML(image), err // whose text is already escaped
	}}).Parse(pageTemplate)
	if err != nil {
		return err
	}
	return page.Execute(w, r)
}

// SavePlots writes each plot to a file in dir, which it creates, and returns the paths.
func (r *Report) SavePlots(dir string, format figure.Format) (paths []string, err error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	for _, s := range r.Sections {
		for _, p := range s.Plots {
			path := filepath.Join(dir, fmt.Sprintf("%s.%s", p.Name, format))
			if err := p.Save(path); err != nil {
				return paths, err
			}
			paths = append(paths, path)
		}
	}
	return paths, nil
}

// pageWidth is the width in points that a row of figures fills.
const pageWidth = 780

// grid lays figures out in rows of a given height, as wide as the page if they fill one.
func grid(columns int, height float64, figures ...figure.Figure) figure.Sheet {
	for k := range figures {
		figures[k].Width, figures[k].Height = pageWidth/float64(columns), height
	}
	return figure.Sheet{Columns: columns, Figures: figures}
}

// spaced returns up to most of the numbers below n, evenly spread, with both ends.
func spaced(n, most int) []int {
	picks := make([]int, min(n, most))
	for k := range picks {
		picks[k] = k * (n - 1) / max(1, len(picks)-1)
	}
	return picks
}

func pick[T any](values []T, positions []int) []T {
	picked := make([]T, len(positions))
	for k, position := range positions {
		picked[k] = values[position]
	}
	return picked
}

func mapped[T, U any](values []T, f func(T) U) []U {
	results := make([]U, len(values))
	for k, v := range values {
		results[k] = f(v)
	}
	return results
}

// counting returns n numbers from first on.
func counting(first, n int) []float64 {
	return mapped(spaced(n, n), func(k int) float64 { return float64(first + k) })
}
