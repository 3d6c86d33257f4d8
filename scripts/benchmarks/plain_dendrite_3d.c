/* The thin-interface dendrite of Karma and Rappel in 3d, by finite differences for the phase p on a
   uniform grid and forward Euler. It keeps the part x >= y >= z >= 0 of a cube, by symmetry.
   Lengths are in the band's thickness W, and times in its relaxation time.

   cc -O3 -march=native -ffast-math plain_dendrite_3d.c -o plain_dendrite_3d -lm
   ./plain_dendrite_3d UNDERCOOLING ANISOTROPY W/d0 CELLS SIDE/d0 END*D/d0^2 SEED/d0

   Prints the tip's distance in d0 at the end, and its mean speed over the last quarter in D/d0. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

typedef float *restrict Grid; /* by x, y and z, with one layer of images beyond each side */

static int cells;
static long strides[3];

static long at(int x, int y, int z) { return (x + 1) * strides[0] + (y + 1) * strides[1] + z + 1; }

static int folded(int i) { return i < 0 ? -i : i > cells ? 2 * cells - i : i; }

/* The kept node of which another is an image. */
static long original(int x, int y, int z) {
  x = folded(x), y = folded(y), z = folded(z);
  int most = fmax(x, fmax(y, z)), least = fmin(x, fmin(y, z));
  return at(most, x + y + z - most - least, least);
}

/* Lists the nodes that are not kept but that a stencil reaches, each with its original. */
static long list_images(long *pairs) {
  long count = 0;
  for (int x = -1; x <= cells + 1; x++)
    for (int y = -1; y <= fmin(x + 2, cells + 1); y++)
      for (int z = -1; z <= fmin(y + 2, cells + 1); z++)
        if (original(x, y, z) != at(x, y, z)) {
          if (pairs) pairs[2 * count] = at(x, y, z), pairs[2 * count + 1] = original(x, y, z);
          count++;
        }
  return count;
}

/* On the face between the nodes i and i + across: the derivative of a(n)^2 |grad p|^2 / 2 in the
   slope across it, times the spacing. */
static inline __attribute__((always_inline)) float flux(const float *p, long i, long across,
                                                        long first, long second, float e) {
  long j = i + across;
  float x = p[j] - p[i], y = (p[i + first] - p[i - first] + p[j + first] - p[j - first]) / 4;
  float z = (p[i + second] - p[i - second] + p[j + second] - p[j - second]) / 4;
  float inverse = 1 / (x * x + y * y + z * z + 1e-18f);
  float xx = x * x * inverse, yy = y * y * inverse, zz = z * z * inverse;
  float quartic = xx * xx + yy * yy + zz * zz, a = 1 - 3 * e + 4 * e * quartic;
  return a * x * (a + 16 * e * (xx - quartic));
}

typedef struct { float strength, lambda, diffusivity, spacing, step; } Constants;

static void advance_row(Constants c, long start, int length, Grid p, Grid w, Grid next_p,
                        Grid next_w) {
  long a = strides[0], b = strides[1];
  float e = c.strength, per_area = 1 / (c.spacing * c.spacing);
#pragma GCC ivdep
  for (long i = start; i < start + length; i++) {
    float x = p[i + a] - p[i - a], y = p[i + b] - p[i - b], z = p[i + 1] - p[i - 1];
    float inverse = 1 / (x * x + y * y + z * z + 1e-18f);
    x *= x * inverse, y *= y * inverse, z *= z * inverse;
    float gamma = 1 - 3 * e + 4 * e * (x * x + y * y + z * z), bell = 1 - p[i] * p[i];
    float spread = flux(p, i, a, b, 1, e) - flux(p, i - a, a, b, 1, e) + flux(p, i, b, a, 1, e) -
                   flux(p, i - b, b, a, 1, e) + flux(p, i, 1, a, b, e) - flux(p, i - 1, 1, a, b, e);
    float force = spread * per_area + (p[i] - c.lambda * w[i] * bell) * bell;
    float around = w[i + a] + w[i - a] + w[i + b] + w[i - b] + w[i + 1] + w[i - 1];
    float change = c.step * force / (gamma * gamma);
    next_p[i] = p[i] + change;
    next_w[i] = w[i] + c.step * c.diffusivity * per_area * (around - 6 * w[i]) + change / 2;
  }
}

static void advance_melt(Constants c, long start, int length, Grid w, Grid next_w) {
  long a = strides[0], b = strides[1];
  float share = c.step * c.diffusivity / (c.spacing * c.spacing);
  for (long i = start; i < start + length; i++) {
    float around = w[i + a] + w[i - a] + w[i + b] + w[i - b] + w[i + 1] + w[i - 1];
    next_w[i] = w[i] + share * (around - 6 * w[i]);
  }
}

/* In cells. The inverse of the profile is linear across the front. */
static double tip_of(Grid p) {
  int x = cells - 1;
  while (x > 0 && p[at(x, 0, 0)] < 0) x--;
  double inside = atanh(p[at(x, 0, 0)]), outside = atanh(p[at(x + 1, 0, 0)]);
  return x + inside / (inside - outside);
}

int main(int count, char **words) {
  if (count != 8) return fputs("usage: UNDERCOOLING ANISOTROPY W CELLS SIDE END SEED\n", stderr), 2;
  double d0 = 1 / atof(words[3]), lambda = 0.8839 / d0, diffusivity = 0.6267 * lambda;
  cells = atoi(words[4]), strides[1] = cells + 3, strides[0] = strides[1] * strides[1];
  double h = atof(words[5]) * d0 / cells, end = atof(words[6]) * d0 * d0 / diffusivity, earlier = 0;
  int steps = 4 * ceil(end / 4 / (0.14 * h * h / fmax(diffusivity, 1.5)));
  Constants constants = {atof(words[2]), lambda, diffusivity, h, end / steps};
  long size = strides[0] * strides[1], images = list_images(NULL);
  long *pairs = malloc(2 * images * sizeof *pairs);
  float *p = calloc(4 * size, sizeof *p), *w = p + size, *next_p = w + size, *next_w = next_p + size;
  list_images(pairs);
  for (int x = 0; x <= cells; x++)
    for (int y = 0; y <= x; y++)
      for (int z = 0; z <= y; z++) {
        double distance = atof(words[7]) * d0 - h * sqrt(x * x + y * y + z * z);
        p[at(x, y, z)] = next_p[at(x, y, z)] = tanh(distance / M_SQRT2);
        w[at(x, y, z)] = -atof(words[1]);
      }
  for (int step = 1; step <= steps; step++) {
    for (long *pair = pairs; pair < pairs + 2 * images; pair += 2)
      p[pair[0]] = p[pair[1]], w[pair[0]] = w[pair[1]];
    double reach = tip_of(p) + 11 / h; /* beyond which p is -1 in single precision */
    for (int x = 0; x <= cells; x++)
      for (int y = 0; y <= x; y++)
        if (x < reach)
          advance_row(constants, at(x, y, 0), y + 1, p, w, next_p, next_w);
        else
          advance_melt(constants, at(x, y, 0), y + 1, w, next_w);
    float *swap = p;
    p = next_p, next_p = swap, swap = w, w = next_w, next_w = swap;
    if (step == steps / 4 * 3) earlier = tip_of(p) * h / d0;
  }
  double tip = tip_of(p) * h / d0;
  printf("%.2f %.5f\n", tip, (tip - earlier) / (atof(words[6]) / 4));
}
