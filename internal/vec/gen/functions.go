package main

import (
	"math"
	"math/big"

	"github.com/lgm-gpu/lgm/internal/special"
)

// ln2High has 32 significant bits, so its product with an exponent is exact.
const (
	ln2High = 0x1.62e42feep-1
	ln2Low  = math.Ln2 - ln2High
)

// The temporaries that each function needs.
const (
	expTemporaries = 3
	logTemporaries = 4
	powTemporaries = 6
)

func (s *strand) exp() {
	s.test(s.x, notLess, s.number(special.ExpUnderflow))
	s.keep(s.x, s.x)
	s.set(s.temp[0], s.number(710))
	s.emit("VMINPD", s.x, s.temp[0], s.x) // in this order NaN survives
	if s.predicated {
		s.expByTable()
	} else {
		s.expBySeries()
	}
}

// reduce writes x as k log 2 + r, and leaves r in x. Adding shift rounds k to a
// multiple of shift's last place, and leaves it in the low bits of shifted.
func (s *strand) reduce(shifted, k string, shift float64) {
	s.set(shifted, s.number(shift))
	s.addProduct(shifted, s.x, s.number(math.Log2E))
	s.sub(k, shifted, s.number(shift))
	s.subProduct(s.x, k, s.number(ln2High))
	s.subProduct(s.x, k, s.number(ln2Low))
}

// expSeries returns 1/i! for i up to degree.
func expSeries(degree int) []float64 {
	coefficients := make([]float64, degree+1)
	factorial := 1.0
	for i := range coefficients {
		coefficients[i] = 1 / factorial
		factorial *= float64(i + 1)
	}
	return coefficients
}

// expByTable takes k in sixteenths, so that degree 7 gives eʳ to 2⁻⁵⁹.
func (s *strand) expByTable() {
	r, root, k, series := s.x, s.temp[0], s.temp[1], s.temp[2]
	s.reduce(root, k, 0x1.8p48)
	s.set(series, "roots<>(SB)")
	s.emit("VPERMI2PD", "roots<>+64(SB)", series, root)
	s.polynomial(series, r, expSeries(7)[1:])
	s.mul(r, r, root)
	s.mulAdd(series, r, root)
	s.emit("VSCALEFPD.Z", k, series, s.condition, s.x) // by the floor of k
}

// sixteenthRoots returns the bits of 2^(i/16), correctly rounded, for i below 16.
func sixteenthRoots() (words []uint64) {
	for i := range 16 {
		power := big.NewFloat(math.Ldexp(1, i)).SetPrec(200)
		for range 4 {
			power.Sqrt(power)
		}
		root, _ := power.Float64()
		words = append(words, math.Float64bits(root))
	}
	return words
}

// expBySeries takes k whole, so that degree 13 gives eʳ to 2⁻⁵⁷.
func (s *strand) expBySeries() {
	const shift = 0x1.8p52 + 1023 // with the bias of an exponent
	x, shifted, k, series := s.x, s.temp[0], s.temp[1], s.temp[2]
	s.reduce(shifted, k, shift)
	s.polynomial(series, x, expSeries(13))

	// 2¹⁰²⁴ overflows, so its last factor of 2 is applied first.
	s.emit("VMINPD", s.number(shift+1023), shifted, x)
	s.sub(k, shifted, x)
	s.addProduct(series, series, k)
	s.emit("VPSLLQ", "$52", x, x)
	s.mul(x, x, series)
	s.keep(x, x)
}

// split writes x as 2ᵏ m with √½ ≤ m ≤ √2, and leaves m in x. Where the logarithm
// is not finite, k + log m is still its value. It spoils temp[1] and temp[2].
func (s *strand) split(k string) {
	x := s.x
	if s.predicated {
		s.emit("VGETEXPPD", x, k)
		s.emit("VGETMANTPD", "$0x0c", x, x) // in [1, 2), or NaN if x < 0
		s.test(x, greater, s.number(math.Sqrt2))
		s.emit("VMULPD", s.number(0.5), x, s.condition, x)
		s.emit("VADDPD", s.number(1), k, s.condition, k)
		return
	}

	rootHalf := math.Float64bits(1 / math.Sqrt2)
	m, scratch := s.temp[1], s.temp[2]
	s.test(x, less, s.number(0x1p-1022))
	s.keep(m, s.number(0x1p54))
	s.emit("VMAXPD", s.number(1), m, m)
	s.mul(m, m, x)
	// This sum carries into the exponent just where the mantissa reaches √2.
	s.emit("VPADDQ", s.bits(math.Float64bits(1)-rootHalf), m, m)
	s.emit("VPSRLQ", "$52", m, k)
	s.emit("VORPD", s.number(0x1p52), k, k)
	s.sub(k, k, s.number(0x1p52+1023))
	s.keep(scratch, s.number(54))
	s.sub(k, k, scratch)
	s.emit("VANDPD", s.bits(1<<52-1), m, m)

	s.test(x, notLess, s.number(math.Inf(1)))
	s.emit("VBLENDVPD", s.condition, x, k, k)
	s.test(x, equal, s.number(0))
	s.emit("VBLENDVPD", s.condition, s.number(math.Inf(-1)), k, k)
	s.test(x, less, s.number(0))
	s.emit("VORPD", s.condition, k, k) // all ones is NaN
	s.emit("VPADDQ", s.bits(rootHalf), m, x)
}

// atanhSeries holds the coefficients of P in log m = 2z + z³ P(z²), where
// z = (m-1)/(m+1). With |z| < 0.172, ten are right to 2⁻⁶⁰.
func atanhSeries() []float64 {
	coefficients := make([]float64, 10)
	for i := range coefficients {
		coefficients[i] = 2 / float64(2*i+3)
	}
	return coefficients
}

// log uses 2z = f - zf, with f = m - 1 exact, so that log m = f - z (f - z² P) and
// the rounding of z reaches only the smaller term.
func (s *strand) log() {
	f, k, z, square, series := s.x, s.temp[0], s.temp[1], s.temp[2], s.temp[3]
	s.split(k)
	s.add(z, f, s.number(1))
	s.sub(f, f, s.number(1))
	s.div(z, f, z)
	s.mul(square, z, z)
	s.polynomial(series, square, atanhSeries())
	s.mulSub(series, square, f)
	s.mul(square, k, s.number(ln2Low))
	s.mulAdd(series, z, square)
	s.add(f, f, series)
	s.addProduct(f, k, s.number(ln2High))
}

// logPair sets x + low = log x, with about five bits more than x alone holds.
func (s *strand) logPair(low string) {
	x, k, z, a, b, reciprocal := s.x, s.temp[0], s.temp[1], s.temp[2], s.temp[3], s.temp[4]
	s.split(k)

	// z + low = f / (a + b), where a + b = 2 + f exactly.
	s.sub(x, x, s.number(1))
	s.add(a, x, s.number(2))
	s.sub(b, a, s.number(2))
	s.sub(b, x, b)
	s.set(reciprocal, s.number(1))
	s.div(reciprocal, reciprocal, a)
	s.mul(z, x, reciprocal)
	s.subProduct(x, z, a)
	s.subProduct(x, z, b)
	s.mul(low, x, reciprocal)

	// low gathers the small terms: 2 low (1 + z²) + z³ P + k ln2Low.
	s.mul(a, z, z)
	s.add(low, low, low)
	s.addProduct(low, low, a)
	s.addProduct(low, k, s.number(ln2Low))
	s.polynomial(b, a, atanhSeries())
	s.mul(a, a, z)
	s.addProduct(low, a, b)

	s.mul(k, k, s.number(ln2High))
	s.add(z, z, z)
	s.twoSum(a, b, k, z)
	s.add(b, b, low)
	s.twoSum(x, low, a, b)
}

// twoSum sets sum + rest = large + small exactly.
func (s *strand) twoSum(sum, rest, large, small string) {
	s.add(sum, large, small)
	s.sub(rest, large, sum)
	s.add(rest, rest, small)
}

// pow sets x = exp(exponent log x). The result is NaN unless x is positive and
// both are finite.
func (s *strand) pow(exponent string) {
	x, product, low := s.x, s.temp[0], s.temp[5]
	s.logPair(low)
	s.mul(product, x, exponent)
	s.emit("VFMSUB132PD", exponent, product, x) // the product's rounding error
	s.emit("VFMADD132PD", exponent, x, low)
	s.set(x, product)
	s.exp()
	s.addProduct(x, x, low)
}
