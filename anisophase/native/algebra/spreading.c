/* Handing on the nearest source from node to node, in rounds. */
#include <math.h>
#include <stddef.h>

/* The place of a node's source, and its number. The number is 0 until the node is reached. */
typedef struct {
  double x[3], number;
} Source;

static double squared_gap(const double *point, const Source *source, const double *periods) {
  double sum = 0;
  for (int k = 0; k < 3; k++) {
    double gap = fabs(point[k] - source->x[k]);
    if (periods[k] && gap > periods[k] / 2) gap = periods[k] - gap;
    sum += gap * gap;
  }
  return sum;
}

/* Settles ties, whatever the order of a row's columns. */
static int precedes(const Source *a, const Source *b) {
  for (int k = 0; k < 3; k++)
    if (a->x[k] != b->x[k]) return a->x[k] < b->x[k];
  return 0;
}

/* One round. The `open` rows next to the `last` that changed, and those on the `border` to other
   ranks, take their neighbours' nearest source. Lists those that change in `next`, and returns
   their number. `room` holds four numbers for each row. */
int spread_round(int rows, const int *starts, const int *columns, const double *points,
                 const double *periods, int last_count, const int *last, int border_count,
                 const int *border, _Bool *open, double *entries, double *room, int *next) {
  Source *sources = (Source *)entries, *found = (Source *)room;
  int count = 0, changed = 0;
  for (int n = 0; n < last_count; n++)
    for (int k = starts[last[n]]; k < starts[last[n] + 1]; k++)
      if (columns[k] < rows && open[columns[k]]) open[next[count++] = columns[k]] = 0;
  for (int n = 0; n < border_count; n++)
    if (open[border[n]]) open[next[count++] = border[n]] = 0;
  for (int n = 0; n < count; n++) {
    int row = next[n];
    const double *point = points + 3 * (size_t)row;
    const Source *best = sources + row;
    double least = best->number ? squared_gap(point, best, periods) : INFINITY;
    for (int k = starts[row]; k < starts[row + 1]; k++) {
      const Source *source = sources + columns[k];
      if (!source->number) continue;
      double gap = squared_gap(point, source, periods);
      if (gap < least || (gap == least && precedes(source, best))) least = gap, best = source;
    }
    open[row] = 1;
    if (best != sources + row) found[changed] = *best, next[changed++] = row;
  }
  for (int n = 0; n < changed; n++) sources[next[n]] = found[n];
  return changed;
}
