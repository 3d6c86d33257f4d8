/* Sweeps and products with a matrix packed by slices.c, in single precision.

   The matrix is L + D + U + R, where R holds the entries between ranks. With a diagonal E, the
   sweeps give its symmetric over-relaxation (E + L) E^-1 (E + U), in Eisenstat's form: a backward
   and a forward sweep make up one preconditioned product. They leave out the weak entries. */
#include <stdint.h>
#include <string.h>

/* The rows of `work`, as in ssor.py. INVERSE is E^-1, and EXCESS is D/E - 2. */
enum { INVERSE, EXCESS, BACK, FORTH, RESIDUAL, DIRECTION, SOLUTION };

#define WORK(row) SLICE(work + row * stride, slice)
#define EACH_IN(part) \
  for (int64_t k = runs[part * slices + slice], end = runs[part * slices + slice + 1]; k < end; k++)
/* Loads limit the speed, so the columns come in pairs. */
#define ADD_PRODUCT(sum, x, origin)                                                    \
  {                                                                                    \
    uint64_t j[LANES / 2];                                                             \
    for (int n = 0; n < LANES / 2; n++) memcpy(j + n, columns + k * LANES + 2 * n, 8); \
    Singles at = {x[(uint32_t)j[0]], x[j[0] >> 32], x[(uint32_t)j[1]], x[j[1] >> 32],  \
                  x[(uint32_t)j[2]], x[j[2] >> 32], x[(uint32_t)j[3]], x[j[3] >> 32]}; \
    sum += SLICE(values, k) * (at - origin);                                           \
  }

/* Starts an iteration for `right` on the slices from `first` up to `end`. */
HOT void ssor_start(int slices, const int *runs, const int *columns, const float *values,
                    float *work, int64_t stride, int first, int end, const float *right) {
  FLUSH_TO_ZERO;
  const float *forth = work + FORTH * stride;
  for (int slice = first; slice < end; slice++) {
    Singles sum = SLICE(right, slice);
    EACH_IN(LOWER) ADD_PRODUCT(sum, forth, 0)
    WORK(FORTH) = -WORK(INVERSE) * sum;
    WORK(BACK) = WORK(RESIDUAL) = WORK(DIRECTION) = WORK(SOLUTION) = (Singles){0};
  }
  RESTORE_MODE;
}

/* Takes the last direction's image, back + forth, off the residual, and goes along the next one,
   kept * direction + gain * residual. Then back = (E + U)^-1 E direction. */
HOT void ssor_backward(int slices, const int *runs, const int *columns, const float *values,
                       float *work, int64_t stride, int first, int end, float kept, float gain) {
  FLUSH_TO_ZERO;
  const float *back = work + BACK * stride;
  for (int slice = end - 1; slice >= first; slice--) {
    Singles sum = {0}, residual = WORK(RESIDUAL) - WORK(BACK) - WORK(FORTH);
    Singles direction = kept * WORK(DIRECTION) + gain * residual;
    for (int64_t k = runs[UPPER * slices + slice + 1] - 1; k >= runs[UPPER * slices + slice]; k--)
      ADD_PRODUCT(sum, back, 0)
    WORK(RESIDUAL) = residual, WORK(DIRECTION) = direction;
    WORK(SOLUTION) += WORK(BACK) = direction - WORK(INVERSE) * sum;
  }
  RESTORE_MODE;
}

/* forth = (E + L)^-1 (E direction + (D - 2E + R) back). */
HOT void ssor_forward(int slices, const int *runs, const int *columns, const float *values,
                      float *work, int64_t stride, int first, int end) {
  FLUSH_TO_ZERO;
  const float *back = work + BACK * stride, *forth = work + FORTH * stride;
  for (int slice = first; slice < end; slice++) {
    Singles sum = {0};
    EACH_IN(BETWEEN) ADD_PRODUCT(sum, back, 0)
    sum = -sum;
    EACH_IN(LOWER) ADD_PRODUCT(sum, forth, 0)
    WORK(FORTH) = WORK(DIRECTION) + WORK(EXCESS) * WORK(BACK) - WORK(INVERSE) * sum;
  }
  RESTORE_MODE;
}

/* out = the product with x of the whole matrix, whose rows sum to `sums`. Differences keep single
   precision from spoiling the small image of a smooth x. */
HOT void ssor_product(int slices, const int *runs, const int *columns, const float *values,
                      const float *sums, const float *x, float *out) {
  FLUSH_TO_ZERO;
  for (int slice = 0; slice < slices; slice++) {
    Singles here = SLICE(x, slice), sum = SLICE(sums, slice) * here;
    EACH_IN(LOWER) ADD_PRODUCT(sum, x, here)
    EACH_IN(UPPER) ADD_PRODUCT(sum, x, here)
    EACH_IN(BETWEEN) ADD_PRODUCT(sum, x, here)
    EACH_IN(WEAK) ADD_PRODUCT(sum, x, here)
    SLICE(out, slice) = sum;
  }
  RESTORE_MODE;
}

/* By slot, the sum of the weak entries, and that of the sizes of those between ranks. */
void ssor_left_out(int slices, const int *runs, const float *values, float *weak, float *between) {
  for (int slice = 0; slice < slices; slice++) {
    SLICE(weak, slice) = SLICE(between, slice) = (Singles){0};
    EACH_IN(WEAK) SLICE(weak, slice) += SLICE(values, k);
    EACH_IN(BETWEEN) SLICE(between, slice) += (Singles)((Masks)SLICE(values, k) & INT32_MAX);
  }
}
