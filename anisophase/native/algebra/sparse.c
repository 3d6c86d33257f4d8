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

/* y = (M + diag(shift)) x, for an M whose rows sum to zero. Differences make it exact on
   constants. `shift` may be NULL. */
void sparse_apply(int rows, const int *starts, const int *columns, const double *values,
                  const double *shift, const double *x, double *y) {
  for (int i = 0; i < rows; i++) {
    double here = x[i], sum = shift ? shift[i] * here : 0;
    for (int k = starts[i]; k < starts[i + 1]; k++) sum += values[k] * (x[columns[k]] - here);
    y[i] = sum;
  }
}

/* These rows' share of x.M x for a symmetric matrix whose rows sum to zero. */
double sparse_square(int rows, const int *starts, const int *columns, const double *values,
                     const double *x) {
  double total = 0;
  for (int i = 0; i < rows; i++) {
    double sum = 0, here = x[i];
    for (int k = starts[i]; k < starts[i + 1]; k++)
      sum += values[k] * (x[columns[k]] - here) * (x[columns[k]] - here);
    total -= sum / 2;
  }
  return total;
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
