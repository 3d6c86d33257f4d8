/* Packs the rows and columns of a matrix that a mask selects, for the sweeps of sweeps.c.

   A row's level is one more than the highest among the rows that precede it and that it is coupled
   to. Rows of one level are independent, so they go side by side in slices of LANES rows, and a
   sweep by slices gives what a sweep row by row would. Each slice has three runs of entries: those
   of earlier nodes, those of later nodes, and those of another rank's late nodes.

   `turns` holds each node's place in the sweep: -1 off the mask, below `rows` if it is early, and
   else it is late. Late ghosts have LATE_GHOST. */
#include <limits.h>
#include <math.h>
#include <stdlib.h>

enum { LANES = 8, LATE_GHOST = INT_MAX, SHAPES = 16 * 32 };
enum { EARLIER, LATER, APART, RUNS };

typedef struct {
  int node, level, lengths[RUNS];
} Row;

static inline int smaller(int a, int b) { return a < b ? a : b; }

/* Rows of a like shape share a slice, so that little of it is padding. */
static inline int shape_of(const Row *row) {
  return smaller(row->lengths[EARLIER] / 2, 15) * 32 + smaller(row->lengths[LATER], 31);
}

static inline Row survey_row(int i, int rows, const int *starts, const int *columns,
                             const double *values, const int *turns, const int *levels) {
  int level = 0, earlier = 0, later = 0, apart = 0, turn = turns[i];
  for (int k = starts[i]; k < starts[i + 1]; k++) {
    int j = columns[k], counts = values[k] != 0;
    int precedes = counts & ((unsigned)turns[j] < (unsigned)turn), above = precedes * levels[j];
    earlier += precedes, later += counts & (turns[j] > turn);
    level = above > level ? above : level;
  }
  for (int k = starts[i]; turn >= rows && k < starts[i + 1]; k++)
    apart += values[k] != 0 && turns[columns[k]] == LATE_GHOST;
  return (Row){i, level + 1, {earlier, later - apart, apart}};
}

/* Fills in the node of each slot, or -1 for padding, and where each slice's runs start, in units
   of LANES entries. Both need room for a slice per node. Returns the number of slices, with the
   early ones among them in `early`, or -1 when out of memory. */
int slices_order(int rows, const int *starts, const int *columns, const double *values, int nodes,
                 const int *turns, int count, int *slots, int *runs, int *early) {
  Row *list = malloc((count + 1) * sizeof *list);
  int *levels = calloc(nodes + 1, sizeof *levels), *next = calloc(count + 2, sizeof *next);
  int *by_shape = malloc((count + 1) * sizeof *by_shape), shapes[SHAPES + 1] = {0};
  int listed = 0, deepest = 0, early_levels = 0, slices = -1;
  if (!list || !levels || !next || !by_shape) goto done;
  for (int late = 0; late < 2; late++) {
    early_levels = deepest;
    for (int i = 0; i < rows; i++) {
      if (turns[i] < 0 || (turns[i] >= rows) != late) continue;
      Row row = survey_row(i, rows, starts, columns, values, turns, levels);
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
  for (int run = 0; run <= slices * RUNS; run++) runs[run] = 0;
  for (int n = 0; n < listed; n++) {
    const Row *row = list + by_shape[n];
    int slot = next[row->level]++, *longest = runs + slot / LANES * RUNS + 1;
    slots[slot] = row->node;
    for (int run = 0; run < RUNS; run++)
      longest[run] = row->lengths[run] > longest[run] ? row->lengths[run] : longest[run];
  }
  for (int run = 0; run < slices * RUNS; run++) runs[run + 1] += runs[run];
done:
  free(list), free(levels), free(next), free(by_shape);
  return slices;
}

/* Fills the slices with `scale` times the entries; `places` has the slot of each node. By slot,
   `cut` gets minus the sum of the row's entries off the mask, and `dropped` the size of those
   apart. The entries need room for one more, which takes all that is left out. */
void slices_fill(int rows, const int *starts, const int *columns, const double *values,
                 double scale, const int *turns, const int *places, int slices, const int *slots,
                 const int *runs, int *packed_columns, float *packed_values, float *cut,
                 float *dropped) {
  int64_t waste = (int64_t)runs[slices * RUNS] * LANES;
  for (int slice = 0; slice < slices; slice++) {
    const int *run = runs + slice * RUNS;
    for (int64_t at = (int64_t)run[0] * LANES; at < (int64_t)run[RUNS] * LANES; at += LANES)
      for (int lane = 0; lane < LANES; lane++)
        packed_columns[at + lane] = slice * LANES + lane, packed_values[at + lane] = 0;
    for (int lane = 0; lane < LANES; lane++) {
      int slot = slice * LANES + lane, i = slots[slot];
      if (slice + 1 < slices && slots[slot + LANES] >= 0) {
        int first = starts[slots[slot + LANES]];
        __builtin_prefetch(columns + first), __builtin_prefetch(columns + first + 16);
        __builtin_prefetch(values + first), __builtin_prefetch(values + first + 8);
      }
      cut[slot] = dropped[slot] = 0;
      if (i < 0) continue;
      int64_t earlier = (int64_t)run[EARLIER] * LANES + lane;
      int64_t later = (int64_t)run[LATER] * LANES + lane;
      int64_t apart = (int64_t)run[APART] * LANES + lane;
      int turn = turns[i];
      double outside = 0;
      for (int k = starts[i]; k < starts[i + 1]; k++) {
        int j = columns[k], other = turns[j], counts = values[k] != 0;
        int64_t precedes = counts & ((unsigned)other < (unsigned)turn);
        int64_t follows = counts & (other > turn);
        int64_t at = waste + (-precedes & (earlier - waste)) + (-follows & (later - waste));
        if (turn >= rows && follows && other == LATE_GHOST) {
          at = apart, apart += LANES, follows = 0;
          dropped[slot] += fabs(scale * values[k]);
        }
        earlier += precedes * LANES, later += follows * LANES;
        packed_columns[at] = places[j], packed_values[at] = scale * values[k];
        outside += (other < 0) * values[k];
      }
      cut[slot] = -scale * outside;
    }
  }
}
