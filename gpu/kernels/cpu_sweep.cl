// Matrix-vector products and triangular solves in the CPU shape. Each reads a panel
// once, from left to right.

// EDGE, as an option of sweep_strips, masks what lies outside the matrix or triangle.
#define EDGE 8
// A sweep prefetches one vector in every SPACING, AHEAD of its reads. The processor
// fills in the rest, which is faster than asking for all.
#define SPACING 4
#define AHEAD (16 * PANEL)

// sweep_strips passes over columns j0 ≤ j < j1 of the panel a, whose first row is i.
// ACROSS adds a·x to `across`. DOWN adds aᵀ·beside to y.
INLINE void sweep_strips(Values a, int i, int j0, int j1, int rows, Values x, real *across,
                         const real *beside, Values y, const int options) {
  for (int j = j0; j < j1; j += LANES) {
    real down[LANES];
    UNROLL for (int c = 0; c < LANES; c++) {
      down[c] = 0;
      if (options & EDGE && j + c >= j1) continue;
      UNROLL for (int r = 0; r < 3; r++) {
        const Values element = a + (size_t)(j + c) * PANEL + r * LANES;
        if ((3 * c + r) % SPACING == 0) PREFETCH(element + AHEAD, TO_L1);
        real value = REAL(element), mirrored = value * beside[r];
        if (options & EDGE) {
          const real row = row_numbers(i + r * LANES);
          const double top = options & LOWER ? j + c : 0;
          value = row >= top ? value : (real)0;
          // A symmetric matrix's diagonal counts once.
          mirrored = row >= top + (options & ACROSS ? 1 : 0) && row < (double)rows ? mirrored : (real)0;
        }
        if (options & ACROSS) across[c % 2 * 3 + r] += value * x[j + c];
        down[c] = options & EDGE ? down[c] + mirrored : down[c] + value * beside[r];
      }
    }
    if (options & DOWN) REAL(y + j) += totals(down);
  }
}

// sweep_panel adds sign·(the panel's part of the product) to y, for columns j0 ≤ j < j1.
OUTLINE void sweep_panel(Values a, int pitch, int rows, int i, int j0, int j1,
                         double sign, Values x, Values y, int form) {
  a += at(i, 0, pitch);
  real across[6] = {0, 0, 0, 0, 0, 0}, beside[3] = {0, 0, 0};
  if (form & DOWN)
    UNROLL for (int r = 0; r < 3; r++) beside[r] = sign * REAL(x + i + r * LANES);
  int plain = (form & LOWER ? min(i, j1) : j1) / LANES * LANES;
  if (form & DOWN && i + PANEL > rows) plain = j0;
  if (!(form & DOWN)) sweep_strips(a, i, j0, plain, rows, x, across, beside, y, ACROSS);
  else if (!(form & ACROSS)) sweep_strips(a, i, j0, plain, rows, x, across, beside, y, DOWN);
  else sweep_strips(a, i, j0, plain, rows, x, across, beside, y, ACROSS | DOWN);
  sweep_strips(a, i, plain, j1, rows, x, across, beside, y, form | EDGE);
  if (form & ACROSS)
    UNROLL for (int r = 0; r < 3; r++) REAL(y + i + r * LANES) += sign * (across[r] + across[3 + r]);
}

// sweep multiplies by the vector x. With DOWN, each task leaves a partial result of
// its own, `pitch` after the last one's.
KERNEL sweep(TASKS, Values a, int pitch, int rows, int cols, Values v, int x, int y, int form) {
  EACH_TASK(task) {
    const Values out = v + y + (form & DOWN ? (size_t)task * pitch : 0);
    if (form & DOWN)
      for (int j = 0; j < pitch; j += LANES) REAL(out + j) = 0;
    for (int t = 0, i; (i = deal(t, task, last) * PANEL) < rows; t++) {
      if (!(form & DOWN))
        UNROLL for (int r = 0; r < 3; r++) REAL(out + i + r * LANES) = 0;
      sweep_panel(a, pitch, rows, i, 0, form & LOWER ? min(cols, i + PANEL) : cols, 1, v + x, out, form);
    }
  }
}

// substitute solves with the diagonal block of L that spans lo ≤ i < hi, in place:
// with L if FORWARD is among the passes, then with Lᵀ if BACKWARD is.
KERNEL substitute(TASKS, Values a, int pitch, int n, Values v, int offset, int lo, int hi, int passes) {
  const Values x = v + offset;
  for (int i = lo; i < hi && passes & FORWARD; i += PANEL) {
    sweep_panel(a, pitch, n, i, lo, i, -1, x, x, ACROSS);
    const Values l = annex(a, pitch) + (size_t)i * PANEL;
    for (int r = 0; r < min(PANEL, n - i); r++) {
      double rest = x[i + r];
      for (int c = 0; c < r; c++) rest -= l[c * PANEL + r] * x[i + c];
      x[i + r] = rest * l[r * PANEL + r];
    }
  }
  for (int i = (hi - 1) / PANEL * PANEL; i >= lo && passes & BACKWARD; i -= PANEL) {
    const Values l = annex(a, pitch) + (size_t)i * PANEL;
    const int bottom = min(PANEL, n - i) - 1;
    for (int c = bottom; c >= 0; c--) {
      double rest = x[i + c];
      for (int r = bottom; r > c; r--) rest -= l[c * PANEL + r] * x[i + r];
      x[i + c] = rest * l[c * PANEL + c];
    }
    sweep_panel(a, pitch, n, i, lo, i, -1, x, x, DOWN);
  }
}

// eliminate takes the solved elements lo ≤ i < hi out of the equations that remain:
// those below them going FORWARD, else those above. There is a task for every PANEL
// equations, and a thread takes neighbouring ones, so that its reads are long.
KERNEL eliminate(TASKS, Values a, int pitch, int n, Values v, int offset, int lo, int hi, int pass) {
  const Values x = v + offset;
  const int from = last * GROUP_ID / GROUP_COUNT * PANEL;
  const int to = last * (GROUP_ID + 1) / GROUP_COUNT * PANEL;
  if (pass == FORWARD)
    for (int i = hi + from; i < hi + to; i += PANEL) sweep_panel(a, pitch, n, i, lo, hi, -1, x, x, ACROSS);
  else
    for (int i = lo; i < hi; i += PANEL) sweep_panel(a, pitch, n, i, from, to, -1, x, x, DOWN);
}
