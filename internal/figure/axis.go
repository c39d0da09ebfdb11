package figure

import (
	"image/color"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
)

// Axis describes one axis. Its range is that of the data.
type Axis struct {
	Label string
	Log   bool
	// Names, if given, label the positions 0, 1, ... in place of numbers.
	Names []string
	// Bare leaves out the ticks, where the numbers would say nothing.
	Bare bool
}

// shows reports whether v has a place on the axis. The limits leave room for margins.
func (a Axis) shows(v float64) bool { return math.Abs(v) < 1e250 && (!a.Log || v > 1e-250) }

// limits returns a range that holds the values with a margin, and is never empty.
func (a Axis) limits(values []float64) (low, high float64) {
	if a.Names != nil {
		return -0.6, float64(len(a.Names)) - 0.4
	}
	values = slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return !a.shows(v) })
	if len(values) == 0 {
		values = []float64{1}
	}
	low, high = slices.Min(values), slices.Max(values)
	if a.Log {
		low, high = math.Log(low), math.Log(high)
	}
	margin := 0.03 * (high - low)
	if size := max(math.Abs(low), math.Abs(high)); margin <= 1e-13*size || margin < 1e-250 {
		margin = max(0.5, size/20)
	} else if low == 0 && !a.Log {
		return 0, high + margin
	}
	if a.Log {
		return math.Exp(low - margin), math.Exp(high + margin)
	}
	return low - margin, high + margin
}

// apply sets up an axis of a plot, with about so many ticks.
func (a Axis) apply(axis *plot.Axis, values []float64, ticks vg.Length) {
	axis.Min, axis.Max = a.limits(values)
	label, number := textStyle(9.5), textStyle(8.5)
	axis.Label.Text, axis.Label.Padding, axis.Padding = plain(a.Label, 48), 3, 0
	axis.Label.TextStyle.Font, axis.Label.TextStyle.Color = label.Font, label.Color
	axis.Tick.Label.Font, axis.Tick.Label.Color = number.Font, color.Gray{Y: 0x60}
	axis.Color, axis.Tick.Color, axis.Tick.Length = color.Gray{Y: 0xa8}, color.Gray{Y: 0xa8}, 3
	if a.Log {
		axis.Scale = plot.LogScale{}
	}
	axis.Tick.Marker = plot.TickerFunc(func(low, high float64) (marks []plot.Tick) {
		switch {
		case a.Bare:
		case a.Names != nil:
			for k, name := range a.Names {
				marks = append(marks, plot.Tick{Value: float64(k), Label: plain(name, 28)})
			}
		case a.Log && high > 8*low:
			marks = logTicks(low, high, max(3, float64(ticks)))
		default:
			marks = linearTicks(low, high, max(3, float64(ticks)))
		}
		return marks
	})
}

// linearTicks steps by 1, 2 or 5 times a power of ten.
func linearTicks(low, high, wanted float64) (marks []plot.Tick) {
	rough := (high - low) / wanted
	step := math.Pow(10, math.Floor(math.Log10(rough)))
	for _, factor := range []float64{2, 2.5, 2} {
		if 1.5*step < rough {
			step *= factor
		}
	}
	first := math.Ceil(low / step)
	for k := 0.0; k < 4*wanted && (first+k)*step <= high; k++ {
		marks = append(marks, tick((first+k)*step))
	}
	return marks
}

// logTicks marks powers of ten, and where there is room their doubles and halves.
func logTicks(low, high, wanted float64) (marks []plot.Tick) {
	decades, factors := math.Log10(high)-math.Log10(low), []float64{1}
	if 2.2*decades < wanted || decades < 2 {
		factors = []float64{1, 2, 5}
	}
	step := math.Ceil(decades / wanted)
	for power := step * math.Floor(math.Log10(low)/step); power <= math.Log10(high); power += step {
		for _, factor := range factors {
			if v := factor * math.Pow10(int(power)); low <= v && v <= high {
				marks = append(marks, tick(v))
			}
		}
	}
	return marks
}

func tick(v float64) plot.Tick {
	label := strconv.FormatFloat(v+0, 'g', 14, 64)
	if math.Abs(v) >= 1e6 {
		rounded, _ := strconv.ParseFloat(label, 64) // it was just formatted
		label = strconv.FormatFloat(rounded, 'g', -1, 64)
	}
	return plot.Tick{Value: v, Label: label}
}
