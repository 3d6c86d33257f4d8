/* Sweeps and products with a matrix packed by slices.c, in single precision.

   The matrix is L + D + U + R, where R holds the entries apart. With a diagonal E, the sweeps give
   its symmetric over-relaxation (E + L) E^-1 (E + U), in Eisenstat's form: a backward and a forward
   sweep make up one preconditioned product. `inverse` is E^-1 and `excess` is D - 2E. */
#include <stdint.h>

#define SLICE(array, slice) (*(Singles *)((array) + (int64_t)(slice) * LANES))
#define GATHER(x, j) \
  (Singles) { x[j[0]], x[j[1]], x[j[2]], x[j[3]], x[j[4]], x[j[5]], x[j[6]], x[j[7]] }
/* sum += the product with x of the entries from run `first` of this slice up to run `end` */
#define ADD_RUNS(sum, first, end, x, origin)                                    \
  for (int k = runs[slice * RUNS + first]; k < runs[slice * RUNS + end]; k++) { \
    const unsigned *j = (const unsigned *)columns + (int64_t)k * LANES;         \
    sum += SLICE(values, k) * (GATHER(x, j) - origin);                          \
  }

/* back = (E + U)^-1 right, on the slices from `first` up to `end`. */
HOT void sweep_backward(const int *runs, const int *columns, const float *values,
                        const float *inverse, const float *right, float *back, int first, int end) {
  FLUSH_TO_ZERO;
  for (int slice = end - 1; slice >= first; slice--) {
    Singles sum = {0};
    ADD_RUNS(sum, LATER, APART, back, 0)
    SLICE(back, slice) = SLICE(inverse, slice) * (SLICE(right, slice) - sum);
  }
  RESTORE_MODE;
}

/* forth = (E + L)^-1 (right + (D - 2E + R) back), where `back` may be NULL for zero. */
HOT void sweep_forward(const int *runs, const int *columns, const float *values,
                       const float *inverse, const float *excess, const float *right,
                       const float *back, float *forth, int first, int end) {
  FLUSH_TO_ZERO;
  for (int slice = first; slice < end; slice++) {
    Singles sum = {0}, load = SLICE(right, slice);
    if (back) {
      load += SLICE(excess, slice) * SLICE(back, slice);
      ADD_RUNS(load, APART, RUNS, back, 0)
    }
    ADD_RUNS(sum, EARLIER, LATER, forth, 0)
    SLICE(forth, slice) = SLICE(inverse, slice) * (load - sum);
  }
  RESTORE_MODE;
}

/* out = the product with x of the matrix whose rows sum to `sums`. Differences keep single
   precision from spoiling the small image of a smooth x. */
HOT void sweep_product(const int *runs, const int *columns, const float *values, int slices,
                       const float *sums, const float *x, float *out) {
  FLUSH_TO_ZERO;
  for (int slice = 0; slice < slices; slice++) {
    Singles here = SLICE(x, slice), sum = SLICE(sums, slice) * here;
    ADD_RUNS(sum, EARLIER, RUNS, x, here)
    SLICE(out, slice) = sum;
  }
  RESTORE_MODE;
}

/* One update of a Krylov method, whose direction has the image back + forth. */
HOT void sweep_advance(int slices, const float *diagonal, const float *back, const float *forth,
                       float *residual, float *direction, float *solution, float length,
                       float kept, float gain) {
  FLUSH_TO_ZERO;
  for (int slice = 0; slice < slices; slice++) {
    SLICE(solution, slice) += length * SLICE(back, slice);
    SLICE(residual, slice) -= length * (SLICE(back, slice) + SLICE(forth, slice));
    SLICE(direction, slice) =
        kept * SLICE(direction, slice) + gain * SLICE(diagonal, slice) * SLICE(residual, slice);
  }
  RESTORE_MODE;
}

/* All the products that an iteration of conjugate gradients needs. With the residual r and the
   image q of the direction p, they are r.Er, p.q, r.Eq and q.Eq. */
HOT void sweep_products(int slices, const float *diagonal, const float *back, const float *forth,
                        const float *residual, const float *direction, double *sums) {
  FLUSH_TO_ZERO;
  enum { BATCH = 64 }; /* slices that are summed in single precision */
  for (int n = 0; n < 4; n++) sums[n] = 0;
  for (int first = 0; first < slices; first += BATCH) {
    Singles parts[4] = {{0}};
    for (int slice = first; slice < smaller(first + BATCH, slices); slice++) {
      Singles r = SLICE(residual, slice), q = SLICE(back, slice) + SLICE(forth, slice);
      Singles e = SLICE(diagonal, slice);
      parts[0] += e * r * r, parts[1] += SLICE(direction, slice) * q;
      parts[2] += e * r * q, parts[3] += e * q * q;
    }
    for (int n = 0; n < 4; n++)
      for (int lane = 0; lane < LANES; lane++) sums[n] += parts[n][lane];
  }
  RESTORE_MODE;
}
