package figure

import (
	"cmp"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// layer is a plot.Plotter of a grid and all the series of a figure.
type layer struct {
	x, y     Axis
	series   []Series
	gridless bool
}

// extent returns the values that each axis must hold.
func (l *layer) extent() (xs, ys []float64) {
	for _, s := range l.series {
		xs, ys = append(xs, s.X...), append(ys, s.Y...)
		switch s.Mark {
		case Ranges:
			xs = slices.Concat(xs, s.Low, s.High)
		case Bars:
			ys = append(ys, 0)
		case Cells:
			xs, ys = append(xs, cellMargins(l.x, s.X)...), append(ys, cellMargins(l.y, s.Y)...)
		default:
			ys = slices.Concat(ys, s.Low, s.High)
		}
	}
	return xs, ys
}

// placer turns data into a point on the canvas, if the axes can show it.
type placer func(x, y float64) (vg.Point, bool)

func (l *layer) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	if !l.gridless {
		grid := draw.LineStyle{Color: color.Gray{Y: 0xec}, Width: 0.5}
		for _, t := range p.X.Tick.Marker.Ticks(p.X.Min, p.X.Max) {
			c.StrokeLine2(grid, toX(t.Value), c.Min.Y, toX(t.Value), c.Max.Y)
		}
		for _, t := range p.Y.Tick.Marker.Ticks(p.Y.Min, p.Y.Max) {
			c.StrokeLine2(grid, c.Min.X, toY(t.Value), c.Max.X, toY(t.Value))
		}
	}
	place := func(x, y float64) (vg.Point, bool) {
		if !l.x.shows(x) || !l.y.shows(y) {
			return vg.Point{}, false
		}
		return rounded(vg.Point{X: toX(x), Y: toY(y)}), true
	}
	for _, s := range l.series {
		s.draw(c, place)
	}
}

// rounded keeps an SVG short.
func rounded(p vg.Point) vg.Point {
	return vg.Point{X: vg.Length(math.Round(10*float64(p.X)) / 10), Y: vg.Length(math.Round(10*float64(p.Y)) / 10)}
}

func (place placer) all(xs, ys []float64) (points []vg.Point) {
	for i := range min(len(xs), len(ys)) {
		if point, ok := place(xs[i], ys[i]); ok {
			points = append(points, point)
		}
	}
	return points
}

func (s *Series) draw(c draw.Canvas, place placer) {
	switch s.Mark {
	case Line:
		s.stroke(c, s.Size, place.all(s.X, s.Y))
	case Points:
		s.dots(c, s.Size, place.all(s.X, s.Y))
	case LinePoints:
		s.stroke(c, s.Size, place.all(s.X, s.Y))
		s.dots(c, 0, place.all(s.X, s.Y))
	case Band:
		back := place.all(s.X, s.High)
		slices.Reverse(back)
		c.FillPolygon(s.Color, append(place.all(s.X, s.Low), back...))
	case Bars:
		for i, y := range s.Y {
			if corners := place.all(s.X[i:], []float64{y, y}); len(corners) == 2 && y > 0 {
				left, right := corners[0], corners[1]
				c.FillPolygon(s.Color, box(vg.Point{X: left.X, Y: c.Min.Y}, vg.Point{X: max(right.X-0.5, left.X+0.3), Y: right.Y}))
			}
		}
	case Intervals, Ranges:
		for i := range s.Low {
			xs, ys := []float64{s.X[i], s.X[i]}, []float64{s.Low[i], s.High[i]}
			if s.Mark == Ranges {
				xs, ys = ys, []float64{s.Y[i], s.Y[i]}
			}
			s.stroke(c, 0.6*s.Size, place.all(xs, ys))
		}
		s.dots(c, s.Size, place.all(s.X, s.Y))
	case Cells:
		s.drawCells(c, place)
	}
}

func box(low, high vg.Point) []vg.Point {
	return []vg.Point{low, {X: high.X, Y: low.Y}, high, {X: low.X, Y: high.Y}}
}

func (s *Series) stroke(c draw.Canvas, width float64, points []vg.Point) {
	style := draw.LineStyle{Color: s.Color, Width: vg.Length(cmp.Or(width, 1.4))}
	if s.Dashed {
		style.Dashes = []vg.Length{4, 3}
	}
	if len(points) > 1 {
		c.StrokeLines(style, points)
	}
}

func (s *Series) dots(c draw.Canvas, radius float64, points []vg.Point) {
	for _, point := range points {
		c.DrawGlyphNoClip(draw.GlyphStyle{Color: s.Color, Radius: vg.Length(cmp.Or(radius, 2.4)), Shape: draw.CircleGlyph{}}, point)
	}
}

// drawKey draws the series' sample in a legend.
func (s *Series) drawKey(c draw.Canvas, r vg.Rectangle) {
	middle := r.Min.Add(r.Max).Scale(0.5)
	if s.Mark == Band || s.Mark == Bars || s.Mark == Intervals && s.Y == nil {
		c.FillPolygon(s.Color, box(r.Min, r.Max))
		return
	}
	if s.Mark != Points {
		s.stroke(c, 0, []vg.Point{{X: r.Min.X, Y: middle.Y}, {X: r.Max.X, Y: middle.Y}})
	}
	if s.Mark != Line {
		s.dots(c, 0, []vg.Point{middle})
	}
}
