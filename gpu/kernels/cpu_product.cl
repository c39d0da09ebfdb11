// General products, Gram and its adjoint in the CPU shape.

// transpose sets the rows×depth matrix at v + to to the transpose of the rows of a
// from k0 on. A task is a panel of the result.
KERNEL transpose(TASKS, Values a, int pitch, int k0, int depth, Values v, int to) {
  EACH_TASK(panel) {
    const Values out = v + to + (size_t)panel * depth * PANEL;
    for (int k = 0; k < depth; k++) {
      const Values row = a + at(k0 + k, panel * PANEL, pitch);
      UNROLL for (int r = 0; r < PANEL; r++) out[k * PANEL + r] = row[r * PANEL];
    }
  }
}

// panel_product sets C = alpha A Bᵀ + beta C. A task is a band by a block of columns.
KERNEL panel_product(TASKS, Values c_values, int c_pitch, int rows, int cols, int depth, double alpha,
               double beta, Values a_values, int a_offset, int a_pitch, Values b_values,
               int b_offset, int b_pitch) {
  const Matrix c = {c_values, c_pitch};
  const Matrix a = {a_values + a_offset, a_pitch}, b = {b_values + b_offset, b_pitch};
  const int across = blocks(cols, BAND * PANEL);
  EACH_TASK(task) {
    const Band band = neighbours(task / across * BAND, blocks(rows, PANEL));
    const int j0 = task % across * BAND * PANEL, j1 = min(cols, j0 + BAND * PANEL);
    for (int r = 0; r < band.count && beta != 1; r++) rescale(c, band.panel[r], j0, j1, beta);
    multiply(c, alpha, a, b, &band, j0, j1, 0, depth, c_values, 0);
  }
}

// gram_sum sets the part-th matrix from dst + offset to the terms of Gram that start at
// part·span. The weights are at the start of v. A task is a part of a tile.
KERNEL gram_sum(TASKS, Values dst, int offset, int pitch, int rows, int cols, Values x_values,
            Values y_values, int design_pitch, int p, int span, Values v, int difference, int lower) {
  const Matrix x = {x_values, design_pitch}, y = {y_values, design_pitch};
  const int parts = max(1, blocks(p, span)), across = blocks(cols, BAND * PANEL);
  const int panels = blocks(rows, PANEL);
  EACH_TASK(task) {
    const int part = task % parts, tile = task / parts;
    const Matrix c = {dst + offset + (size_t)part * panels * PANEL * pitch, pitch};
    const Band band = neighbours(tile / across * BAND, panels);
    const int j0 = tile % across * BAND * PANEL, j1 = min(cols, j0 + BAND * PANEL);
    if (lower && j0 > band.panel[0] * PANEL) continue;
    for (int r = 0; r < band.count; r++) rescale(c, band.panel[r], j0, j1, 0);
    const int k0 = part * span, k1 = min(p, k0 + span);
    if (difference) multiply(c, 1, x, y, &band, j0, j1, k0, k1, v, DIFFERENCE | (lower ? LOWER : 0));
    else multiply(c, 1, x, y, &band, j0, j1, k0, k1, v, WEIGHTED | (lower ? LOWER : 0));
  }
}

// HALF covariates at a time leave registers for their own values as well as the sums.
#define HALF (LANES / 2)

// adjoint_block adds the terms of one block of a, whose columns are the rows of x.
INLINE void adjoint_block(real sum[HALF][3], real own[HALF][3], Values a, Values x, int width,
                          const bool on_diagonal, const bool difference) {
  for (int j = 0; j < width; j++)
    UNROLL for (int r = 0; r < 3; r++) {
      real value = REAL(a + j * PANEL + r * LANES);
      if (on_diagonal) {
        const real below = row_numbers(r * LANES) - (double)j;
        value = below > 0 ? value : below == 0 ? value / 2 : (real)0;
      }
      UNROLL for (int k = 0; k < HALF; k++) {
        const real d = own[k][r] - x[k * PANEL + j];
        if (difference) sum[k][r] += (value * d) * d;
        else sum[k][r] += value * x[k * PANEL + j];
      }
    }
}

// adjoint_panel adds what the rows of one panel give to covariates k ≤ k' < k + HALF.
INLINE void adjoint_panel(real *result, Matrix a, Matrix x, int n, int panel, int k, const bool difference) {
  real sum[HALF][3], own[HALF][3];
  UNROLL for (int c = 0; c < HALF; c++)
    UNROLL for (int r = 0; r < 3; r++) {
      sum[c][r] = 0;
      own[c][r] = REAL(column(x, panel, k + c) + r * LANES);
    }
  const int i = panel * PANEL;
  for (int q = 0; q < panel; q++)
    adjoint_block(sum, own, column(a, panel, q * PANEL), column(x, q, k), PANEL, false, difference);
  adjoint_block(sum, own, column(a, panel, i), column(x, panel, k), min(PANEL, n - i), true, difference);
  UNROLL for (int c = 0; c < HALF; c++)
    UNROLL for (int r = 0; r < 3; r++) {
      const real terms = difference ? sum[c][r] : sum[c][r] * own[c][r];
      result[c] += row_numbers(i + r * LANES) < (double)n ? terms : (real)0;
    }
}

// gram_adjoint leaves in v a partial result for each band, design_pitch apart. A task
// is a band by as many covariates.
KERNEL gram_adjoint(TASKS, Values a_values, int pitch, int n, Values x_values, int design_pitch,
                    int p, Values v, int difference) {
  const Matrix a = {a_values, pitch}, x = {x_values, design_pitch};
  const int across = blocks(p, BAND * PANEL);
  EACH_TASK(task) {
    const Band band = neighbours(task / across * BAND, blocks(n, PANEL));
    const int k0 = task % across * BAND * PANEL;
    for (int k = k0; k < min(p, k0 + BAND * PANEL); k += HALF) {
      real result[HALF];
      UNROLL for (int c = 0; c < HALF; c++) result[c] = 0;
      for (int r = 0; r < band.count; r++) {
        if (difference) adjoint_panel(result, a, x, n, band.panel[r], k, true);
        else adjoint_panel(result, a, x, n, band.panel[r], k, false);
      }
      UNROLL for (int c = 0; c < HALF; c++)
        v[(size_t)(task / across) * design_pitch + k + c] = 2 * total(result[c]);
    }
  }
}
