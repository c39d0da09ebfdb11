// Package figure draws plots with gonum/plot, in one style, as SVG or PNG.
//
// A Figure is plain data. Points that are not finite, or not positive on a log axis,
// are left out, so any numbers can be drawn.
package figure

import (
	"cmp"
	"image/color"
	"strings"
	"unicode"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Figure is one pair of axes, and what is drawn between them.
type Figure struct {
	Title string
	X, Y  Axis
	// Series are drawn in order. Those with a name are listed in a legend above the axes.
	Series []Series
	// EqualScales gives a unit the same length on both axes, which must be linear.
	EqualScales bool
	// Width and Height are in points. The default is 420 by 280.
	Width, Height float64
}

// Mark is the way in which a series is drawn.
type Mark int

// The marks, each with the fields that it reads besides X and Y.
const (
	Line       Mark = iota
	Points          // a dot for each
	LinePoints      // both
	Band            // the area from Low to High over X; it has no Y
	Bars            // from 0 up to Y[i], between X[i] and X[i+1]
	Intervals       // a dot with an upright line from Low to High
	Ranges          // a dot with a level line from Low to High
	Cells           // the area nearest to each point, coloured by Values on Scale
)

// Series is one set of points.
type Series struct {
	Name            string
	Mark            Mark
	X, Y, Low, High []float64
	Values          []float64
	Scale           Scale
	// Color defaults to the Palette's colour for the series' position.
	Color color.Color
	// Size is the width of a line or the radius of a dot, in points; 0 for the default.
	Size   float64
	Dashed bool
}

func (f *Figure) size() (width, height vg.Length) {
	return vg.Length(cmp.Or(f.Width, 420)), vg.Length(cmp.Or(f.Height, 280))
}

func textStyle(size vg.Length) text.Style {
	return text.Style{
		Color: color.Gray{Y: 0x3a}, Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: size},
		Handler: plot.DefaultTextHandler,
	}
}

// plain shortens a label, and replaces what XML cannot hold or what would reorder text.
func plain(label string, most int) string {
	runes := []rune(strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return unicode.ReplacementChar
	}, label))
	if len(runes) > most {
		return string(runes[:most/2]) + "…" + string(runes[len(runes)-most/2+1:])
	}
	return string(runes)
}

func (f *Figure) draw(c draw.Canvas) {
	c = draw.Crop(c, 4, -10, 4, -6)
	layer := &layer{x: f.X, y: f.Y}
	for k, s := range f.Series {
		if s.Color == nil {
			s.Color = Palette(k)
		}
		layer.series = append(layer.series, s)
	}
	c = drawHeading(c, f.Title, layer.series)
	p := plot.New()
	p.BackgroundColor = nil
	xs, ys := layer.extent()
	f.X.apply(&p.X, xs, c.Size().X/60)
	f.Y.apply(&p.Y, ys, c.Size().Y/40)
	for _, s := range layer.series {
		if s.Mark == Cells {
			c.Max.X -= colorBarWidth
			area := p.DataCanvas(c)
			drawColorBar(c, area.Rectangle, s)
			layer.gridless = true
		}
	}
	if f.EqualScales {
		// New limits bring new labels, whose widths move the axes a little.
		for range 3 {
			equalise(p, p.DataCanvas(c).Size())
		}
	}
	p.Add(layer)
	p.Draw(c)
}

// equalise widens the range of one axis until both have the same scale.
func equalise(p *plot.Plot, size vg.Point) {
	unit := max((p.X.Max-p.X.Min)/float64(size.X), (p.Y.Max-p.Y.Min)/float64(size.Y))
	widen := func(a *plot.Axis, length vg.Length) {
		middle, half := (a.Min+a.Max)/2, unit*float64(length)/2
		a.Min, a.Max = middle-half, middle+half
	}
	widen(&p.X, size.X)
	widen(&p.Y, size.Y)
}

// drawHeading draws the title and the legend, and returns the space under them.
func drawHeading(c draw.Canvas, title string, series []Series) draw.Canvas {
	const lineHeight, keyWidth, gap = 14, 16, 12
	if title != "" {
		style := textStyle(11)
		style.Color, style.YAlign = color.Gray{Y: 0x18}, draw.YTop
		c.FillText(style, vg.Point{X: c.Min.X, Y: c.Max.Y}, plain(title, int(c.Size().X/5.5)))
		c.Max.Y -= lineHeight + 3
	}
	style, x := textStyle(9), c.Max.X
	style.YAlign = draw.YCenter
	for _, s := range series {
		if s.Name == "" {
			continue
		}
		name := plain(s.Name, 48)
		width := keyWidth + 4 + style.Width(name)
		if x+width > c.Max.X {
			x, c.Max.Y = c.Min.X, c.Max.Y-lineHeight
		}
		y := c.Max.Y + lineHeight/2 + 2
		s.drawKey(c, vg.Rectangle{Min: vg.Point{X: x, Y: y - 4}, Max: vg.Point{X: x + keyWidth, Y: y + 4}})
		c.FillText(style, vg.Point{X: x + keyWidth + 4, Y: y + 1}, name)
		x += width + gap
	}
	return c
}
