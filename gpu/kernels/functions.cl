// The operations of a formula that OpenCL lacks, on the type `real`.

#if LANES == 1
#define LANEWISE(name, scalar) INLINE real name(real x) { return scalar(x); }

INLINE real exponential(real x) { return exp(x); }

INLINE real power(real a, real b) { return pow(a, b); }
#else
#define LANEWISE(name, scalar)                                    \
  static real name(real x) {                                      \
    double lanes[LANES];                                          \
    JOIN(vstore, LANES)(x, 0, lanes);                             \
    for (int c = 0; c < LANES; c++) lanes[c] = scalar(lanes[c]);  \
    return JOIN(vload, LANES)(0, lanes);                          \
  }

// exponential is 2ᵏ exp(r) with |r| ≤ ½ log 2, where Taylor's series to r¹³ is exact
// to 1e-17. Results that would be subnormal, and so slow, are 0.
INLINE real exponential(real x) {
  // Adding 1.5·2⁵² rounds to an integer, and leaves it in the low bits.
  const real shifted = x * M_LOG2E + 0x1.8p52, k = shifted - 0x1.8p52;
  const real r = (x - k * 0x1.62e42fee00000p-1) - k * 0x1.a39ef35793c76p-33;
  const real r2 = r * r;
  real even = 1 / 479001600.0, odd = 1 / 6227020800.0;
  even = even * r2 + 1 / 3628800.0, odd = odd * r2 + 1 / 39916800.0;
  even = even * r2 + 1 / 40320.0, odd = odd * r2 + 1 / 362880.0;
  even = even * r2 + 1 / 720.0, odd = odd * r2 + 1 / 5040.0;
  even = even * r2 + 1 / 24.0, odd = odd * r2 + 1 / 120.0;
  even = even * r2 + 1 / 2.0, odd = odd * r2 + 1 / 6.0;
  const real series = 1 + ((odd * r + even) * r2 + r);
  const real y = JOIN(as_double, LANES)(JOIN(as_ulong, LANES)(series) + (JOIN(as_ulong, LANES)(shifted) << 52));
  // x·∞ is right for both an overflow and NaN.
  return x < -708.396 ? (real)0 : x <= 709.782712893384 ? y : x * (double)INFINITY;
}

// power avoids PoCL's vector pow, which is wrong for some arguments. exp(t), with
// t = b log a, errs by about |t| roundings, as much as the rounding of b itself causes.
// Lanes where t is large or not a number take the scalar pow.
INLINE real power(real a, real b) {
  const real t = b * log(a);
  if (all(fabs(t) < 32)) return exponential(t);
  double bases[LANES], exponents[LANES];
  JOIN(vstore, LANES)(a, 0, bases);
  JOIN(vstore, LANES)(b, 0, exponents);
  for (int c = 0; c < LANES; c++) bases[c] = pow(bases[c], exponents[c]);
  return fabs(t) < 32 ? exponential(t) : JOIN(vload, LANES)(0, bases);
}
#endif

INLINE real chain(real a, real b) { return a == 0 || b == 0 ? (real)0 : a * b; }

INLINE real equal(real a, real b) { return a == b ? (real)1 : (real)0; }

INLINE real less(real a, real b) { return a < b ? (real)1 : (real)0; }

// signum keeps NaN, which OpenCL's sign turns into 0.
INLINE real signum(real x) { return x > 0 ? (real)1 : x < 0 ? (real)-1 : x; }

INLINE real inv_logit(real x) {
  const real e = exponential(-fabs(x));
  return (x < 0 ? e : (real)1) / (1 + e);
}

INLINE real log1p_exp(real x) { return (x > 0 ? x : (real)0) + log1p(exponential(-fabs(x))); }

// scalar_digamma reflects a negative x, climbs to 12 by ψ(x) = ψ(x + 1) - 1/x, and
// ends with the asymptotic series.
INLINE double scalar_digamma(double x) {
  double sum = 0;
  if (x <= 0) {
    const double fraction = x - rint(x);
    if (fraction == 0) return NAN;
    sum = -M_PI / tan(M_PI * fraction);
    x = 1 - x;
  }
  for (; x < 12; x += 1) sum -= 1 / x;
  const double s = 1 / (x * x);
  const double tail = 1 / 132.0 - s * (691 / 32760.0 - s / 12);
  return sum + log(x) - 0.5 / x - s * (1 / 12.0 - s * (1 / 120.0 - s * (1 / 252.0 - s * (1 / 240.0 - s * tail))));
}

#define LOG_ROOT_TWO_PI 0.91893853320467274178
#define FAR_TAIL 5

// hazard is φ(t)/Φ(-t) for t ≥ FAR_TAIL, by the fraction t + 1/(t + 2/(t + ...)).
INLINE double hazard(double t) {
  double fraction = t;
  for (int k = 32; k > 0; k--) fraction = t + k / fraction;
  return fraction;
}

INLINE double scalar_log_phi(double x) {
  if (x < -FAR_TAIL) return -0.5 * x * x - LOG_ROOT_TWO_PI - log(hazard(-x));
  const double tail = erfc(fabs(x) * M_SQRT1_2) / 2;
  return x > 0 ? log1p(-tail) : log(tail);
}

INLINE double scalar_log_phi_slope(double x) {
  if (x < -FAR_TAIL) return hazard(-x);
  return exp(-0.5 * x * x - LOG_ROOT_TWO_PI) / (erfc(-x * M_SQRT1_2) / 2);
}

LANEWISE(log_gamma, lgamma)
LANEWISE(digamma, scalar_digamma)
LANEWISE(log_phi, scalar_log_phi)
LANEWISE(log_phi_slope, scalar_log_phi_slope)
