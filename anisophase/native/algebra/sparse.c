/* The pattern of, and products with, the rows of a P1 matrix that one rank owns. */
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* Fills the ascending columns of each row, and for each cell the place within its row of each
   entry of the element matrix. `columns` must have room for an upper bound; returns the number
   used, or -1 when out of memory or room. */
int64_t sparse_pattern(int rows, int nodes, int64_t cell_count, int corners, const int *cells,
                       int *starts, int *columns, int64_t room, uint16_t *slots) {
  int64_t *first = calloc(rows + 2, sizeof *first), used = 0;
  uint32_t *touching = malloc((cell_count * corners + 1) * sizeof *touching);
  int *seen = malloc((nodes + 1) * sizeof *seen), *place = malloc((nodes + 1) * sizeof *place);
  if (!first || !touching || !seen || !place || cell_count >= 1 << 30) {
    used = -1;
    goto done;
  }
  for (int64_t k = 0; k < cell_count * corners; k++)
    if (cells[k] < rows) first[cells[k] + 2]++;
  for (int i = 0; i < rows; i++) first[i + 2] += first[i + 1];
  for (int64_t c = 0; c < cell_count; c++)
    for (int a = 0; a < corners; a++)
      if (cells[c * corners + a] < rows) touching[first[cells[c * corners + a] + 1]++] = 4 * c + a;
  memset(seen, -1, nodes * sizeof *seen);
  starts[0] = 0;
  for (int i = 0; i < rows; i++) {
    for (int64_t t = first[i]; t < first[i + 1]; t++)
      for (int b = 0; b < corners; b++) {
        int j = cells[(int64_t)(touching[t] / 4) * corners + b];
        if (seen[j] == i) continue;
        if (used == room) {
          used = -1;
          goto done;
        }
        seen[j] = i;
        int64_t k = used++;
        for (; k > starts[i] && columns[k - 1] > j; k--) columns[k] = columns[k - 1];
        columns[k] = j;
      }
    starts[i + 1] = used;
    for (int k = starts[i]; k < used; k++) place[columns[k]] = k - starts[i];
    for (int64_t t = first[i]; t < first[i + 1]; t++) {
      int64_t corner = (int64_t)(touching[t] / 4) * corners;
      for (int b = 0; b < corners; b++)
        slots[(corner + touching[t] % 4) * corners + b] = place[cells[corner + b]];
    }
  }
done:
  free(first), free(touching), free(seen), free(place);
  return used;
}

/* The sum of values[k] (x[columns[k]] - here)^power, for a power of 1 or 2. */
INLINE double sum_of_differences(int length, const int *columns, const double *values,
                                 const double *x, double here, int power) {
  double even = 0, odd = 0; /* two sums, so that each addition need not wait for the last */
  int k = 0;
  for (; k + 1 < length; k += 2) {
    double first = x[columns[k]] - here, second = x[columns[k + 1]] - here;
    even += values[k] * (power == 2 ? first * first : first);
    odd += values[k + 1] * (power == 2 ? second * second : second);
  }
  if (k < length) {
    double last = x[columns[k]] - here;
    even += values[k] * (power == 2 ? last * last : last);
  }
  return even + odd;
}

/* The same for row i. Nearly all rows of a bisected planar mesh have 5 or 9 entries, and a fixed
   length unrolls the loop. */
INLINE double row_sum(int i, const int *starts, const int *columns, const double *values,
                      const double *x, int power) {
  int length = starts[i + 1] - starts[i];
  columns += starts[i], values += starts[i];
  return length == 5   ? sum_of_differences(5, columns, values, x, x[i], power)
         : length == 9 ? sum_of_differences(9, columns, values, x, x[i], power)
                       : sum_of_differences(length, columns, values, x, x[i], power);
}

/* y = (M + diag(shift)) x, for an M whose rows sum to zero. Differences make it exact on
   constants. `shift` may be NULL. */
HOT void sparse_apply(int rows, const int *starts, const int *columns, const double *values,
                      const double *shift, const double *x, double *restrict y) {
  for (int i = 0; i < rows; i++)
    y[i] = row_sum(i, starts, columns, values, x, 1) + (shift ? shift[i] * x[i] : 0);
}

/* These rows' share of x.M x for a symmetric matrix whose rows sum to zero. */
HOT double sparse_square(int rows, const int *starts, const int *columns, const double *values,
                         const double *x) {
  double total = 0;
  for (int i = 0; i < rows; i++) total -= row_sum(i, starts, columns, values, x, 2);
  return total / 2;
}

/* The number of masked rows, and the sums over them of the diagonal and of `shift`. `places` has
   the place of each row's diagonal among the `values`. */
void sparse_trace(int rows, const int64_t *places, const double *values, const double *shift,
                  const _Bool *mask, double *sums) {
  double count = 0, trace = 0, shifted = 0;
  for (int i = next_flag(mask, 0, rows); i < rows; i = next_flag(mask, i + 1, rows))
    count++, trace += values[places[i]], shifted += shift[i];
  sums[0] = count, sums[1] = trace, sums[2] = shifted;
}

/* Flags the rows that have a flagged column. */
void sparse_widen(int rows, const int *starts, const int *columns, const _Bool *flags,
                  _Bool *wider) {
  for (int i = 0; i < rows; i++) {
    int any = flags[i];
    for (int k = starts[i]; !flags[i] && k < starts[i + 1]; k++) any |= flags[columns[k]];
    wider[i] = any;
  }
}
