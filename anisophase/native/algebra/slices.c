/* Packs the rows and columns of a matrix that a mask selects, in sliced ELLPACK format, for ssor.c.

   A row's level is one more than the highest among the rows that precede it and that it is coupled
   to. Rows of one level are independent, so they go side by side in slices of LANES rows, and a
   sweep by slices gives what a sweep row by row would.

   A slice has a run of entries for each of four parts of the matrix: the lower and the upper
   triangle, the couplings between two ranks' late nodes, and the weak entries. All the runs of one
   part are consecutive, so that a sweep reads one stream.

   `turns` holds each node's place in the sweep: -1 off the mask, below `rows` if it is early, and
   else it is late. Late ghosts have LATE_GHOST. */
#include <limits.h>
#include <math.h>
#include <stdlib.h>

enum { LANES = 8, LATE_GHOST = INT_MAX, SHAPES = 4 * 8 * 16 };
enum { LOWER, UPPER, BETWEEN, WEAK, PARTS, OMITTED = PARTS };

#define SLICE(array, slice) (*(Singles *)((array) + (int64_t)(slice) * LANES))

/* A count for each part, in one register. */
typedef uint64_t Counts;
static inline Counts one_in(int part) { return (Counts)1 << 12 * part; }
static inline int count_in(Counts counts, int part) { return counts >> 12 * part & 4095; }

typedef struct {
  int node, level;
  Counts lengths;
} Row;

static inline int smaller(int a, int b) { return a < b ? a : b; }

/* Rows of a like shape share a slice, so that little of it is padding. */
static inline int shape_of(const Row *row) {
  int lower = count_in(row->lengths, LOWER), upper = count_in(row->lengths, UPPER);
  int weak = count_in(row->lengths, WEAK);
  return (smaller(weak / 5, 3) * 8 + smaller(lower / 2, 7)) * 16 + smaller(upper, 15);
}

/* Finds the part of each of the row's entries, without a branch that depends on them. */
static inline Row survey_row(int i, int rows, const int *starts, const int *columns,
                             const double *values, double weak, const int *turns, const int *levels,
                             int8_t *restrict parts, double *cut) {
  int level = 0, turn = turns[i], between = turn < rows ? -1 : LATE_GHOST;
  Counts lengths = 0;
  double outside = 0;
  for (int k = starts[i], end = starts[i + 1]; k < end; k++) {
    int j = columns[k], other = turns[j], is_weak = fabs(values[k]) < weak;
    int is_omitted = (other < 0) | (j == i) | (values[k] == 0);
    int part = (other > turn) + (other == between);
    part += (WEAK - part) & -is_weak;
    part += (OMITTED - part) & -is_omitted;
    int above = levels[j] & -(part == LOWER);
    level = above > level ? above : level;
    parts[k] = part, lengths += one_in(part), outside += (other < 0) * values[k];
  }
  cut[i] = -outside;
  return (Row){i, level + 1, lengths};
}

/* Fills in the node of each slot, or -1 for padding, and where each run starts, in units of LANES
   entries. Both need room for a slice per node. `parts` gets the part of each entry, and `cut`
   minus each row's sum off the mask. Returns the number of slices, with the early ones among them
   in `early`, or -1 when out of memory. */
int slices_order(int rows, const int *starts, const int *columns, const double *values, double weak,
                 int nodes, const int *turns, int count, int8_t *parts, double *cut, int *slots,
                 int *runs, int *early) {
  Row *list = malloc((count + 1) * sizeof *list);
  int *levels = calloc(nodes + 1, sizeof *levels), *next = calloc(count + 2, sizeof *next);
  int *by_shape = malloc((count + 1) * sizeof *by_shape), shapes[SHAPES + 1] = {0};
  int listed = 0, deepest = 0, early_levels = 0, slices = -1;
  if (!list || !levels || !next || !by_shape) goto done;
  for (int late = 0; late < 2; late++) {
    early_levels = deepest;
    for (int i = 0; listed < count && i < rows; i++) {
      if (turns[i] < 0 || (turns[i] >= rows) != late) continue;
      Row row = survey_row(i, rows, starts, columns, values, weak, turns, levels, parts, cut);
      levels[i] = row.level = row.level > early_levels ? row.level : early_levels + 1;
      deepest = row.level > deepest ? row.level : deepest;
      next[row.level]++, shapes[shape_of(&row) + 1]++;
      list[listed++] = row;
    }
  }
  slices = *early = 0;
  for (int level = 1; level <= deepest; level++) {
    int size = next[level];
    next[level] = slices * LANES;
    slices += (size + LANES - 1) / LANES;
    if (level == early_levels) *early = slices;
  }
  for (int shape = 0; shape < SHAPES; shape++) shapes[shape + 1] += shapes[shape];
  for (int n = 0; n < listed; n++) by_shape[shapes[shape_of(list + n)]++] = n;
  for (int slot = 0; slot < slices * LANES; slot++) slots[slot] = -1;
  for (int run = 0; run <= slices * PARTS; run++) runs[run] = 0;
  for (int n = 0; n < listed; n++) {
    const Row *row = list + by_shape[n];
    int slot = next[row->level]++;
    slots[slot] = row->node;
    for (int part = 0; part < PARTS; part++) {
      int *longest = runs + part * slices + slot / LANES + 1, length = count_in(row->lengths, part);
      *longest = length > *longest ? length : *longest;
    }
  }
  for (int run = 0; run < slices * PARTS; run++) runs[run + 1] += runs[run];
done:
  free(list), free(levels), free(next), free(by_shape);
  return slices;
}

/* Fills the slices with `scale` times the entries; `places` has the slot of each node. The entries
   need room for a further row of LANES, which takes all that is omitted. */
HOT void slices_fill(const int *starts, const int *columns, const double *values, double scale,
                     const int8_t *parts, const int *places, int slices, const int *slots,
                     const int *runs, int *packed_columns, float *packed_values) {
  for (int slice = 0; slice < slices; slice++) {
    int64_t first[PARTS + 1] = {[OMITTED] = runs[slices * PARTS]};
    for (int part = 0; part < PARTS; part++) {
      first[part] = runs[part * slices + slice];
      for (int64_t k = first[part]; k < runs[part * slices + slice + 1]; k++)
        SLICE(packed_values, k) = (Singles){0},
        SLICE(packed_columns, k) = (Singles)((Masks){0} + slice * LANES);
    }
    for (int lane = 0, slot = slice * LANES; lane < LANES && slots[slot] >= 0; lane++, slot++) {
      if (slice + 2 < slices && slots[slot + 2 * LANES] >= 0) {
        int ahead = starts[slots[slot + 2 * LANES]];
        __builtin_prefetch(columns + ahead), __builtin_prefetch(columns + ahead + 12);
        __builtin_prefetch(values + ahead), __builtin_prefetch(values + ahead + 8);
        __builtin_prefetch(values + ahead + 16), __builtin_prefetch(parts + ahead);
      }
      Counts filled = 0;
      for (int k = starts[slots[slot]], end = starts[slots[slot] + 1]; k < end; k++) {
        int64_t at = (first[parts[k]] + count_in(filled, parts[k])) * LANES + lane;
        filled = (filled + one_in(parts[k])) & (one_in(OMITTED) - 1);
        packed_columns[at ^ SWAPS_PAIRS] = places[columns[k]];
        packed_values[at] = scale * values[k];
      }
    }
  }
}
