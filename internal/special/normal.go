package special

import "math"

const (
	logSqrt2Pi = 0.918938533204672741780329736406
	// rootHalf and rootHalfLow add up to 1/√2 in twice the working precision.
	rootHalf    = 0x1.6a09e667f3bcdp-1
	rootHalfLow = 1/math.Sqrt2 - rootHalf
)

// logPhiDerivative is a derivative of log Φ. With h = φ/Φ the first three are
// h, -h (x+h) and h ((x+h)(x+2h) - 1).
func logPhiDerivative(order int, x float64) float64 {
	// Each order cancels more than the last, so it leaves the direct form sooner.
	if x < [...]float64{-20, -20, -4, -2}[order] {
		return logPhiLeftTail(order, -x)
	}
	switch {
	case x > 40:
		return 0
	case order == 0 && x > 0:
		return math.Log1p(-normalCDF(-x))
	case order == 0:
		return math.Log(normalCDF(x))
	}
	h := normalDensity(x) / normalCDF(x)
	switch order {
	case 1:
		return h
	case 2:
		return -h * (x + h)
	}
	return h * ((x+h)*(x+2*h) - 1)
}

// logPhiLeftTail is logPhiDerivative at x = -t, from Laplace's continued
// fraction h = t + c₁, cₖ = k / (t + cₖ₊₁), whose tails give each difference
// above in a form that does not cancel.
func logPhiLeftTail(order int, t float64) float64 {
	if math.IsInf(t, 1) {
		return [...]float64{-t, t, -1, 0}[order]
	}
	var c1, c2, c3 float64
	for k := 12 + math.Floor(80/t+400/(t*t)); k > 0; k-- {
		c1, c2, c3 = k/(t+c1), c1, c2
	}
	h := t + c1
	switch order {
	case 0:
		return -t/2*t - logSqrt2Pi - math.Log(h)
	case 1:
		return h
	case 2:
		return -h * c1
	}
	return h * c1 * c1 * c2 * (c3 - c2)
}

// normalDensity corrects for the rounding of x², which exp would magnify.
func normalDensity(x float64) float64 {
	square := float64(x * x)
	return math.Exp(-square/2) * (1 - math.FMA(x, x, -square)/2) / (math.Sqrt2 * math.SqrtPi)
}

// normalCDF corrects for the rounding of x/√2, which the left tail would magnify.
func normalCDF(x float64) float64 {
	z := float64(-x * rootHalf)
	p := math.Erfc(z) / 2
	if z > 1 {
		p *= 1 - 2*z*(math.FMA(-x, rootHalf, -z)-x*rootHalfLow)
	}
	return p
}
