package figure

import (
	"bytes"
	"encoding/xml"
	"errors"
	"image/png"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/plot/vg"
)

// texts parses an SVG, and returns its text.
func texts(t *testing.T, f Figure) (found []string) {
	t.Helper()
	image, err := Sheet{Figures: []Figure{f}}.Encode(SVG)
	if err != nil {
		t.Fatal(err)
	}
	if bytes.Contains(image, []byte("NaN")) || bytes.Contains(image, []byte("Inf")) {
		t.Errorf("the SVG holds a number that is not finite:\n%s", image)
	}
	for decoder := xml.NewDecoder(bytes.NewReader(image)); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return found
		} else if err != nil {
			t.Fatal(err)
		}
		if text, ok := token.(xml.CharData); ok && len(bytes.TrimSpace(text)) > 0 {
			found = append(found, string(text))
		}
	}
}

func TestLabelsStayText(t *testing.T) {
	const label = `</text><b a="1">&`
	found := texts(t, Figure{
		Title: label, X: Axis{Label: label}, Y: Axis{Names: []string{label, "bell\a"}},
		Series: []Series{{Name: label, X: []float64{0, 1}, Y: []float64{0, 1}}},
	})
	if others := slices.DeleteFunc(slices.Clone(found), func(s string) bool { return s == label }); len(found)-len(others) != 4 {
		t.Errorf("want the label 4 times in %q", found)
	}
}

func TestLogAxesMarkPowersOfTen(t *testing.T) {
	found := texts(t, Figure{X: Axis{Log: true}, Y: Axis{Log: true}, Series: []Series{{X: []float64{1, 1e4}, Y: []float64{1e-4, 0.1}}}})
	for _, want := range []string{"1", "100", "10000", "0.0001", "0.01"} {
		if !slices.Contains(found, want) {
			t.Errorf("no tick %s in %q", want, found)
		}
	}
}

func TestAnyNumbersCanBeDrawn(t *testing.T) {
	for _, v := range [][]float64{
		nil, {0}, {3, 3}, {math.NaN(), math.Inf(1)}, {-1, 0, 1e308}, {1e-320, 2e-320}, {1e15, 1e15 + 1}, {1e-240, 1e240}, {1, 1 + 1e-10},
	} {
		for mark := Line; mark <= Cells; mark++ {
			for _, log := range []bool{false, true} {
				texts(t, Figure{X: Axis{Log: log}, Y: Axis{Log: log}, Series: []Series{{Mark: mark, X: v, Y: v, Low: v, High: v, Values: v}}})
			}
		}
	}
}

func TestCellsHoldThePointsNearestToTheirSites(t *testing.T) {
	rng, sites := rand.New(rand.NewPCG(1, 2)), make([]site, 40)
	for k := range sites {
		sites[k].Point = vg.Point{X: vg.Length(100 * rng.Float64()), Y: vg.Length(100 * rng.Float64())}
	}
	// The cells must tile the square: each corner nearest to its own site, and no area lost.
	square, area := box(vg.Point{}, vg.Point{X: 100, Y: 100}), 0.0
	for _, s := range sites {
		polygon := cell(s.Point, sites, 200)
		for k, corner := range square {
			outward := corner.Add(square[(k+1)%4]).Scale(0.5).Sub(vg.Point{X: 50, Y: 50})
			polygon = nearer(polygon, vg.Point{X: 50, Y: 50}, vg.Point{X: 50, Y: 50}.Add(outward.Scale(2)))
		}
		for k, a := range polygon {
			b := polygon[(k+1)%len(polygon)]
			area += float64(a.X*b.Y-b.X*a.Y) / 2
			if slices.ContainsFunc(sites, func(o site) bool { return squaredDistance(a, o.Point) < squaredDistance(a, s.Point)-1e-6 }) {
				t.Fatalf("the corner %v of the cell of %v is nearer to another site", a, s.Point)
			}
		}
	}
	if math.Abs(area-1e4) > 1e-6 {
		t.Errorf("the cells cover %v of 10000", area)
	}
}

func TestSaveChoosesTheFormatByExtension(t *testing.T) {
	f, path := Figure{Width: 200, Height: 100}, filepath.Join(t.TempDir(), "plot.png")
	if err := f.Save(path); err != nil {
		t.Fatal(err)
	}
	saved, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	if config, err := png.DecodeConfig(bytes.NewReader(saved)); err != nil || config.Width != 400 || config.Height != 200 {
		t.Errorf("got %+v, %v; want a PNG of 400×200", config, err)
	}
	if err := f.Save(path + ".gif"); err == nil {
		t.Error("a GIF was accepted")
	}
}
