// Correlate in the CPU shape.

// best_pivot returns the first live row with the highest diagonal, or -1 if that is
// not above the tolerance.
INLINE int best_pivot(Pivoting s, int pitch, double tolerance) {
  real highest = tolerance, where = -1;
  for (int i = 0; i < pitch; i += LANES) {
    const real d = REAL(s.live + i) != 0 ? REAL(s.remaining + i) : (real)tolerance;
    where = d > highest ? row_numbers(i) : where;
    highest = d > highest ? d : highest;
  }
  const double *values = (const double *)&highest, *rows = (const double *)&where;
  int best = 0;
  for (int c = 1; c < LANES; c++)
    if (values[c] > values[best] || (values[c] == values[best] && rows[c] < rows[best])) best = c;
  return (int)rows[best];
}

// add_column finds the k-th of the latest columns, whose pivot is row p.
INLINE void add_column(Values a, int pitch, int n, Pivoting s, int k, int p, double z) {
  const Matrix c = {s.columns, PIVOTS};
  for (int i = 0; i < n; i++)
    if (s.live[i] != 0) c.values[at(i, k, PIVOTS)] = symmetric_element(a, pitch, i, p);
  const Values pivot_row = c.values + at(p, 0, PIVOTS);
  const double root = sqrt(s.remaining[p]), reciprocal = 1 / root;
  for (int panel = 0; panel * PANEL < n; panel++) {
    real rest[3];
    UNROLL for (int r = 0; r < 3; r++) rest[r] = REAL(column(c, panel, k) + r * LANES);
    for (int j = 0; j < k; j++)
      UNROLL for (int r = 0; r < 3; r++)
        rest[r] -= REAL(column(c, panel, j) + r * LANES) * pivot_row[j * PANEL];
    UNROLL for (int r = 0; r < 3; r++) {
      const int i = panel * PANEL + r * LANES;
      real value = REAL(s.live + i) != 0 ? rest[r] * reciprocal : (real)0;
      value = row_numbers(i) == (double)p ? (real)root : value;
      REAL(column(c, panel, k) + r * LANES) = value;
      REAL(s.f + i) += value * z;
      REAL(s.remaining + i) -= value * value;
    }
  }
  s.live[p] = 0;
}

// pivot finds up to PIVOTS more columns, after `rank` earlier ones.
KERNEL pivot(TASKS, Values a, int pitch, int n, Values v, int rank, double tolerance) {
  const Pivoting s = pivoting(v, pitch);
  int k = 0;
  for (int p; k < PIVOTS && (p = best_pivot(s, pitch, tolerance)) >= 0; k++)
    add_column(a, pitch, n, s, k, p, s.z[rank + k]);
  s.found[0] = k;
}

// downdate takes the latest columns out of A, unless they were the last. A task is
// a tile.
KERNEL downdate(TASKS, Values values, int pitch, int n, Values v) {
  const Pivoting s = pivoting(v, pitch);
  if (s.found[0] < PIVOTS) return;
  const Matrix a = {values, pitch}, c = {s.columns, PIVOTS};
  const int across = blocks(n, BAND * PANEL);
  EACH_TASK(task) {
    const Band band = neighbours(task / across * BAND, blocks(n, PANEL));
    const int j0 = task % across * BAND * PANEL;
    multiply(a, -1, c, c, &band, j0, min(n, j0 + BAND * PANEL), 0, PIVOTS, v, LOWER);
  }
}
