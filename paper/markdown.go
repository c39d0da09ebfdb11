package main

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/lgm-gpu/lgm/internal/figure"
)

// markdown is a page in the making. Each block begins with a blank line.
type markdown struct{ bytes.Buffer }

func (m *markdown) paragraph(format string, values ...any) {
	fmt.Fprintf(m, "\n"+format+"\n", values...)
}

func (m *markdown) header(cells ...string) {
	m.WriteByte('\n')
	m.row(cells...)
	m.row(slices.Repeat([]string{"---"}, len(cells))...)
}

func (m *markdown) row(cells ...string) { fmt.Fprintf(m, "| %s |\n", strings.Join(cells, " | ")) }

// number writes three significant digits or a whole number, and nothing for NaN.
func number(x float64) string {
	switch {
	case math.IsNaN(x):
		return ""
	case math.Abs(x) >= 99.95:
		return fmt.Sprintf("%.0f", x)
	}
	return fmt.Sprintf("%#.3g", x)
}

func (s *study) sectionPath(part string) string { return filepath.Join(s.output, "runs", part+".md") }

// writeSection saves one part of the report, which ends with its plot.
func (s *study) writeSection(part string, page *markdown, plot figure.Sheet) error {
	image := "paper-" + part + ".png"
	if err := plot.Save(filepath.Join(s.output, image)); err != nil {
		return err
	}
	page.paragraph("![%s](%s)", part, image)
	return os.WriteFile(s.sectionPath(part), page.Bytes(), 0o666)
}

// writeReport joins the sections made so far, by this process or another.
func (s *study) writeReport() error {
	var page markdown
	page.WriteString("# The paper's experiments\n")
	page.paragraph("Host backend, %s/%s. CPU time includes warm-up and writing the draws.", runtime.GOOS, runtime.GOARCH)
	for _, part := range s.parts() {
		section, err := os.ReadFile(s.sectionPath(part))
		if errors.Is(err, fs.ErrNotExist) {
			page.paragraph("## %s\n\nNot run.", part)
		} else if err != nil {
			return err
		}
		page.Write(section)
	}
	path := filepath.Join(s.output, "report.md")
	if err := os.WriteFile(path, page.Bytes(), 0o666); err != nil {
		return err
	}
	fmt.Fprintln(s.log, "wrote", path)
	return nil
}
