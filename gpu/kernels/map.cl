// The template of every Map kernel. Before it, the host defines:
//
//   MATRICES  a parameter for each matrix read or written
//   SUMS      the number of sums
//   SETUP     the instructions that are the same for every element
//   BODY      the others, then a STORE or a SUM for each result
//
// v holds the scalars, then from `rows` and `cols` the vectors, each padded to whole
// panels. A task is `span` columns of a panel, and leaves its sums at v + partial.

#define SCALAR(slot) ((real)v[slot])
#define ROW(slot) REAL(v + rows + (slot) * row_pitch + i)
#define COL(slot) ((real)v[cols + (slot) * pitch + j])
#define CELL(matrix) REAL(matrix + element)
#define STORE(matrix, value) REAL(matrix + element) = value

#if LANES == 1
#define EYE (i == j ? 1.0 : 0.0)
#define SUM(slot, value) sum[slot] += value

// Sums are reduced BATCH at a time, to bound local memory.
#define BATCH 8
#else
#define EYE equal(row_numbers(i), (real)j)
#define SUM(slot, value) sum[slot] += inside ? value : (real)0
#endif

KERNEL map(TASKS, int height, int width, int pitch, int span, int lower, Values v, int rows,
           int cols, int partial MATRICES) {
  const int row_pitch = blocks(height, PANEL) * PANEL, across = blocks(width, span);
  SETUP
  real sum[SUMS + 1];
#if LANES == 1
  const int task = TASK, i = task / across * PANEL + ITEM_X, j0 = task % across * span;
  const int j1 = i < height ? min(j0 + span, lower ? min(width, i + 1) : width) : 0;
  UNROLL for (int s = 0; s < SUMS; s++) sum[s] = 0;
  for (int j = j0 + ITEM_Y; j < j1; j += SIDE) {
    const size_t element = at(i, j, pitch);
    BODY
  }
#if SUMS > 0
  __local double by_item[BATCH][GROUP], by_row[BATCH][SIDE];
  UNROLL for (int s0 = 0; s0 < SUMS; s0 += BATCH) {
    const int count = min(BATCH, SUMS - s0);
    UNROLL for (int s = 0; s < BATCH; s++)
      if (s0 + s < SUMS) by_item[s][ITEM] = sum[s0 + s];
    SYNC;
    for (int s = ITEM_Y; s < count; s += SIDE) {
      double row_sum = 0;
      for (int y = 0; y < SIDE; y++) row_sum += by_item[s][y * SIDE + ITEM_X];
      by_row[s][ITEM_X] = row_sum;
    }
    SYNC;
    if (ITEM < count) {
      double whole = 0;
      for (int x = 0; x < SIDE; x++) whole += by_row[ITEM][x];
      v[partial + task * SUMS + s0 + ITEM] = whole;
    }
  }
#endif
#else
  EACH_TASK(task) {
    const int top = task / across * PANEL, j0 = task % across * span;
    const int j1 = min(j0 + span, lower ? min(width, top + PANEL) : width);
    const int bottom = min(top + PANEL, height);
    UNROLL for (int s = 0; s < SUMS; s++) sum[s] = 0;
    for (int j = j0; j < j1; j++)
      for (int i = top; i < bottom; i += LANES) {
        const size_t element = at(top, j, pitch) + (i - top);
        const JOIN(long, LANES) inside = row_numbers(i) < (double)height && row_numbers(i) >= (double)(lower ? j : 0);
        BODY
      }
    UNROLL for (int s = 0; s < SUMS; s++) v[partial + task * SUMS + s] = total(sum[s]);
  }
#endif
}
