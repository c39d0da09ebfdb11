// What every program starts with.
//
// A matrix is stored in panels of PANEL rows, each panel column by column, and is
// padded to whole panels both ways; `pitch` is its padded number of columns. The
// padding, like the upper triangle of a symmetric matrix, may hold anything, so
// every sum is bounded or masked. A square matrix is followed by its annex, where
// Cholesky leaves what Solve and Inverse need of the diagonal blocks.
//
// Vectors are offsets, in whole panels, into one buffer that is always called `v`.
//
// A launch covers the tasks first ≤ t < last. In the GPU shape a task is one
// work-group. In the CPU shape a work-group is one work-item, which stands for a
// thread and takes several tasks.

#pragma OPENCL EXTENSION cl_khr_fp64 : enable
#pragma OPENCL FP_CONTRACT ON

// LANES is the width of the CPU shape's vectors, and 1 in the GPU shape.
#ifndef LANES
#define LANES 1
#endif
// A GPU work-group is SIDE×SIDE work-items, each with REGISTERS×REGISTERS sums.
#ifndef SIDE
#define SIDE 16
#endif
#ifndef REGISTERS
#define REGISTERS 4
#endif
// BLOCK is the number of columns that Cholesky finishes before it moves on.
#ifndef BLOCK
#define BLOCK (LANES == 1 ? 256 : 96)
#endif

#define JOIN_EXPANDED(a, b) a##b
#define JOIN(a, b) JOIN_EXPANDED(a, b)

#if LANES == 1
#define PANEL SIDE
#define GROUP (SIDE * SIDE)
typedef double real;
#else
#define PANEL (3 * LANES)
#define GROUP 1
typedef JOIN(double, LANES) real;
#endif

// Unless told, clang may split a function's AVX-512 vectors in two, at half the speed.
#if LANES == 8 && defined(__x86_64__) && __clang_major__ >= 7
#define WIDE __attribute__((min_vector_width(512)))
#else
#define WIDE
#endif

#define KERNEL __kernel WIDE __attribute__((reqd_work_group_size(GROUP, 1, 1))) void
#define INLINE static inline __attribute__((always_inline))
#define OUTLINE static WIDE __attribute__((noinline))
#define UNROLL _Pragma("unroll")
#define TASKS int first, int last
// Groups are laid along the third dimension: see engine.start.
#define GROUP_ID ((int)get_group_id(2))
#define GROUP_COUNT ((int)get_num_groups(2))

// REAL is the LANES doubles that start at an aligned pointer.
#define REAL(pointer) (*(__global real *)(pointer))

// The host's constants of the same names.
#define ACROSS 1 // y = A x
#define DOWN 2   // y = Aᵀx; with ACROSS, A is symmetric
#define LOWER 4  // only the lower triangle counts
#define FORWARD 1
#define BACKWARD 2
#define PIVOTS 48 // columns that Correlate finds between updates of the matrix

typedef __global double *Values;

INLINE size_t at(int i, int j, int pitch) {
  return ((size_t)((uint)i / PANEL) * pitch + j) * PANEL + (uint)i % PANEL;
}

INLINE Values annex(Values a, int pitch) { return a + (size_t)pitch * pitch; }

INLINE int blocks(int n, int size) { return (n + size - 1) / size; }

// deal gives a hand its turn-th task. Going back and forth keeps the hands level
// where the cost of tasks rises or falls steadily.
INLINE int deal(int turn, int hand, int hands) {
  return turn * hands + (turn & 1 ? hands - 1 - hand : hand);
}

#if LANES == 1
#define TASK (first + GROUP_ID)
#define ITEM ((int)get_local_id(0))
// Neighbouring work-items differ in ITEM_X, so it always indexes a panel's rows.
#define ITEM_X ((int)(get_local_id(0) % SIDE))
#define ITEM_Y ((int)(get_local_id(0) / SIDE))
#define SYNC barrier(CLK_LOCAL_MEM_FENCE)
#else
#define EACH_TASK(task)                                                        \
  for (int turn = 0, task;                                                     \
       (task = first + deal(turn, GROUP_ID, GROUP_COUNT)) < last;              \
       turn++)

// totals returns, in lane c, the sum of the lanes of s[c]. It adds neighbouring lanes,
// then pairs, then halves, of two vectors at a time.
#if LANES == 8
#define LANE_INDEX ((real)(0, 1, 2, 3, 4, 5, 6, 7))
INLINE real add_lanes(real a, real b) {
  return (real)(a.s0, b.s0, a.s2, b.s2, a.s4, b.s4, a.s6, b.s6) +
         (real)(a.s1, b.s1, a.s3, b.s3, a.s5, b.s5, a.s7, b.s7);
}
INLINE real add_pairs(real a, real b) {
  return (real)(a.s01, b.s01, a.s45, b.s45) + (real)(a.s23, b.s23, a.s67, b.s67);
}
INLINE real totals(const real *s) {
  const real a = add_pairs(add_lanes(s[0], s[1]), add_lanes(s[2], s[3]));
  const real b = add_pairs(add_lanes(s[4], s[5]), add_lanes(s[6], s[7]));
  return (real)(a.lo, b.lo) + (real)(a.hi, b.hi);
}
#else
#define LANE_INDEX ((real)(0, 1, 2, 3))
INLINE real add_lanes(real a, real b) {
  return (real)(a.s0, b.s0, a.s2, b.s2) + (real)(a.s1, b.s1, a.s3, b.s3);
}
INLINE real totals(const real *s) {
  const real a = add_lanes(s[0], s[1]), b = add_lanes(s[2], s[3]);
  return (real)(a.lo, b.lo) + (real)(a.hi, b.hi);
}
#endif

// total returns the sum of the lanes of s.
INLINE double total(real s) {
  UNROLL for (int width = LANES; width > 1; width /= 2) s.lo = s.even + s.odd;
  return s.s0;
}

// row_numbers returns i, i + 1, ..., to compare with a bound.
INLINE real row_numbers(int i) { return LANE_INDEX + (double)i; }

// OpenCL's own prefetch does nothing on PoCL.
#if defined(__clang__) && (defined(__x86_64__) || defined(__aarch64__))
#define PREFETCH(pointer, cache) __builtin_prefetch((const void *)(size_t)(pointer), 0, cache)
#else
#define PREFETCH(pointer, cache)
#endif
#define TO_L1 3
#define TO_L2 2
#endif
