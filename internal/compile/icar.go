package compile

import (
	"math"
	"runtime"
	"slices"

	"gonum.org/v1/gonum/blas"

	"github.com/lgm-gpu/lgm/hostlinalg"
	"github.com/lgm-gpu/lgm/internal/graph"
	"github.com/lgm-gpu/lgm/internal/syntax"
)

// icar is the covariance of an intrinsic conditional autoregression on the areas
// that the edges join. Its last argument is their number, or a column of their
// names where the edges are names too.
func (s *scope) icar(e *syntax.Expr) *graph.Node {
	from, areas := s.endpoints(e.Args[0], e.Args[2])
	to, _ := s.endpoints(e.Args[1], e.Args[2])
	if len(from) != len(to) {
		fail(e.Pos, "the shapes disagree: %s has %d rows, and %s has %d", e.Args[0], len(from), e.Args[1], len(to))
	}
	s.allowance += allowancePerValue * areas * areas // the matrix counts as data
	neighbours := make([][]int, areas)
	for k, i := range from {
		j := to[k]
		if i == j {
			fail(e.Pos, "edge %d joins area %d to itself", k+1, i+1)
		}
		// An edge may be listed twice, or once in each direction.
		if !slices.Contains(neighbours[i], j) {
			neighbours[i], neighbours[j] = append(neighbours[i], j), append(neighbours[j], i)
		}
	}
	return &graph.Node{Shape: graph.Shape{Rank: 2, Rows: areas, Cols: areas}, Values: scaledICAR(neighbours)}
}

// endpoints returns the areas that e lists, counted from 0, and the number of areas.
func (s *scope) endpoints(e, areas *syntax.Expr) ([]int, int) {
	ends, names := s.train.eval(e), s.train.eval(areas)
	if !ends.Constant() || ends.Rank == 2 {
		fail(e.Pos, "edges must be columns of data, which %s is not", e)
	}
	s.requireFinite(ends, nil, e.Pos)
	if names.Rank != 1 {
		size := s.size(areas, "the number of areas", maxAreas)
		return positions(numeric(ends, e), e, size), size
	}
	if names.Rows > maxAreas {
		fail(areas.Pos, "there are %d areas, and the limit is %d", names.Rows, maxAreas)
	}
	return matchLabels(s.train.factor(e), e, s.train.rowLabels(areas), areas), names.Rows
}

// scaledICAR returns the generalised inverse of the graph's Laplacian Q. As in the
// BYM2 model, each connected part sums to zero and is scaled so that its variances
// have geometric mean 1, and an area with no neighbour is independent, with variance 1.
func scaledICAR(neighbours [][]int) []float64 {
	n := len(neighbours)
	covariance := make([]float64, n*n)
	place := slices.Repeat([]int{-1}, n) // of each area within its part
	for first := range n {
		if place[first] >= 0 {
			continue
		}
		part := []int{first}
		place[first] = 0
		for k := 0; k < len(part); k++ {
			for _, j := range neighbours[part[k]] {
				if place[j] < 0 {
					place[j], part = len(part), append(part, j)
				}
			}
		}
		block, m := partCovariance(neighbours, part, place), len(part)
		for a, i := range part {
			for b, j := range part {
				covariance[i*n+j] = block[min(a, b)*m+max(a, b)]
			}
		}
	}
	return covariance
}

// partCovariance returns the upper triangle of the scaled Q⁺ of one connected part,
// from Q⁺ = (Q + 11ᵀ/m)⁻¹ - 11ᵀ/m.
func partCovariance(neighbours [][]int, part, place []int) []float64 {
	m := len(part)
	if m == 1 {
		return []float64{1}
	}
	shift := 1 / float64(m)
	q := slices.Repeat([]float64{shift}, m*m)
	for a, i := range part {
		q[a*m+a] += float64(len(neighbours[i]))
		for _, j := range neighbours[i] {
			q[a*m+place[j]]--
		}
	}
	host := hostlinalg.New(runtime.GOMAXPROCS(0))
	host.Dpotrf(blas.Upper, m, q, m) // a connected part's shifted Laplacian is positive definite
	host.Dpotri(blas.Upper, m, q, m)
	logScale := 0.0
	for a := range m {
		logScale += math.Log(q[a*m+a]-shift) / float64(m)
	}
	factor := math.Exp(-logScale)
	for k := range q {
		q[k] = (q[k] - shift) * factor
	}
	return q
}
