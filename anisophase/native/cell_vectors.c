/* Assembly of COUNT linear forms at once, a batch of cells at a time, by one of FFCx's kernels.
   cell_forms.py puts the kernel before this text, and defines KERNEL, CORNERS, TURN and COUNT. */

enum { BATCH_CELLS = 32, ENTRIES = CORNERS * COUNT, FIELDS = TURN + CORNERS };

/* Each array has a column per cell, so that the compiler can put a cell in each lane. */
FOR_EACH_PROCESSOR static void batch(double (*restrict entries)[BATCH_CELLS],
                                     const double (*restrict fields)[BATCH_CELLS],
                                     const double *restrict constants,
                                     const double (*restrict points)[BATCH_CELLS]) {
  for (int cell = 0; cell < BATCH_CELLS; cell++) {
    double element[ENTRIES] = {0}, u[FIELDS], x[3 * CORNERS];
    for (int i = 0; i < FIELDS; i++) u[i] = fields[i][cell];
    for (int i = 0; i < 3 * CORNERS; i++) x[i] = points[i][cell];
    KERNEL(element, u, constants, x, NULL, NULL, NULL);
    for (int k = 0; k < ENTRIES; k++) entries[k][cell] = element[k];
  }
}

/* `sums` has a row of COUNT for each node, ghosts too. A cell has the rotation of the highest grain
   at its corners. */
void add_to_corners(const double *constants, const double *points, const int *cell_points,
                    int64_t cell_count, const int *cells, const double *u, const int *grains,
                    const double *rotations, double *sums) {
  double entries[ENTRIES][BATCH_CELLS], fields[FIELDS][BATCH_CELLS] = {0};
  double corners[3 * CORNERS][BATCH_CELLS] = {0};
  for (int64_t first = 0; first < cell_count; first += BATCH_CELLS) {
    int count = cell_count - first < BATCH_CELLS ? cell_count - first : BATCH_CELLS;
    const int *nodes = cells + first * CORNERS, *places = cell_points + first * CORNERS;
    for (int n = 0; n < count; n++) {
      int grain = 0;
      for (int i = 0; i < CORNERS; i++) {
        int node = nodes[n * CORNERS + i];
        const double *point = points + 3 * (int64_t)places[n * CORNERS + i];
        for (int axis = 0; axis < CORNERS - 1; axis++) corners[3 * i + axis][n] = point[axis];
        fields[TURN + i][n] = u[node];
        if (TURN && grains[node] > grain) grain = grains[node];
      }
      for (int k = 0; k < TURN; k++) fields[k][n] = rotations[grain * TURN + k];
    }
    batch(entries, (const double(*)[BATCH_CELLS])fields, constants,
          (const double(*)[BATCH_CELLS])corners);
    for (int n = 0; n < count; n++)
      for (int i = 0; i < CORNERS; i++)
        for (int k = 0; k < COUNT; k++)
          sums[(int64_t)nodes[n * CORNERS + i] * COUNT + k] += entries[i * COUNT + k][n];
  }
}
