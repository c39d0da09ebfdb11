// The CPU shape's one product, C += alpha A Bᵀ. Both operands are read along their
// panels, so nothing is packed. A strip of C, PANEL rows by LANES columns, stays in
// 3·LANES vector registers while k runs over a chunk that fits the cache.

#ifndef CHUNK
#define CHUNK (8 * PANEL)
#endif
// BAND is the number of panels that share one pass over B.
#define BAND 4

typedef struct {
  Values values;
  int pitch;
} Matrix;

// Band lists panels, in rising order. They need not be neighbours.
typedef struct {
  int count, panel[BAND];
} Band;

INLINE Values column(Matrix a, int panel, int j) {
  return a.values + ((size_t)panel * a.pitch + j) * PANEL;
}

INLINE Band neighbours(int from, int to) {
  Band band = {min(to - from, BAND)};
  for (int r = 0; r < BAND; r++) band.panel[r] = from + r;
  return band;
}

// Options of multiply, besides LOWER, which skips the strips above C's diagonal.
#define UPPER_A 8     // A is 0 left of its diagonal blocks
#define WEIGHTED 16   // a term is ab weights[k]
#define DIFFERENCE 32 // a term is (a - b)² weights[k]
#define BELOW 64      // as LOWER, and the diagonal blocks are skipped too

// multiply_strip also prefetches a third of a panel, as long as `depth`, at `ahead`.
INLINE void multiply_strip(Values c, Values a, Values b, int depth, double alpha,
                           Values ahead, Values weights, const int options) {
  real sum[LANES][3];
  UNROLL for (int j = 0; j < LANES; j++)
    UNROLL for (int r = 0; r < 3; r++) sum[j][r] = 0;
  for (int k = 0; k < depth; k++, a += PANEL, b += PANEL, ahead += LANES) {
    PREFETCH(ahead, TO_L2);
    real left[3];
    UNROLL for (int r = 0; r < 3; r++) {
      left[r] = REAL(a + r * LANES);
      if (options & WEIGHTED) left[r] *= weights[k];
    }
    UNROLL for (int j = 0; j < LANES; j++)
      UNROLL for (int r = 0; r < 3; r++) {
        if (options & DIFFERENCE) {
          const real d = left[r] - b[j];
          sum[j][r] += (d * weights[k]) * d;
        } else {
          sum[j][r] += left[r] * b[j];
        }
      }
  }
  UNROLL for (int j = 0; j < LANES; j++)
    UNROLL for (int r = 0; r < 3; r++) REAL(c + j * PANEL + r * LANES) += alpha * sum[j][r];
}

// upcoming returns the third of a panel, in the chunk at k, that the given strip
// of the chunk before it should prefetch: those of B, then those of A.
INLINE Values upcoming(Matrix a, Matrix b, const Band *band, int j0, int j1, int k, int strip) {
  const int panel = strip / 3, of_b = blocks(j1 - j0, PANEL);
  const int third = strip % 3 * CHUNK * LANES;
  if (panel < of_b) return column(b, j0 / PANEL + panel, k) + third;
  return column(a, band->panel[min(panel - of_b, band->count - 1)], k) + third;
}

// multiply covers the band's rows, columns j0 ≤ j < j1 and terms k0 ≤ k < k1. Chunks
// start at multiples of CHUNK, so rounding does not depend on how bands are made up.
INLINE void multiply(Matrix c, double alpha, Matrix a, Matrix b, const Band *band, int j0,
                     int j1, int k0, int k1, Values weights, const int options) {
  for (int k = k0, end; k < k1; k = end) {
    end = min(k1, (k / CHUNK + 1) * CHUNK);
    int strip = 0;
    for (int r = 0; r < band->count; r++) {
      const int panel = band->panel[r];
      const int start = options & UPPER_A ? max(k, panel * PANEL) : k;
      const int stop = options & (LOWER | BELOW) ? min(j1, (panel + !(options & BELOW)) * PANEL) : j1;
      for (int j = j0; j < stop && start < end; j += LANES, strip++) {
        // After the last chunk, callers go on to the next columns.
        const Values ahead = end < k1 ? upcoming(a, b, band, j0, j1, end, strip)
                                      : upcoming(a, b, band, j0 + BLOCK, j1 + BLOCK, k0, strip);
        multiply_strip(column(c, panel, j), column(a, panel, start),
                       b.values + at(j, start, b.pitch), end - start, alpha, ahead,
                       weights + start, options);
      }
    }
  }
}

// rescale multiplies whole strips by beta, and does not read them if it is 0.
INLINE void rescale(Matrix c, int panel, int j0, int j1, double beta) {
  const Values end = column(c, panel, blocks(j1, LANES) * LANES);
  for (Values x = column(c, panel, j0); x < end; x += LANES)
    REAL(x) = beta == 0 ? (real)0 : beta * REAL(x);
}
