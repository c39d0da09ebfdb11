package compile

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

func TestCovariancesMatchTheirFormulas(t *testing.T) {
	const alpha, rho1, rho2, c = 1.3, 0.9, 2.1, 0.7
	times, groups := []float64{2, 1, 2, 4}, "baca"
	d := func(i, j int) float64 { return math.Hypot(x1[i]-x1[j], x2[i]-x2[j]) }
	r := func(i, j int) float64 { return math.Hypot((x1[i]-x1[j])/rho1, (x2[i]-x2[j])/rho2) }
	radial := func(f func(r float64) float64) func(i, j int) float64 {
		return func(i, j int) float64 { return alpha * alpha * f(r(i, j)) }
	}
	cycle := func(d, rho float64) float64 { return math.Exp(-2 * math.Pow(math.Sin(math.Pi*d/c)/rho, 2)) }
	gaussian := radial(func(r float64) float64 { return math.Exp(-r * r / 2) })
	linear := func(i, j int) float64 { return rho1*x1[i]*x1[j] + rho2*x2[i]*x2[j] }
	const wide, weights = "[x, x, x, x]", "rho[[1, 2, 1, 2, 1, 2, 1, 2]]"
	for text, want := range map[string]func(i, j int) float64{
		"exp_quad(x, alpha, rho)":                               gaussian,
		"exp_quad(" + wide + ", alpha, 2 * " + weights + ")":    gaussian,
		"exp_quad([x1 / rho[1], x2 / rho[2]], alpha, 1)":        gaussian,
		"rational_quad(x, alpha, rho, 1e18)":                    gaussian,
		"exp_quad(x1, 1, rho[1]) * exp_quad(x2, alpha, rho[2])": gaussian,
		"matern12(x, alpha, rho)":                               radial(func(r float64) float64 { return math.Exp(-r) }),
		"matern32(x, alpha, rho)":                               radial(func(r float64) float64 { s := math.Sqrt(3) * r; return (1 + s) * math.Exp(-s) }),
		"matern52(x, alpha, rho)":                               radial(func(r float64) float64 { s := math.Sqrt(5) * r; return (1 + s + s*s/3) * math.Exp(-s) }),
		"rational_quad(x, alpha, rho, c)":                       radial(func(r float64) float64 { return math.Pow(1+r*r/(2*c), -c) }),
		"periodic(x, alpha, rho[1], c)":                         func(i, j int) float64 { return alpha * alpha * cycle(d(i, j), rho1) },
		"periodic(x, 1, rho, c)":                                func(i, j int) float64 { return cycle(x1[i]-x1[j], rho1) * cycle(x2[i]-x2[j], rho2) },
		"ar1(k, alpha, -c)":                                     func(i, j int) float64 { return alpha * alpha * math.Pow(-c, math.Abs(times[i]-times[j])) },
		"ar1(x1, 1, c)":                                         func(i, j int) float64 { return math.Pow(c, math.Abs(x1[i]-x1[j])) },
		"ar1(k, 1, 0)":                                          func(i, j int) float64 { return indicator(times[i] == times[j]) },
		"gram(x, rho)":                                          linear,
		"gram(" + wide + ", " + weights + " / 4)":               linear,
		"alpha + gram(x1, c)":                                   func(i, j int) float64 { return alpha + c*x1[i]*x1[j] },
		"exp(-dist(x)^c)":                                       func(i, j int) float64 { return math.Exp(-math.Pow(d(i, j), c)) },
		"c * same(g) + same(code)": func(i, j int) float64 {
			return c*indicator(groups[i] == groups[j]) + indicator(times[i] == times[j])
		},
		"diag(c * x1^2) + diag(alpha)": func(i, j int) float64 { return indicator(i == j) * (c*x1[i]*x1[i] + alpha) },
		"exp(diag(c))":                 func(i, j int) float64 { return math.Exp(c * indicator(i == j)) },
		"c * min(left(k), right(k))":   func(i, j int) float64 { return c * min(times[i], times[j]) },
		"c * kin":                      func(i, j int) float64 { return c * (indicator(i == j) + indicator(i < 2 && j < 2)) },
	} {
		b := mustBind(t, "x = [x1, x2]\nparam alpha > 0 ~ normal(0, 1)\nparam rho[2] > 0 ~ normal(0, 1)\nparam c > 0 ~ normal(0, 1)\n"+
			"latent theta ~ gp("+text+")\ny ~ poisson_log(theta)", smallData(t))
		k := covarianceAt(t, b, []float64{alpha, rho1, rho2, c})
		for cell := range 16 {
			if i, j := cell/4, cell%4; !near(k(i, j), want(i, j), 1e-12) {
				t.Errorf("%s: element (%d, %d) is %v, want %v", text, i, j, k(i, j), want(i, j))
			}
		}
	}
}

func TestDiagonalCovariancesHoldNoMatrix(t *testing.T) {
	for text, diagonal := range map[string]bool{
		"diag(ye)": true, "2 * diag(1) + diag(ye) / 3": true, "diag(1) * same(g)": true, "sqrt(diag(ye))": true,
		"diag(1) + 1": false, "exp(diag(1))": false, "diag(1)^0": false, "kin": false,
	} {
		b := mustBind(t, "latent theta ~ gp("+text+")\ny ~ poisson_log(theta)", smallData(t))
		if (b.Covariance == nil) != diagonal {
			t.Errorf("%s: diagonal is %v", text, !diagonal)
		}
	}
}

// scaledPseudoInverse inverts the Laplacian of one connected part by its eigenvectors.
func scaledPseudoInverse(t *testing.T, n int, edges [][2]int) *mat.SymDense {
	q, inverse := mat.NewSymDense(n, nil), mat.NewSymDense(n, nil)
	for _, e := range edges {
		incidence := mat.NewVecDense(n, nil)
		incidence.SetVec(e[0]-1, 1)
		incidence.SetVec(e[1]-1, -1)
		q.SymRankOne(q, 1, incidence)
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(q, true) {
		t.Fatal("no eigendecomposition")
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	for k, v := range eigen.Values(nil) {
		if v > 1e-9 {
			inverse.SymRankOne(inverse, 1/v, vectors.ColView(k))
		}
	}
	product, count := 1.0, 0.0
	for i := range n {
		if q.At(i, i) > 0 {
			product, count = product*inverse.At(i, i), count+1
		}
	}
	inverse.ScaleSym(math.Pow(product, -1/count), inverse)
	return inverse
}

func TestICARWithIslandsPartsAndRepeatedEdges(t *testing.T) {
	const n = 9 // areas 4 and 9 are islands
	first, second := [][2]int{{1, 3}, {3, 6}, {6, 1}, {6, 8}}, [][2]int{{7, 2}, {2, 5}}
	want := scaledPseudoInverse(t, n, first)
	want.AddSym(want, scaledPseudoInverse(t, n, second))
	want.SetSym(3, 3, 1)
	want.SetSym(8, 8, 1)

	name := func(area int) string { return string(rune('z' - area)) } // out of sorted order
	areas, edges := "name,y\n", "from,to,a,b\n"
	for area := 1; area <= n; area++ {
		areas += name(area) + ",1\n"
	}
	for _, e := range append(append(first, second...), [2]int{3, 1}, [2]int{2, 5}) {
		edges += fmt.Sprintf("%d,%d,%s,%s\n", e[0], e[1], name(e[0]), name(e[1]))
	}
	for _, text := range []string{"icar(from, to, rows(y))", "icar(a, b, name)"} {
		k := covarianceAt(t, mustBind(t, "latent theta ~ gp("+text+")\ny ~ poisson_log(theta)", dataOf(t, areas, edges)), nil)
		for cell := range n * n {
			if i, j := cell/n, cell%n; !(math.Abs(k(i, j)-want.At(i, j)) < 1e-12) {
				t.Errorf("%s: element (%d, %d) is %v, want %v", text, i, j, k(i, j), want.At(i, j))
			}
		}
	}
}
