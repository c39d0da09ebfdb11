// The state of Correlate in v, for both shapes. No rows are swapped: a row that has
// been a pivot is marked, and is 0 in later columns.

typedef struct {
  Values z;
  Values found;     // [0] is how many columns the latest launch of `pivot` found
  Values live;      // 1 for a row that has not been a pivot, else 0
  Values f;         // Cz, over the columns so far
  Values remaining; // the diagonal of A - CCᵀ
  Values columns;   // the latest columns of C, as an n×PIVOTS matrix
} Pivoting;

INLINE Pivoting pivoting(Values v, int pitch) {
  const Pivoting s = {v, v + pitch, v + 2 * pitch, v + 3 * pitch, v + 4 * pitch, v + 5 * pitch};
  return s;
}

INLINE double symmetric_element(Values a, int pitch, int i, int j) {
  return a[at(max(i, j), min(i, j), pitch)];
}
