/* The vector updates of generalized conjugate residuals, each in one pass. */
#include <math.h>
#include <stdint.h>

enum { GCR_BLOCK = 1024 }; /* entries that stay in the cache, and are summed in single precision */

/* The products of the first `kept` rows of `images` with the next row, over their `squares`. */
HOT void gcr_overlaps(int size, int kept, const float *images, const double *squares,
                      double *overlaps) {
  const float *image = images + (int64_t)kept * size;
  for (int k = 0; k < kept; k++) overlaps[k] = 0;
  for (int first = 0; first < size; first += GCR_BLOCK) {
    int end = first + GCR_BLOCK < size ? first + GCR_BLOCK : size;
    for (int k = 0; k < kept; k++) {
      const float *earlier = images + (int64_t)k * size;
      float product = 0;
#pragma omp simd reduction(+ : product) simdlen(32)
      for (int i = first; i < end; i++) product += earlier[i] * image[i];
      overlaps[k] += product / squares[k];
    }
  }
}

/* Takes `overlaps` times the first `kept` rows of `images` off the next row. `sums` gets its
   products with itself and with the residual. */
HOT void gcr_orthogonalize(int size, int kept, const double *overlaps, float *images,
                           const float *residual, double *sums) {
  float *restrict image = images + (int64_t)kept * size;
  sums[0] = sums[1] = 0;
  for (int first = 0; first < size; first += GCR_BLOCK) {
    int end = first + GCR_BLOCK < size ? first + GCR_BLOCK : size;
    for (int k = 0; k < kept; k++) {
      const float overlap = overlaps[k], *earlier = images + (int64_t)k * size;
      for (int i = first; i < end; i++) image[i] -= overlap * earlier[i];
    }
    float square = 0, slope = 0;
#pragma omp simd reduction(+ : square, slope)
    for (int i = first; i < end; i++) square += image[i] * image[i], slope += image[i] * residual[i];
    sums[0] += square, sums[1] += slope;
  }
}

/* residual -= length * image. Returns its largest entry, times `weights`. */
HOT float gcr_advance(int size, float length, const float *image, const float *weights,
                      float *residual) {
  float largest = 0;
#pragma omp simd reduction(max : largest)
  for (int i = 0; i < size; i++) {
    float entry = fabsf((residual[i] -= length * image[i]) * weights[i]);
    largest = entry > largest ? entry : largest;
  }
  return largest;
}

/* sum += factor * x, which keeps what single precision would round away. */
HOT void gcr_accumulate(int size, double factor, const float *x, double *sum) {
  for (int i = 0; i < size; i++) sum[i] += factor * x[i];
}
