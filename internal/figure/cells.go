package figure

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// mostCells bounds the size of a map's SVG, and the quadratic time of its cells.
const mostCells = 4000

// site is a place on the canvas, with the sum and number of the values there.
type site struct {
	vg.Point
	sum, count float64
}

// cellMargins returns two values that leave room for the outer cells.
func cellMargins(a Axis, values []float64) []float64 {
	low, high := a.limits(values)
	margin := 0.5 * (high - low) / math.Sqrt(float64(len(values)+4))
	return []float64{low - margin, high + margin}
}

// sites merges the points that share a place. Too many are merged on a grid.
func (s *Series) sites(place placer) []site {
	for spacing := 0.1; ; spacing *= 1.3 {
		var sites []site
		found := map[[2]float64]int{}
		for i, v := range s.Values {
			point, ok := place(s.X[i], s.Y[i])
			if !ok {
				continue
			}
			key := [2]float64{math.Round(float64(point.X) / spacing), math.Round(float64(point.Y) / spacing)}
			k, seen := found[key]
			if !seen {
				k, found[key] = len(sites), len(sites)
				sites = append(sites, site{Point: vg.Point{X: vg.Length(key[0] * spacing), Y: vg.Length(key[1] * spacing)}})
			}
			sites[k].sum += v
			sites[k].count++
		}
		if len(sites) <= mostCells {
			return sites
		}
	}
}

func squaredDistance(a, b vg.Point) vg.Length { return a.Sub(b).Dot(a.Sub(b)) }

// reach returns how far a cell may extend from its site: far enough to close the gaps
// of a square grid, judged by the typical distance to the fourth neighbour.
func reach(sites []site) vg.Length {
	var fourth []vg.Length
	distances := make([]vg.Length, len(sites))
	for k := 0; k < len(sites); k += 1 + len(sites)/100 {
		for j, other := range sites {
			distances[j] = squaredDistance(sites[k].Point, other.Point)
		}
		slices.Sort(distances)
		fourth = append(fourth, distances[min(4, len(sites)-1)])
	}
	slices.Sort(fourth)
	return vg.Length(min(max(0.78*math.Sqrt(float64(fourth[len(fourth)/2])), 2), 40))
}

// cell returns the Voronoi cell of a site, within a distance of it.
func cell(centre vg.Point, sites []site, radius vg.Length) []vg.Point {
	const corners = 16
	polygon := make([]vg.Point, corners)
	for k := range polygon {
		sin, cos := math.Sincos(2 * math.Pi * float64(k) / corners)
		polygon[k] = centre.Add(vg.Point{X: vg.Length(cos), Y: vg.Length(sin)}.Scale(radius))
	}
	for _, other := range sites {
		if d := squaredDistance(centre, other.Point); d > 0 && d < 4*radius*radius {
			polygon = nearer(polygon, centre, other.Point)
		}
	}
	return polygon
}

// nearer returns the part of a convex polygon that is nearer to a than to b.
func nearer(polygon []vg.Point, a, b vg.Point) (kept []vg.Point) {
	for k, from := range polygon {
		to := polygon[(k+1)%len(polygon)]
		here, next := squaredDistance(from, a)-squaredDistance(from, b), squaredDistance(to, a)-squaredDistance(to, b)
		if here <= 0 {
			kept = append(kept, from)
		}
		if here*next < 0 {
			kept = append(kept, from.Add(to.Sub(from).Scale(here/(here-next))))
		}
	}
	return kept
}

func (s *Series) drawCells(c draw.Canvas, place placer) {
	sites := s.sites(place)
	if len(sites) == 0 {
		return
	}
	colors, radius := s.Scale.fit(s.Values), cmp.Or(vg.Length(s.Size), reach(sites))
	for _, site := range sites {
		polygon := c.ClipPolygonXY(cell(site.Point, sites, radius))
		for k, corner := range polygon {
			// Large cells stand a little apart. Small ones overlap, or their seams would show.
			shift := vg.Length(0.25)
			if radius > 8 {
				shift = -0.35
			}
			offset := corner.Sub(site.Point)
			polygon[k] = rounded(corner.Add(offset.Scale(shift / max(1, vg.Length(math.Sqrt(float64(offset.Dot(offset))))))))
		}
		c.FillPolygon(colors.at(site.sum/site.count), slices.Compact(polygon))
	}
}
