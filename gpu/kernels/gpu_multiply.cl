// The GPU shape's one product, a TILE×TILE tile of A Bᵀ. The work-group brings SIDE
// terms of each operand at a time into local memory, in reads of SIDE×SIDE
// neighbouring doubles, and fetches the next ones while it multiplies. Work-item
// (x, y) keeps the elements (x + r·SIDE, y + c·SIDE) of the tile in registers.

#define TILE (SIDE * REGISTERS)
#define EACH_REGISTER(r) UNROLL for (int r = 0; r < REGISTERS; r++)

// Options of an operand, besides LOWER.
#define TRANSPOSED 8 // element (i, k) is stored at (k, i)
#define HALVED 16    // the diagonal counts half

// Operand is the rows from ≤ i < to of a matrix, as far as the tile reaches. Like
// the first term of a sum, `from` is a multiple of SIDE.
typedef struct {
  Values values;
  int pitch, from, to, options;
} Operand;

// The odd row length spreads a transposed operand over the banks.
typedef struct {
  double a[SIDE][TILE + 1], b[SIDE][TILE + 1], weights[SIDE];
} Slices;

typedef double Sums[REGISTERS][REGISTERS];

// own_element returns this work-item's element of the SIDE×SIDE block at (i, j). All of
// the address but ITEM is the same for the whole group.
INLINE Values own_element(Values a, int pitch, int i, int j) {
  return a + ((size_t)i * pitch + (size_t)j * PANEL) + ITEM;
}

// fetch returns this work-item's r-th element of the slice at k, or 0 if it is outside.
INLINE double fetch(Operand a, int r, int k, int k1) {
  const bool transposed = a.options & TRANSPOSED;
  const int i = a.from + r * SIDE, top = transposed ? k : i, left = transposed ? i : k;
  const int row = top + ITEM_X, col = left + ITEM_Y;
  if (row >= (transposed ? k1 : a.to) || col >= (transposed ? a.to : k1)) return 0;
  if (a.options & LOWER && col > row) return 0;
  const double value = *own_element(a.values, a.pitch, top, left);
  return a.options & HALVED && row == col ? value / 2 : value;
}

INLINE void put(__local double (*slice)[TILE + 1], Operand a, int r, double value) {
  if (a.options & TRANSPOSED) slice[ITEM_X][r * SIDE + ITEM_Y] = value;
  else slice[ITEM_Y][r * SIDE + ITEM_X] = value;
}

// The kinds of term.
#define PRODUCT 0    // ab
#define WEIGHTED 1   // ab weights[k]
#define DIFFERENCE 2 // (a - b)² weights[k]
#define SPREAD 3     // a (own - b)²

INLINE void add_slice(Sums sum, __local Slices *slices, Sums own, const int term) {
  _Pragma("unroll 2") for (int k = 0; k < SIDE; k++) {
    const double weight = term == WEIGHTED || term == DIFFERENCE ? slices->weights[k] : 1;
    double a[REGISTERS], b[REGISTERS];
    EACH_REGISTER(r) {
      a[r] = slices->a[k][r * SIDE + ITEM_X];
      b[r] = slices->b[k][r * SIDE + ITEM_Y];
    }
    EACH_REGISTER(r) EACH_REGISTER(c) {
      if (term == DIFFERENCE) sum[r][c] += ((a[r] - b[c]) * weight) * (a[r] - b[c]);
      else if (term == SPREAD) sum[r][c] += (a[r] * (own[r][c] - b[c])) * (own[r][c] - b[c]);
      else sum[r][c] += (a[r] * weight) * b[c];
    }
  }
}

// sum_terms sets sum to the total of the terms k0 ≤ k < k1, which are of the kind
// `other` if use_other is set and else of the kind `term`.
INLINE void sum_terms(Sums sum, __local Slices *slices, Operand a, Operand b, int k0, int k1,
                      Values weights, Sums own, const int term, const int other, int use_other) {
  double next_a[REGISTERS], next_b[REGISTERS];
  EACH_REGISTER(r) {
    EACH_REGISTER(c) sum[r][c] = 0;
    next_a[r] = fetch(a, r, k0, k1);
    next_b[r] = fetch(b, r, k0, k1);
  }
  for (int k = k0; k < k1; k += SIDE) {
    EACH_REGISTER(r) {
      put(slices->a, a, r, next_a[r]);
      put(slices->b, b, r, next_b[r]);
    }
    if (term == WEIGHTED && ITEM < SIDE) slices->weights[ITEM] = k + ITEM < k1 ? weights[k + ITEM] : 0;
    SYNC;
    EACH_REGISTER(r) {
      next_a[r] = fetch(a, r, k + SIDE, k1);
      next_b[r] = fetch(b, r, k + SIDE, k1);
    }
    if (use_other) add_slice(sum, slices, own, other);
    else add_slice(sum, slices, own, term);
    SYNC;
  }
}

// store sets the elements of C that the operands span to alpha sum + beta C, where
// j - i lies between the two bounds.
INLINE void store(Values c_values, int pitch, Sums sum, Operand a, Operand b, double alpha,
                  double beta, int lowest, int highest) {
  EACH_REGISTER(c) EACH_REGISTER(r) {
    const int i = a.from + r * SIDE + ITEM_X, j = b.from + c * SIDE + ITEM_Y;
    if (i < a.to && j < b.to && j - i >= lowest && j - i <= highest) {
      const Values element = own_element(c_values, pitch, a.from + r * SIDE, b.from + c * SIDE);
      *element = beta == 0 ? alpha * sum[r][c] : alpha * sum[r][c] + beta * *element;
    }
  }
}

INLINE void multiply(Sums sum, __local Slices *slices, Operand a, Operand b, int k0, int k1) {
  sum_terms(sum, slices, a, b, k0, k1, a.values, sum, PRODUCT, PRODUCT, 0);
}
