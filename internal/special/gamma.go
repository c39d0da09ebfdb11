package special

import "math"

// asymptotic is the argument from which Stirling's series, cut after the terms
// in bernoulli, is exact to rounding for log Γ and four derivatives.
const asymptotic = 12

// bernoulli holds B₂, B₄, …, B₁₈.
var bernoulli = [...]float64{
	1.0 / 6, -1.0 / 30, 1.0 / 42, -1.0 / 30, 5.0 / 66, -691.0 / 2730, 7.0 / 6, -3617.0 / 510, 43867.0 / 798,
}

// stirling[m][k] is B₂ₖ₊₂ (2k+m+1)! / (2k+2)!, a coefficient of the series of ψ⁽ᵐ⁾.
var stirling = func() (c [4][len(bernoulli)]float64) {
	for k, b := range bernoulli {
		n := float64(2*k + 2)
		c[0][k], c[1][k], c[2][k], c[3][k] = b/n, b, b*(n+1), b*(n+1)*(n+2)
	}
	return c
}()

func lgamma(x float64) float64 {
	if math.Abs(x) < 0x1p-1022 {
		return -Log(math.Abs(x))
	}
	value, _ := math.Lgamma(x)
	return value
}

func lgammaDerivative(order int, x float64) float64 {
	switch {
	case order == 0:
		return lgamma(x)
	case x < 0:
		return reflectedPolygamma(order-1, x)
	}
	return polygamma(order-1, x)
}

// polygamma is ψ⁽ᵐ⁾(x) for x ≥ 0 and m ≤ 3. It climbs to the asymptotic range by
// ψ⁽ᵐ⁾(x) = ψ⁽ᵐ⁾(x+1) - (-1)ᵐ m! / xᵐ⁺¹.
func polygamma(m int, x float64) float64 {
	var steps float64
	for ; x < asymptotic; x++ {
		u := 1 / x
		power := u
		for range m {
			power *= u
		}
		steps += power
	}
	u := 1 / x
	var series float64
	for k := len(bernoulli) - 1; k >= 0; k-- {
		series = (series + stirling[m][k]) * (u * u)
	}
	switch m {
	case 0:
		return math.Log(x) - (u/2 + series) - steps
	case 1:
		return u*(1+(u/2+series)) + steps
	case 2:
		return -u*u*(1+(u+series)) - 2*steps
	}
	return u*u*u*(2+(3*u+series)) + 6*steps
}

// reflectedPolygamma differentiates ψ(x) = ψ(1-x) - π cot πx, m times.
func reflectedPolygamma(m int, x float64) float64 {
	offset := x - math.Round(x)
	if offset == 0 && m%2 == 0 {
		return math.NaN() // the two sides of the pole disagree in sign
	}
	c := math.Pi / math.Tan(math.Pi*offset)
	s := c*c + math.Pi*math.Pi
	mirror := polygamma(m, 1-x)
	switch m {
	case 0:
		return mirror - c
	case 1:
		return s - mirror
	case 2:
		return mirror - 2*c*s
	}
	return 2*s*(s+2*c*c) - mirror
}

// logRising is log Γ(a+b) - log Γ(a). Where the two would cancel, it subtracts
// their Stirling series term by term.
func logRising(a, b float64) float64 {
	switch {
	case b == 0 && !math.IsNaN(a):
		return 0
	case a <= 0 || a+b <= 0 || a < asymptotic && b >= min(a, 1) || math.IsInf(a+b, 0):
		return lgamma(a+b) - lgamma(a)
	case b < 0:
		return -logRising(a+b, -b)
	}
	var excess float64 // Π (1 + b/a) - 1 over the steps up to the asymptotic range
	for ; a < asymptotic; a++ {
		excess += b / a * (1 + excess)
	}
	var series float64
	gaps := newPowerGaps(a, b)
	for k, c := range stirling[0] {
		series += c / float64(2*k+1) * gaps.next()
		gaps.next()
	}
	return (a-0.5)*math.Log1p(b/a) + b*(math.Log(a+b)-1) + series - math.Log1p(excess)
}

// digammaRising is ψ(a+b) - ψ(a), by the method of logRising.
func digammaRising(a, b float64) float64 {
	switch {
	case b == 0 && !math.IsNaN(a):
		return 0
	case a <= 0 || a+b <= 0 || math.IsInf(a+b, 0):
		return lgammaDerivative(1, a+b) - lgammaDerivative(1, a)
	case b < 0:
		return -digammaRising(a+b, -b)
	}
	var steps float64
	for ; a < asymptotic; a++ {
		steps += b / (a + b) / a
	}
	gaps := newPowerGaps(a, b)
	series := gaps.next() / 2
	for _, c := range stirling[0] {
		series += c * gaps.next()
		gaps.next()
	}
	return math.Log1p(b/a) - series + steps
}

// powerGaps yields vᵏ - uᵏ for k = 1, 2, …, where u = 1/a and v = 1/(a+b), without
// cancellation: vᵏ⁺¹ - uᵏ⁺¹ = v (vᵏ - uᵏ) + uᵏ (v - u).
type powerGaps struct {
	u, v, gap, increment float64
}

func newPowerGaps(a, b float64) powerGaps {
	u, v := 1/a, 1/(a+b)
	return powerGaps{u: u, v: v, increment: -b * u * v}
}

func (p *powerGaps) next() float64 {
	p.gap = p.v*p.gap + p.increment
	p.increment *= p.u
	return p.gap
}
