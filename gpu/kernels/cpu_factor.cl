// Cholesky and the inverse in the CPU shape.
//
// The annex holds a copy of each PANEL×PANEL diagonal block of L, with reciprocals
// on its diagonal. That frees the block itself for U = L⁻ᵀ, which is built in the
// upper triangle. Then X Lᵀ = B, solved a band of rows at a time, gives both the rows
// of L and those of U, and (LLᵀ)⁻¹ = UUᵀ is again a product along panels.

INLINE Values saved_block(Matrix a, int panel) {
  return annex(a.values, a.pitch) + (size_t)panel * PANEL * PANEL;
}

// subtract is the product over less than a block, whose operands are in cache.
OUTLINE void subtract(Values c, Values a, Values b, int depth) {
  if (depth > 0) multiply_strip(c, a, b, depth, -1, a, a, 0);
}

// divide_block replaces the block x by x L⁻ᵀ, for a saved block l.
OUTLINE void divide_block(Values x, Values l) {
  for (int j = 0; j < PANEL; j += LANES) {
    const Values strip = x + j * PANEL, corner = l + j * PANEL + j;
    subtract(strip, x, l + j, j);
    real s[LANES][3];
    UNROLL for (int c = 0; c < LANES; c++)
      UNROLL for (int r = 0; r < 3; r++) {
        s[c][r] = REAL(strip + c * PANEL + r * LANES);
        UNROLL for (int k = 0; k < LANES; k++)
          if (k < c) s[c][r] -= s[k][r] * corner[k * PANEL + c];
        s[c][r] *= corner[c * PANEL + c];
        REAL(strip + c * PANEL + r * LANES) = s[c][r];
      }
  }
}

// divide_panel finishes columns j0 ≤ j < j1 of one panel of X, from which the terms
// left of j0 have been taken.
INLINE void divide_panel(Matrix a, int panel, int j0, int j1) {
  for (int j = j0; j < j1; j += PANEL) {
    for (int c = j; c < j + PANEL; c += LANES)
      subtract(column(a, panel, c), column(a, panel, j0), a.values + at(c, j0, a.pitch), j - j0);
    divide_block(column(a, panel, j), saved_block(a, j / PANEL));
  }
}

// factor_block factors a diagonal block and saves it. A pivot that is not positive
// leaves 0 or NaN on the diagonal, where the host finds it.
INLINE void factor_block(Values x, Values saved) {
  for (int j = 0; j < PANEL; j++) {
    real s[3];
    UNROLL for (int r = 0; r < 3; r++) s[r] = REAL(x + j * PANEL + r * LANES);
    double pivot = x[j * PANEL + j];
    for (int k = 0; k < j; k++) {
      const double l = x[k * PANEL + j];
      pivot -= l * l;
      UNROLL for (int r = 0; r < 3; r++) s[r] -= REAL(x + k * PANEL + r * LANES) * l;
    }
    const double root = sqrt(pivot), reciprocal = 1 / root;
    UNROLL for (int r = 0; r < 3; r++) {
      const real i = row_numbers(r * LANES) - (double)j;
      const real below = i > 0 ? s[r] * reciprocal : (real)0;
      REAL(x + j * PANEL + r * LANES) = i == 0 ? (real)root : below;
      REAL(saved + j * PANEL + r * LANES) = i == 0 ? (real)reciprocal : below;
    }
  }
}

// factor_rows finishes a block of columns, from j0, in panels p0 ≤ p < p1.
OUTLINE void factor_rows(Matrix a, int n, int p0, int p1, int j0) {
  for (int p = p0; p < p1; p += BAND) {
    const Band band = neighbours(p, p1);
    multiply(a, -1, a, a, &band, j0, min(n, j0 + BLOCK), 0, j0, a.values, LOWER);
    for (int panel = p; panel < p + band.count; panel++) {
      const int i = panel * PANEL;
      divide_panel(a, panel, j0, min(i, j0 + BLOCK));
      if (i >= j0 + BLOCK) continue;
      for (int c = i; c < i + PANEL; c += LANES)
        subtract(column(a, panel, c), column(a, panel, j0), a.values + at(c, j0, a.pitch), i - j0);
      factor_block(column(a, panel, i), saved_block(a, panel));
    }
  }
}

// factor is one step of left-looking Cholesky: it finishes the block of columns at
// j0 below its diagonal block. Task 0 goes on to the next diagonal block, which the
// next step needs, and is given fewer rows for it. The first step has j0 = -BLOCK.
KERNEL factor(TASKS, Values values, int pitch, int n, int j0) {
  const Matrix a = {values, pitch};
  const int top = (j0 + BLOCK) / PANEL, panels = blocks(n, PANEL);
  const int next = min(panels, top + BLOCK / PANEL);
  const int handicap = (next - top + 2) / 2, shares = panels - top + handicap;
  EACH_TASK(task) {
    const int p0 = task == 0 ? top : max(next, top - handicap + shares * task / last);
    const int p1 = max(next, top - handicap + shares * (task + 1) / last);
    if (j0 >= 0) factor_rows(a, n, p0, p1, j0);
    if (task == 0) factor_rows(a, n, top, next, j0 + BLOCK);
  }
}

// dealt_band returns the band of a task's panels that starts at the given turn.
INLINE Band dealt_band(int turn, int task, int tasks, int panels) {
  Band band = {0};
  for (int r = 0; r < BAND; r++) {
    band.panel[r] = deal(turn + r, task, tasks);
    band.count += band.panel[r] < panels;
  }
  return band;
}

// invert_columns finishes a block of columns of U, from j0, in the band's rows.
INLINE void invert_columns(Matrix a, int n, const Band *band, int j0) {
  const int j1 = min(n, j0 + BLOCK);
  for (int r = 0; r < band->count; r++) {
    const int panel = band->panel[r], i = panel * PANEL;
    if (i >= j1) break;
    rescale(a, panel, max(i, j0), blocks(j1, PANEL) * PANEL, 0);
    if (i >= j0)
      for (int d = 0; d < PANEL; d++) column(a, panel, i + d)[d] = 1;
  }
  multiply(a, -1, a, a, band, j0, j1, band->panel[0] * PANEL, j0, a.values, UPPER_A);
  for (int r = 0; r < band->count; r++)
    divide_panel(a, band->panel[r], max(j0, band->panel[r] * PANEL), j1);
}

// invert solves U Lᵀ = I. The rows of U do not depend on each other.
KERNEL invert(TASKS, Values values, int pitch, int n) {
  const Matrix a = {values, pitch};
  const int panels = blocks(n, PANEL);
  EACH_TASK(task) {
    for (int j0 = 0; j0 < n; j0 += BLOCK) {
      const int begun = min(panels, (j0 + BLOCK) / PANEL);
      for (int t = 0; deal(t, task, last) < begun; t += BAND) {
        const Band band = dealt_band(t, task, last, begun);
        invert_columns(a, n, &band, j0);
      }
    }
  }
}

// square sets the lower triangle to UUᵀ. A diagonal block of U is read only for its
// own rows of the result, so that block is built in the annex and moved last.
KERNEL square(TASKS, Values values, int pitch, int n) {
  const Matrix a = {values, pitch};
  const int panels = blocks(n, PANEL);
  EACH_TASK(task) {
    for (int t = 0; deal(t, task, last) < panels; t += BAND) {
      const Band band = dealt_band(t, task, last, panels);
      for (int j0 = 0; j0 < band.panel[band.count - 1] * PANEL; j0 += BLOCK) {
        for (int r = 0; r < band.count; r++)
          rescale(a, band.panel[r], j0, min(j0 + BLOCK, band.panel[r] * PANEL), 0);
        multiply(a, 1, a, a, &band, j0, min(n, j0 + BLOCK), max(j0, band.panel[0] * PANEL), n,
                 values, UPPER_A | BELOW);
      }
      for (int r = 0; r < band.count; r++) {
        const int i = band.panel[r] * PANEL;
        const Values u = column(a, band.panel[r], i), block = saved_block(a, band.panel[r]);
        for (int e = 0; e < PANEL * PANEL; e += LANES) REAL(block + e) = 0;
        for (int c = 0; c < PANEL; c += LANES) subtract(block + c * PANEL, u, u + c, n - i);
        for (int e = 0; e < PANEL * PANEL; e += LANES) REAL(u + e) = -REAL(block + e);
      }
    }
  }
}

// lower_inverse replaces U by Uᵀ = L⁻¹, with zeros above. A task is a panel of Uᵀ.
KERNEL lower_inverse(TASKS, Values a, int pitch, int n) {
  EACH_TASK(panel) {
    const int i1 = min(n, (panel + 1) * PANEL);
    for (int j = 0; j < i1; j++)
      for (int i = max(j + 1, panel * PANEL); i < i1; i++) {
        a[at(i, j, pitch)] = a[at(j, i, pitch)];
        a[at(j, i, pitch)] = 0;
      }
  }
}
