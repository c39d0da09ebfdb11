package figure

import (
	"bytes"
	"errors"
	"fmt"
	"image/color"
	"io"
	"os"
	"path/filepath"
	"strings"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Format is a kind of image file, named by its extension.
type Format string

// The formats.
const (
	SVG Format = "svg"
	PNG Format = "png"
)

// ParseFormat reads the name of a format.
func ParseFormat(name string) (Format, error) {
	if f := Format(strings.ToLower(name)); f == SVG || f == PNG {
		return f, nil
	}
	return "", fmt.Errorf("a plot is saved as svg or png, not as %q", name)
}

// FormatOf returns the format that a path's extension names.
func FormatOf(path string) (Format, error) {
	return ParseFormat(strings.TrimPrefix(filepath.Ext(path), "."))
}

// Sheet is one image of several figures, row by row, each the size of the first.
type Sheet struct {
	Columns int
	Figures []Figure
}

// Save writes the figure to a file that ends in .svg or .png.
func (f Figure) Save(path string) error { return Sheet{Figures: []Figure{f}}.Save(path) }

// Save writes the sheet to a file that ends in .svg or .png.
func (s Sheet) Save(path string) error {
	format, err := FormatOf(path)
	if err != nil {
		return err
	}
	image, err := s.Encode(format)
	if err != nil {
		return err
	}
	return os.WriteFile(path, image, 0o666)
}

// Encode returns the image. An SVG is one element with all its text escaped, so it can
// also stand in an HTML page.
func (s Sheet) Encode(format Format) ([]byte, error) {
	if len(s.Figures) == 0 {
		return nil, errors.New("there is nothing to plot")
	}
	columns := min(max(1, s.Columns), len(s.Figures))
	rows := (len(s.Figures) + columns - 1) / columns
	width, height := s.Figures[0].size()
	whole := vg.Point{X: width * vg.Length(columns), Y: height * vg.Length(rows)}
	var canvas interface {
		vg.CanvasSizer
		io.WriterTo
	}
	if format == PNG {
		canvas = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(whole.X, whole.Y), vgimg.UseDPI(144))}
	} else {
		canvas = vgsvg.New(whole.X, whole.Y)
	}
	c := draw.New(canvas)
	c.FillPolygon(color.White, box(c.Min, c.Max))
	for k := range s.Figures {
		s.Figures[k].draw(draw.Tiles{Rows: rows, Cols: columns}.At(c, k%columns, k/columns))
	}
	var out bytes.Buffer
	if _, err := canvas.WriteTo(&out); err != nil {
		return nil, err
	}
	image := out.Bytes()
	if format == PNG {
		return image, nil
	}
	// The other two faces have the same widths, and most systems have one of the three.
	const face = `style="font-family:Liberation Sans`
	prologue, _, _ := bytes.Cut(image, []byte("<svg"))
	return bytes.ReplaceAll(image[len(prologue):], []byte(face), []byte(face+",Arial,Helvetica,sans-serif")), nil
}
