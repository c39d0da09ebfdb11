package measure

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"
)

// Report is what was found of one machine's devices. The host is the first.
type Report struct {
	Version string         `json:"version"`
	Go      string         `json:"go"`
	System  string         `json:"system"`
	Devices []DeviceResult `json:"devices"`
	Notes   []string       `json:"notes,omitempty"`
}

// DeviceResult is what was found of one device.
type DeviceResult struct {
	Name     string `json:"name"`
	Hardware string `json:"hardware"`
	// Tiles is the choice among Candidates, which were timed at the order TunedAt.
	Tiles      string      `json:"tiles,omitempty"`
	TunedAt    int         `json:"tuned_at,omitempty"`
	Candidates []Candidate `json:"candidates,omitempty"`
	Timings    []Timing    `json:"timings,omitempty"`
	// Failure is empty if the device passed every check.
	Failure string `json:"failure,omitempty"`
}

// Candidate is the time of a cold gradient with one set of tile sizes.
type Candidate struct {
	Tiles   string  `json:"tiles"`
	Seconds float64 `json:"seconds"`
}

// Timing describes a gradient at one order. All but WarmSeconds is of a cold one.
type Timing struct {
	Order       int     `json:"n"`
	Seconds     float64 `json:"seconds"`
	WarmSeconds float64 `json:"warm_seconds"`
	// GFLOPS counts only n³/3 for each factor, and 2n³/3 for the inverse.
	GFLOPS float64 `json:"gflops"`
	Traffic
	// Difference is the largest relative difference from the host.
	Difference float64 `json:"difference"`
}

// Time times the trial's gradient, cold and warm.
func (t *Trial) Time() (Timing, error) {
	traffic, err := t.Count(t.Cold)
	if err != nil {
		return Timing{}, err
	}
	seconds, err := Fastest(3, 300*time.Millisecond, t.Cold, t.Warm)
	if err != nil {
		return Timing{}, err
	}
	order := t.workload.Problem.Latent.Size
	n := float64(order)
	return Timing{
		Order: order, Seconds: seconds[0], WarmSeconds: seconds[1], Traffic: traffic,
		GFLOPS: float64(traffic.Factorisations+2) * n * n * n / 3 / seconds[0] / 1e9,
	}, nil
}

// Err names the devices that failed, if any did.
func (r *Report) Err() error {
	var all error
	for _, d := range r.Devices {
		if d.Failure != "" {
			all = errors.Join(all, fmt.Errorf("%s failed its check: %s", d.Name, d.Failure))
		}
	}
	return all
}

// Table writes the head of a Markdown table, and returns what writes a row.
func Table(w io.Writer, heads ...string) (row func(cells ...string)) {
	escape := strings.NewReplacer("|", `\|`, "\n", " ")
	row = func(cells ...string) {
		for _, cell := range cells {
			fmt.Fprintf(w, "| %s ", escape.Replace(cell))
		}
		fmt.Fprintln(w, "|")
	}
	fmt.Fprintln(w)
	row(heads...)
	fmt.Fprintln(w, strings.Repeat("| --- ", len(heads))+"|")
	return row
}

// Duration writes seconds with three digits.
func Duration(seconds float64) string {
	switch {
	case seconds < 0.9995:
		return fmt.Sprintf("%.3g ms", 1000*seconds)
	case seconds < 100:
		return fmt.Sprintf("%.3g s", seconds)
	}
	return fmt.Sprintf("%.0f s", seconds)
}

// WriteMarkdown writes the report as tables.
func (r *Report) WriteMarkdown(w io.Writer) {
	fmt.Fprintf(w, "lgm-gpu %s (%s, %s): the log marginal and its gradient, on a synthetic disease map.\n", r.Version, r.Go, r.System)
	row := Table(w, "device", "hardware", "tiles", "check against the host")
	for k, d := range r.Devices {
		verdict := "passed"
		switch {
		case d.Failure != "":
			verdict = "FAILED: " + d.Failure
		case k == 0 || len(d.Timings) == 0:
			verdict = "-"
		}
		row(d.Name, d.Hardware, cmp.Or(d.Tiles, "-"), verdict)
	}
	r.writeTimings(w)
	for _, d := range r.Devices {
		var times []string
		for _, c := range d.Candidates {
			times = append(times, c.Tiles+" "+Duration(c.Seconds))
		}
		if d.Tiles != "" {
			fmt.Fprintf(w, "\nTiles on %s at n = %d: %s.\n", d.Name, d.TunedAt, strings.Join(times, ", "))
		}
	}
	for _, note := range r.Notes {
		fmt.Fprintf(w, "\nNote: %s.\n", note)
	}
}

func (r *Report) writeTimings(w io.Writer) {
	row := Table(w, "device", "n", "cold", "warm", "GFLOPS", "launches", "waits", "difference from the host")
	for k, d := range r.Devices {
		for _, t := range d.Timings {
			traffic := []string{"-", "-", "-"}
			if k > 0 {
				traffic = []string{fmt.Sprint(t.Launches), fmt.Sprint(t.Waits), fmt.Sprintf("%.0e", t.Difference)}
			}
			row(append([]string{d.Name, fmt.Sprint(t.Order), Duration(t.Seconds), Duration(t.WarmSeconds), fmt.Sprintf("%.1f", t.GFLOPS)}, traffic...)...)
		}
	}
}
