/* Lumps neighbouring nodes of one rank into aggregates, and forms the matrix between those. */
#include <stdint.h>
#include <stdlib.h>

/* Each node of the mask whose neighbours are all free founds an aggregate with them, and the rest
   join a neighbour's. `groups` gets -1 off the mask. Returns the number of aggregates. */
int aggregates_find(int rows, const int *starts, const int *columns, const _Bool *mask,
                    int *groups) {
  int count = 0;
  for (int i = 0; i < rows; i++) groups[i] = -1;
  for (int i = 0; i < rows; i++) {
    int is_free = mask[i] && groups[i] < 0;
    for (int k = starts[i]; is_free && k < starts[i + 1]; k++)
      is_free = columns[k] >= rows || groups[columns[k]] < 0;
    for (int k = starts[i]; is_free && k < starts[i + 1]; k++)
      if (columns[k] < rows && mask[columns[k]]) groups[columns[k]] = count;
    count += is_free;
  }
  /* Those who join are written as -2 - group meanwhile, so that nobody joins by way of them. */
  for (int i = 0; i < rows; i++)
    for (int k = starts[i]; mask[i] && groups[i] == -1 && k < starts[i + 1]; k++)
      if (columns[k] < rows && groups[columns[k]] >= 0) groups[i] = -2 - groups[columns[k]];
  for (int i = 0; i < rows; i++) groups[i] = groups[i] < -1 ? -2 - groups[i] : groups[i];
  return count;
}

/* The rows of P^T (scale M + diag(shift)) P, for M whose rows sum to zero and P constant on each
   aggregate. `numbers` has the global number of each node's aggregate, or -1; this rank's are
   `count` from `first`. The outputs need the room of M. Returns the entries used, or -1. */
int aggregates_matrix(int rows, const int *starts, const int *columns, const double *values,
                      double scale, const double *shift, const int64_t *numbers, int64_t first,
                      int count, int *new_starts, int64_t *new_columns, double *new_values) {
  int *heads = malloc((count + 1) * sizeof *heads), *links = malloc((rows + 1) * sizeof *links);
  int used = -1;
  if (!heads || !links) goto done;
  for (int group = 0; group < count; group++) heads[group] = -1;
  for (int i = rows - 1; i >= 0; i--)
    if (numbers[i] >= 0) links[i] = heads[numbers[i] - first], heads[numbers[i] - first] = i;
  used = new_starts[0] = 0;
  for (int group = 0; group < count; group++) {
    int begin = used++;
    new_columns[begin] = first + group, new_values[begin] = 0;
    for (int i = heads[group]; i >= 0; i = links[i]) {
      new_values[begin] += shift[i];
      for (int k = starts[i]; k < starts[i + 1]; k++) {
        int64_t other = numbers[columns[k]];
        if (other == first + group || values[k] == 0) continue;
        new_values[begin] -= scale * values[k];
        if (other < 0) continue;
        int at = begin + 1;
        while (at < used && new_columns[at] != other) at++;
        if (at == used) new_columns[used] = other, new_values[used++] = 0;
        new_values[at] += scale * values[k];
      }
    }
    for (int k = begin + 1; k < used; k++) { /* PETSc wants ascending columns */
      int64_t column = new_columns[k];
      double value = new_values[k];
      int at = k;
      for (; at > begin && new_columns[at - 1] > column; at--)
        new_columns[at] = new_columns[at - 1], new_values[at] = new_values[at - 1];
      new_columns[at] = column, new_values[at] = value;
    }
    new_starts[group + 1] = used;
  }
done:
  free(heads), free(links);
  return used;
}

/* The sum of x over each aggregate, or with `spread` each aggregate's value in x. */
void aggregates_transfer(int size, const int *groups, float *x, double *sums, _Bool spread) {
  if (spread)
    for (int i = 0; i < size; i++) x[i] = groups[i] < 0 ? 0 : sums[groups[i]];
  else
    for (int i = 0; i < size; i++)
      if (groups[i] >= 0) sums[groups[i]] += x[i];
}
