// Correlate in the GPU shape. Each pivot depends on the last, so one work-group
// finds PIVOTS of them in a launch, and the whole device then updates the matrix.

typedef struct {
  double value[GROUP + SIDE];
  int row[GROUP + SIDE];
} Candidates;

// best_of returns the place of the highest of SIDE candidates, and of the first row
// among equals.
INLINE int best_of(__local Candidates *c, int from, int stride) {
  int best = from;
  for (int s = from + stride; s < from + SIDE * stride; s += stride)
    if (c->value[s] > c->value[best] || (c->value[s] == c->value[best] && c->row[s] < c->row[best])) best = s;
  return best;
}

// pivot finds up to PIVOTS more columns, after `rank` earlier ones. A work-item keeps
// the same rows throughout.
KERNEL pivot(TASKS, Values a, int pitch, int n, Values v, int rank, double tolerance) {
  __local Candidates candidates;
  const Pivoting s = pivoting(v, pitch);
  int found = 0;
  for (int k = 0; k < PIVOTS && found == k; k++) {
    double highest = tolerance;
    int p = -1;
    for (int i = ITEM; i < n; i += GROUP)
      if (s.live[i] != 0 && s.remaining[i] > highest) highest = s.remaining[i], p = i;
    candidates.value[ITEM] = highest;
    candidates.row[ITEM] = p;
    barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE);
    if (ITEM < SIDE) {
      const int best = best_of(&candidates, ITEM, SIDE);
      candidates.value[GROUP + ITEM] = candidates.value[best];
      candidates.row[GROUP + ITEM] = candidates.row[best];
    }
    SYNC;
    const int best = best_of(&candidates, GROUP, 1);
    const double root = sqrt(candidates.value[best]);
    p = candidates.row[best];
    found += p >= 0;
    for (int i = ITEM; i < n && p >= 0; i += GROUP) {
      double value = i == p ? root : 0;
      if (i != p && s.live[i] != 0) {
        value = symmetric_element(a, pitch, i, p);
        _Pragma("unroll 4") for (int j = 0; j < k; j++)
          value -= s.columns[at(i, j, PIVOTS)] * s.columns[at(p, j, PIVOTS)];
        value /= root;
      }
      s.columns[at(i, k, PIVOTS)] = value;
      s.f[i] += value * s.z[rank + k];
      s.remaining[i] -= value * value;
      if (i == p) s.live[i] = 0;
    }
  }
  if (ITEM == 0) s.found[0] = found;
}

// downdate takes the latest columns out of A, unless they were the last. A task is
// a tile.
KERNEL downdate(TASKS, Values values, int pitch, int n, Values v) {
  __local Slices slices;
  const Pivoting s = pivoting(v, pitch);
  const int across = blocks(n, TILE);
  const Operand a = {s.columns, PIVOTS, TASK / across * TILE, n, 0};
  const Operand b = {s.columns, PIVOTS, TASK % across * TILE, n, 0};
  const bool needed = s.found[0] == PIVOTS && b.from <= a.from;
  Sums sum;
  multiply(sum, &slices, a, b, 0, needed ? PIVOTS : 0);
  if (needed) store(values, pitch, sum, a, b, -1, 1, INT_MIN, 0);
}
