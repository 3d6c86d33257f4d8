/* Handing on the nearest source from node to node, a layer of neighbours at a time. */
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

/* Reaches the `open` rows that are next to the `last` layer, or on the `border` and next to a ghost
   that is reached. Lists them in `next`, closes them, and returns their number. `room` holds four
   numbers for each row. */
int spread_layer(int rows, const int *starts, const int *columns, const double *points,
                 const double *periods, int last_count, const int *last, int border_count,
                 const int *border, _Bool *open, double *entries, double *room, int *next) {
  Source *sources = (Source *)entries, *found = (Source *)room;
  int count = 0;
  for (int n = 0; n < last_count; n++)
    for (int k = starts[last[n]]; k < starts[last[n] + 1]; k++)
      if (columns[k] < rows && open[columns[k]]) open[next[count++] = columns[k]] = 0;
  for (int n = 0; n < border_count; n++)
    for (int row = border[n], k = starts[row]; open[row] && k < starts[row + 1]; k++)
      if (sources[columns[k]].number) open[next[count++] = row] = 0;
  for (int n = 0; n < count; n++) {
    double least = INFINITY;
    for (int k = starts[next[n]]; k < starts[next[n] + 1]; k++) {
      const Source *source = sources + columns[k];
      if (!source->number) continue;
      double gap = squared_gap(points + 3 * (size_t)next[n], source, periods);
      if (gap < least || (gap == least && precedes(source, found + n)))
        least = gap, found[n] = *source;
    }
  }
  for (int n = 0; n < count; n++) sources[next[n]] = found[n];
  return count;
}
