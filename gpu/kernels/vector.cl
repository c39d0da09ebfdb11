// Kernels that are the same in both shapes. Work-items stride over the elements.

#define START (GROUP_ID * GROUP + (int)get_local_id(0))
#define STRIDE (GROUP_COUNT * GROUP)

// diagonal copies the diagonal of a to the vector `to`.
KERNEL diagonal(TASKS, Values a, int pitch, int n, Values v, int to) {
  for (int i = START; i < n; i += STRIDE)
    v[to + i] = a[at(i, i, pitch)];
}

// combine adds up, in order, `parts` vectors that follow each other from v + from,
// into dst + to. Unless `next` is negative it also puts the sum there in v, times
// the vector `scale` unless that is negative.
KERNEL combine(TASKS, Values dst, int to, Values v, int from, int parts, int length,
               int next, int scale) {
  for (int i = START * LANES; i < length; i += STRIDE * LANES) {
    real sum = REAL(v + from + i);
    for (int part = 1; part < parts; part++)
      sum += REAL(v + from + (size_t)part * length + i);
    REAL(dst + to + i) = sum;
    if (next >= 0)
      REAL(v + next + i) = scale < 0 ? sum : sum * REAL(v + scale + i);
  }
}
