/* Assembly into the rows of a P1 matrix that one rank owns, a batch of cells at a time. */
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { BATCH_CELLS = 32 };

/* FFCx's kernel as native/cell_forms.py wraps it. Each array has a column per cell. */
typedef void (*Batch)(double (*entries)[BATCH_CELLS], const double (*fields)[BATCH_CELLS],
                      const double (*rotation)[BATCH_CELLS], const double *constants,
                      const double (*points)[BATCH_CELLS]);

typedef struct {
  Batch kernel;
  const double *constants, *points, *rotations;
  const int *cell_points, *cells, *starts, *grains;
  const uint16_t *slots;
  int rows;
} Assembly;

/* Cells that wait to be added to `values`, each times its sign. */
typedef struct {
  double fields[8][BATCH_CELLS], rotation[9][BATCH_CELLS], points[12][BATCH_CELLS];
  double signs[BATCH_CELLS], *values;
  int64_t cells[BATCH_CELLS];
  int count;
} Queue;

#define INLINE static inline __attribute__((always_inline))

/* Columns beyond `count` hold earlier cells or zeros, and their entries are not used. */
INLINE void add_queued(const Assembly *a, int corners, Queue *queue) {
  double entries[16][BATCH_CELLS];
  a->kernel(entries, (const double(*)[BATCH_CELLS])queue->fields,
            (const double(*)[BATCH_CELLS])queue->rotation, a->constants,
            (const double(*)[BATCH_CELLS])queue->points);
  for (int n = 0; n < queue->count; n++)
    for (int i = 0; i < corners; i++) {
      int64_t corner = queue->cells[n] * corners + i;
      if (a->cells[corner] >= a->rows) continue;
      double *row = queue->values + a->starts[a->cells[corner]], sign = queue->signs[n];
      const uint16_t *slots = a->slots + corner * corners;
      for (int j = 0; j < corners; j++) row[slots[j]] += sign * entries[i * corners + j][n];
    }
  queue->count = 0;
}

/* The caller has filled in the fields of column `count`. */
INLINE void enqueue(const Assembly *a, int corners, Queue *queue, int64_t c, int grain,
                    double sign) {
  int n = queue->count++, size = (corners - 1) * (corners - 1);
  for (int k = 0; a->grains && k < size; k++) queue->rotation[k][n] = a->rotations[grain * size + k];
  queue->cells[n] = c, queue->signs[n] = sign;
  for (int i = 0; i < corners; i++) {
    const double *point = a->points + 3 * (int64_t)a->cell_points[c * corners + i];
    for (int axis = 0; axis < 3; axis++) queue->points[3 * i + axis][n] = point[axis];
  }
  if (queue->count == BATCH_CELLS) add_queued(a, corners, queue);
}

INLINE void assemble(const Assembly *a, int corners, int64_t cell_count, const double *u,
                     const double *v, const int8_t *at_nodes, int *phases, double *bulk,
                     double *values) {
  Queue band = {.values = values}, pure = {.values = bulk};
  int64_t entries = a->starts[a->rows];
  memset(values, 0, entries * sizeof *values);
  for (int64_t c = 0; c < cell_count; c++) {
    const int *nodes = a->cells + c * corners;
    int sum = 0, grain = 0;
    for (int i = 0; i < corners; i++) sum += at_nodes[nodes[i]];
    for (int i = 0; a->grains && i < corners; i++)
      grain = a->grains[nodes[i]] > grain ? a->grains[nodes[i]] : grain;
    int phase = ((sum == corners) - (sum == -corners)) * (grain + 1);
    for (int sign = -1; phase != phases[c] && sign <= 1; sign += 2) {
      int kept = sign < 0 ? phases[c] : phase;
      for (int i = 0; kept && i < 2 * corners; i++) pure.fields[i][pure.count] = kept > 0 ? 1 : -1;
      if (kept) enqueue(a, corners, &pure, c, abs(kept) - 1, sign);
    }
    phases[c] = phase;
    if (phase) continue;
    for (int i = 0; i < corners; i++) band.fields[i][band.count] = u[nodes[i]];
    for (int i = 0; v && i < corners; i++) band.fields[corners + i][band.count] = v[nodes[i]];
    enqueue(a, corners, &band, c, grain, 1);
  }
  add_queued(a, corners, &band), add_queued(a, corners, &pure);
  for (int64_t k = 0; k < entries; k++) values[k] += bulk[k];
}

/* Assembles a form of u, or of u and v. Cells on which they are constant +1 or -1 are kept
   summed in `bulk`, with that sign times one more than their grain in `phases`; only the others
   are evaluated at every call. `at_nodes` is room for the phase of each node. Unless `grains` is
   null, a cell has the rotation of the highest one at its corners. */
void sparse_assemble(uintptr_t kernel, const double *constants, const double *points,
                     const int *cell_points, int64_t cell_count, int corners, const int *cells,
                     int rows, const int *starts, const uint16_t *slots, int nodes, const double *u,
                     const double *v, const int *grains, const double *rotations, int8_t *at_nodes,
                     int *phases, double *bulk, double *values) {
  Assembly a = {(Batch)kernel, constants, points, rotations, cell_points,
                cells, starts, grains, slots, rows};
  for (int i = 0; i < nodes; i++) at_nodes[i] = (u[i] == 1) - (u[i] == -1);
  for (int i = 0; v && i < nodes; i++) at_nodes[i] *= v[i] == u[i];
  if (corners == 3)
    assemble(&a, 3, cell_count, u, v, at_nodes, phases, bulk, values);
  else
    assemble(&a, 4, cell_count, u, v, at_nodes, phases, bulk, values);
}
