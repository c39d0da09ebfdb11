// Gram and its adjoint in the GPU shape.

// gram_sum sets the part-th matrix from dst + offset to the terms of Gram that start at
// part·span. The weights are at the start of v. A task is a part of a tile.
KERNEL gram_sum(TASKS, Values dst, int offset, int pitch, int rows, int cols, Values x, Values y,
            int design_pitch, int p, int span, Values v, int difference, int lower) {
  __local Slices slices;
  const int parts = max(1, blocks(p, span)), across = blocks(cols, TILE);
  const int part = TASK % parts, tile = TASK / parts, k0 = part * span;
  const Operand a = {x, design_pitch, tile / across * TILE, rows, 0};
  const Operand b = {y, design_pitch, tile % across * TILE, cols, 0};
  const int k1 = lower && b.from > a.from ? k0 : min(p, k0 + span);
  Sums sum;
  sum_terms(sum, &slices, a, b, k0, k1, v, sum, WEIGHTED, DIFFERENCE, difference);
  dst += offset + (size_t)part * blocks(rows, PANEL) * PANEL * pitch;
  store(dst, pitch, sum, a, b, 1, 0, INT_MIN, lower ? 0 : INT_MAX);
}

// gram_adjoint leaves in v a partial result for each TILE rows, design_pitch apart. A
// task is those rows by as many covariates.
KERNEL gram_adjoint(TASKS, Values a_values, int pitch, int n, Values x, int design_pitch, int p,
                    Values v, int difference) {
  __local Slices slices;
  const int across = blocks(p, TILE);
  const Operand a = {a_values, pitch, TASK / across * TILE, n, LOWER | HALVED};
  const Operand b = {x, design_pitch, TASK % across * TILE, p, TRANSPOSED};
  Sums sum, own;
  EACH_REGISTER(r) EACH_REGISTER(c) {
    const int i = a.from + r * SIDE + ITEM_X, k = b.from + c * SIDE + ITEM_Y;
    own[r][c] = i < n && k < p ? x[at(i, k, design_pitch)] : 0;
  }
  sum_terms(sum, &slices, a, b, 0, min(n, a.from + TILE), v, own, PRODUCT, SPREAD, difference);
  EACH_REGISTER(c) {
    double share = 0;
    EACH_REGISTER(r) share += difference ? sum[r][c] : sum[r][c] * own[r][c];
    slices.a[ITEM_X][c * SIDE + ITEM_Y] = share;
  }
  SYNC;
  for (int k = ITEM; k < TILE && b.from + k < p; k += GROUP) {
    double whole = 0;
    for (int s = 0; s < SIDE; s++) whole += slices.a[s][k];
    v[(size_t)(TASK / across) * design_pitch + b.from + k] = 2 * whole;
  }
}
