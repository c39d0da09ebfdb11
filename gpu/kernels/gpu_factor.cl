// Cholesky and the inverse in the GPU shape.
//
// Cholesky is right-looking, STEP columns at a time. For each STEP×STEP diagonal
// block the annex holds its factor, then the inverse of that, column by column.
// L⁻¹ is built from those inverses by doubling, in the place of L, with the upper
// triangle as scratch.

#define STEP 32

INLINE Values saved_factor(Values a, int pitch, int j0) { return annex(a, pitch) + (size_t)j0 * 2 * STEP; }

INLINE Values saved_inverse(Values a, int pitch, int j0) { return saved_factor(a, pitch, j0) + STEP * STEP; }

#define EACH_IN_BLOCK(r, c)                 \
  for (int c = ITEM_Y; c < STEP; c += SIDE) \
    for (int r = ITEM_X; r < STEP; r += SIDE)

// factor finishes STEP columns from j0. Every task eliminates the diagonal block D
// for itself, which saves a launch, and does the same to a block X, giving X L⁻ᵀ.
// For task 0, X is the identity; for the others it is a block of rows below D.
KERNEL factor(TASKS, Values a, int pitch, int n, int j0) {
  __local double d[STEP][STEP + 1], x[STEP][STEP + 1];
  const int i0 = j0 + TASK * STEP;
  const Values corner = a + at(j0, j0, pitch), below = a + at(i0, j0, pitch);
  EACH_IN_BLOCK(r, c) {
    const double identity = r == c ? 1 : 0;
    d[c][r] = r >= c && j0 + r < n ? corner[at(r, c, pitch)] : identity;
    x[c][r] = i0 > j0 && i0 + r < n ? below[at(r, c, pitch)] : identity;
  }
  SYNC;
  // Columns are divided by the roots of their pivots only at the end, so that a
  // step reads no column that it writes, and needs one barrier.
  for (int k = 0; k < min(STEP, n - j0) - 1; k++) {
    const double reciprocal = 1 / d[k][k];
    for (int c = k + 1 + ITEM_Y; c < STEP; c += SIDE) {
      const double multiple = d[k][c] * reciprocal;
      for (int r = ITEM_X; r < STEP; r += SIDE) {
        if (r >= c) d[c][r] -= d[k][r] * multiple;
        x[c][r] -= x[k][r] * multiple;
      }
    }
    SYNC;
  }
  EACH_IN_BLOCK(r, c) {
    const double root = sqrt(d[c][c]);
    if (i0 == j0) {
      saved_factor(a, pitch, j0)[c * STEP + r] = r == c ? root : d[c][r] / root;
      saved_inverse(a, pitch, j0)[c * STEP + r] = r >= c ? x[r][c] / sqrt(d[r][r]) : 0;
    } else if (i0 + r < n) {
      below[at(r, c, pitch)] = x[c][r] / root;
    }
  }
}

// restore copies the saved factors, or their inverses, into the diagonal blocks.
KERNEL restore(TASKS, Values a, int pitch, int n, int inverse) {
  const int j0 = TASK * STEP;
  const Values block = inverse ? saved_inverse(a, pitch, j0) : saved_factor(a, pitch, j0);
  const Values corner = a + at(j0, j0, pitch);
  EACH_IN_BLOCK(r, c)
    if (r >= c && j0 + r < n) corner[at(r, c, pitch)] = block[c * STEP + r];
}

// invert joins pairs of inverted diagonal blocks M₁ and M₂, `size` wide, by
// M₂₁ = -M₂ L₂₁ M₁. The first phase puts T = M₁ᵀ L₂₁ᵀ above the diagonal, and the
// second sets M₂₁ = -M₂ Tᵀ. A task is a tile of a pair.
KERNEL invert(TASKS, Values m, int pitch, int n, int size, int second) {
  __local Slices slices;
  const int across = blocks(size, TILE), tile = TASK % (across * across);
  const int start = TASK / (across * across) * 2 * size, middle = start + size;
  const int end = min(n, middle + size);
  const int early = start + tile / across * TILE, late = middle + tile % across * TILE;
  const Operand a = {m, pitch, second ? late : early, second ? end : middle, second ? LOWER : LOWER | TRANSPOSED};
  const Operand b = {m, pitch, second ? early : late, second ? middle : end, 0};
  const int k0 = second ? middle : early, k1 = second ? min(end, late + TILE) : middle;
  Sums sum;
  multiply(sum, &slices, a, b, k0, late < end ? k1 : k0);
  store(m, pitch, sum, a, b, second ? -1 : 1, 0, INT_MIN, INT_MAX);
}

// square puts MᵀM where M = L⁻¹ is not: above the diagonal, and its diagonal in the
// annex. A task is a tile, and the dearest come first.
KERNEL square(TASKS, Values m, int pitch, int n) {
  __local Slices slices;
  const int across = blocks(n, TILE);
  const Operand a = {m, pitch, TASK % across * TILE, n, LOWER | TRANSPOSED};
  const Operand b = {m, pitch, TASK / across * TILE, n, LOWER | TRANSPOSED};
  Sums sum;
  multiply(sum, &slices, a, b, a.from > b.from ? n : b.from, n);
  store(m, pitch, sum, a, b, 1, 0, 1, INT_MAX);
  EACH_REGISTER(r) {
    const int i = a.from + r * SIDE + ITEM_X;
    if (a.from == b.from && ITEM_X == ITEM_Y && i < n) annex(m, pitch)[i] = sum[r][r];
  }
}

// settle moves what `square` left into the lower triangle or, if `clear` is set,
// zeroes the upper one. A task is a panel.
KERNEL settle(TASKS, Values m, int pitch, int n, int clear) {
  const int i = TASK * PANEL + ITEM_X;
  if (i >= n) return;
  if (clear) {
    for (int j = TASK * PANEL + ITEM_Y; j < n; j += SIDE)
      if (j > i) m[at(i, j, pitch)] = 0;
    return;
  }
  Values mirror = m + at(ITEM_Y, i, pitch);
  for (int j = ITEM_Y; j <= i; j += SIDE, mirror += (size_t)pitch * PANEL)
    m[at(i, j, pitch)] = j == i ? annex(m, pitch)[i] : *mirror;
}

// product sets C = alpha A Bᵀ + beta C for corner ≤ i < rows and corner ≤ j < cols,
// over the terms k0 ≤ k < k1. A task is a tile.
KERNEL product(TASKS, Values c, int pitch, int corner, int rows, int cols, int lower, int k0,
               int k1, double alpha, double beta, Values a_values, int a_pitch, int a_transposed,
               Values b_values, int b_pitch, int b_transposed) {
  __local Slices slices;
  const int across = blocks(cols - corner, TILE);
  const Operand a = {a_values, a_pitch, corner + TASK / across * TILE, rows, a_transposed ? TRANSPOSED : 0};
  const Operand b = {b_values, b_pitch, corner + TASK % across * TILE, cols, b_transposed ? TRANSPOSED : 0};
  Sums sum;
  multiply(sum, &slices, a, b, k0, lower && b.from > a.from ? k0 : k1);
  store(c, pitch, sum, a, b, alpha, beta, INT_MIN, lower ? 0 : INT_MAX);
}
