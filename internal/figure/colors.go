package figure

import (
	"image/color"
	"math"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

func rgb(hex uint32) color.NRGBA {
	return color.NRGBA{uint8(hex >> 16), uint8(hex >> 8), uint8(hex), 255}
}

// Palette returns the kth colour of Okabe and Ito's cycle, which suits colour-blind readers.
func Palette(k int) color.NRGBA {
	cycle := [...]uint32{0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x333333}
	return rgb(cycle[k%len(cycle)])
}

// Faded returns c with an opacity from 0 to 1.
func Faded(c color.NRGBA, opacity float64) color.NRGBA {
	c.A = uint8(255 * opacity)
	return c
}

// Scale maps values to colours.
type Scale int

// The scales.
const (
	// Sequential runs from pale to dark.
	Sequential Scale = iota
	// Diverging is blue below 0 and red above it, or else about the middle of the
	// values if 0 is not among them.
	Diverging
)

// ramp is a Scale fitted to some values.
type ramp struct {
	stops []uint32
	// The values lie from low to high, and the stops from first to last.
	low, high, first, last float64
}

func (s Scale) fit(values []float64) ramp {
	r := ramp{stops: []uint32{0xf6f4ea, 0xb9d9c3, 0x62aeb0, 0x37749f, 0x2b2f6b}}
	r.low, r.high = Axis{}.limits(values)
	r.first, r.last = r.low, r.high
	if s == Diverging {
		r.stops = []uint32{0x1d4f91, 0x5b9bcb, 0xb9d6e8, 0xf5f1ea, 0xf6c1a0, 0xdf7555, 0xa51d2d}
		if r.low < 0 && r.high > 0 {
			r.last = max(-r.low, r.high)
			r.first = -r.last
		}
	}
	return r
}

func (r ramp) at(v float64) color.NRGBA {
	if !(Axis{}).shows(v) {
		return rgb(0xcccccc)
	}
	position := min(max((v-r.first)/(r.last-r.first), 0), 1) * float64(len(r.stops)-1)
	k := min(int(position), len(r.stops)-2)
	a, b, share := rgb(r.stops[k]), rgb(r.stops[k+1]), position-float64(k)
	mix := func(x, y uint8) uint8 { return uint8(math.Round(float64(x)*(1-share) + float64(y)*share)) }
	return color.NRGBA{mix(a.R, b.R), mix(a.G, b.G), mix(a.B, b.B), 255}
}

const colorBarWidth = 44

// drawColorBar draws the scale of a series to the right of the area of the data.
func drawColorBar(c draw.Canvas, area vg.Rectangle, s Series) {
	const steps = 48
	r, left := s.Scale.fit(s.Values), c.Max.X+10
	height := func(share float64) vg.Length { return area.Min.Y + vg.Length(share)*area.Size().Y }
	for k := range steps {
		// Each step reaches into the next, so that no seam shows.
		from, to := float64(k)/steps, min(1, float64(k+2)/steps)
		c.FillPolygon(r.at(r.low+(from+0.5/steps)*(r.high-r.low)), box(vg.Point{X: left, Y: height(from)}, vg.Point{X: left + 9, Y: height(to)}))
	}
	style := textStyle(8.5)
	style.YAlign = draw.YCenter
	for _, t := range linearTicks(r.low, r.high, 5) {
		c.FillText(style, vg.Point{X: left + 13, Y: height((t.Value - r.low) / (r.high - r.low))}, t.Label)
	}
}
