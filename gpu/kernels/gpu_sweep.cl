// Matrix-vector products and triangular solves in the GPU shape. A work-group gives
// SIDE elements of the result, and reads SIDE×SIDE neighbouring doubles at a time.

// sum_across returns this work-item's share of Σ a(i, j) x[j] over j0 ≤ j < j1.
INLINE double sum_across(Values a, int pitch, Values x, int i, int j0, int j1) {
  double sum = 0;
  _Pragma("unroll 4") for (int j = j0 + ITEM_Y; j < j1; j += SIDE) sum += a[at(i, j, pitch)] * x[j];
  return sum;
}

// sum_down returns this work-item's share of Σ a(i, j) x[i] over i0 ≤ i < i1.
INLINE double sum_down(Values a, int pitch, Values x, int j, int i0, int i1) {
  int i = i0 / SIDE * SIDE + ITEM_X;
  double sum = 0;
  _Pragma("unroll 4") for (i += i < i0 ? SIDE : 0; i < i1; i += SIDE) sum += a[at(i, j, pitch)] * x[i];
  return sum;
}

typedef struct {
  double across[SIDE][SIDE], down[SIDE][SIDE + 1];
} Shares;

// add_shares returns to each of the first SIDE work-items its element of the result.
INLINE double add_shares(__local Shares *shares, double across, double down) {
  shares->across[ITEM_Y][ITEM_X] = across;
  shares->down[ITEM_X][ITEM_Y] = down;
  SYNC;
  double sum = 0;
  if (ITEM < SIDE)
    for (int s = 0; s < SIDE; s++) sum += shares->across[s][ITEM] + shares->down[s][ITEM];
  return sum;
}

// sweep multiplies by the vector x. For a symmetric matrix a task reads both its
// rows and its columns of the triangle, so that no partial results are needed.
KERNEL sweep(TASKS, Values a, int pitch, int rows, int cols, Values v, int x, int y, int form) {
  __local Shares shares;
  const int i = TASK * SIDE + ITEM_X, j = TASK * SIDE + ITEM_Y;
  double across = 0, down = 0;
  if (form & ACROSS && i < rows) across = sum_across(a, pitch, v + x, i, 0, form & LOWER ? min(cols, i + 1) : cols);
  if (form & DOWN && j < cols) down = sum_down(a, pitch, v + x, j, form & LOWER ? j + (form & ACROSS ? 1 : 0) : 0, rows);
  const double sum = add_shares(&shares, across, down);
  if (ITEM < SIDE) v[y + i] = sum;
}

// eliminate takes the solved elements lo ≤ i < hi out of the equations that remain:
// those below them going FORWARD, else those above.
KERNEL eliminate(TASKS, Values a, int pitch, int n, Values v, int offset, int lo, int hi, int pass) {
  __local Shares shares;
  const Values x = v + offset;
  const int start = TASK * SIDE + (pass == FORWARD ? hi : 0);
  double across = 0, down = 0;
  if (pass == FORWARD) across = sum_across(a, pitch, x, start + ITEM_X, lo, hi);
  else down = sum_down(a, pitch, x, start + ITEM_Y, lo, hi);
  const double sum = add_shares(&shares, across, down);
  if (ITEM < SIDE) x[start + ITEM] -= sum;
}

// substitute solves with the diagonal block of L that spans lo ≤ i < hi, at most BLOCK
// wide, in place: with L if FORWARD is among the passes, then with Lᵀ if BACKWARD is.
// It takes STEP elements at a time, by the saved inverses.
KERNEL substitute(TASKS, Values a, int pitch, int n, Values v, int offset, int lo, int hi, int passes) {
  __local double x[BLOCK], solved[STEP];
  const int size = hi - lo, steps = blocks(size, STEP);
  for (int i = ITEM; i < size; i += GROUP) x[i] = v[offset + lo + i];
  SYNC;
  for (int step = passes & FORWARD ? 0 : steps; step < (passes & BACKWARD ? 2 : 1) * steps; step++) {
    const bool forward = step < steps;
    const int j0 = (forward ? step : 2 * steps - 1 - step) * STEP, width = min(STEP, size - j0);
    const Values inverse = saved_inverse(a, pitch, lo + j0);
    for (int r = ITEM; r < width; r += GROUP) {
      double sum = 0;
      if (forward)
        for (int c = 0; c <= r; c++) sum += inverse[c * STEP + r] * x[j0 + c];
      else
        for (int c = r; c < width; c++) sum += inverse[r * STEP + c] * x[j0 + c];
      solved[r] = sum;
    }
    SYNC;
    for (int i = ITEM; i < size; i += GROUP) {
      if (i >= j0 && i < j0 + width) {
        x[i] = solved[i - j0];
      } else if (forward == (i > j0)) {
        double sum = 0;
        for (int c = 0; c < width; c++)
          sum += a[at(lo + max(i, j0 + c), lo + min(i, j0 + c), pitch)] * solved[c];
        x[i] -= sum;
      }
    }
    SYNC;
  }
  for (int i = ITEM; i < size; i += GROUP) v[offset + lo + i] = x[i];
}
