/* Ideal grain growth on a periodic square, by explicit steps: the yardstick of grain_comparison.py.

   plain LABELS CELLS BAND END

   LABELS is a file of CELLS x CELLS grain numbers of 16 bits. BAND is a boundary's width, and END
   the time, in units in which a cell and M*sigma are 1. It prints each grain's number and area.

   A step adds dt (laplacian + (pi/BAND)^2) of each fraction, with the isotropic stencil of nine
   points, and projects the result on the simplex. It skips the insides of the grains. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#define MOST 6          /* grains at a point; the smallest of any more are dropped */
#define LONGEST 0.3125f /* step; the limit of stability is 0.375 */

typedef struct {
  uint16_t size, grain[MOST];
  float share[MOST];
} Point;

typedef struct {
  int size, grain[9 * MOST];
  float share[9 * MOST];
} Sum;

static inline void add(Sum *sum, const Point *point, float weight) {
  for (int n = 0; n < point->size; n++) {
    int place = 0;
    while (place < sum->size && sum->grain[place] != point->grain[n]) place++;
    if (place < sum->size) sum->share[place] += weight * point->share[n];
    else sum->grain[place] = point->grain[n], sum->share[sum->size++] = weight * point->share[n];
  }
}

/* Take the largest shares one by one, while they stay positive after the common shift. */
static inline void project(Sum *sum, Point *point) {
  float total = 0, shift = -1e9f;
  int size = 0;
  for (; size < MOST && sum->size; size++) {
    int best = 0;
    for (int n = 1; n < sum->size; n++) best = sum->share[n] > sum->share[best] ? n : best;
    if (sum->share[best] <= shift) break;
    point->grain[size] = (uint16_t)sum->grain[best], point->share[size] = sum->share[best];
    total += sum->share[best], shift = (total - 1) / (float)(size + 1);
    sum->size--;
    sum->grain[best] = sum->grain[sum->size], sum->share[best] = sum->share[sum->size];
  }
  point->size = (uint16_t)size;
  for (int n = 0; n < size; n++) point->share[n] -= shift;
}

static void step(int cells, const float weights[3][3], const Point *old, Point *new) {
  for (int y = 0; y < cells; y++) {
    const Point *rows[3];
    for (int j = 0; j < 3; j++) rows[j] = old + (size_t)((y + j - 1 + cells) % cells) * cells;
    for (int x = 0; x < cells; x++, new++) {
      int columns[3] = {x > 0 ? x - 1 : cells - 1, x, x < cells - 1 ? x + 1 : 0}, n = 0;
      const Point *own = rows[1] + x;
      for (; n < 9; n++) {
        const Point *other = rows[n / 3] + columns[n % 3];
        if (other->size > 1 || other->grain[0] != own->grain[0]) break;
      }
      if (n == 9) {
        *new = *own;
        continue;
      }
      Sum sum;
      sum.size = 0;
      for (int j = 0; j < 3; j++)
        for (int i = 0; i < 3; i++) add(&sum, rows[j] + columns[i], weights[j][i]);
      project(&sum, new);
    }
  }
}

int main(int argc, char **argv) {
  FILE *labels = argc == 5 ? fopen(argv[1], "rb") : NULL;
  if (!labels) return 2;
  int cells = atoi(argv[2]), steps = (int)ceil(atof(argv[4]) / LONGEST);
  size_t count = (size_t)cells * cells;
  float dt = (float)(atof(argv[4]) / steps), wave = 2 * sinf((float)(M_PI / 2 / atof(argv[3])));
  float corner = dt / 6, side = 4 * corner, centre = 1 - 20 * corner + dt * wave * wave;
  const float weights[3][3] = {{corner, side, corner}, {side, centre, side}, {corner, side, corner}};
  Point *grids[2] = {calloc(count, sizeof(Point)), calloc(count, sizeof(Point))};
  for (Point *point = grids[0]; point < grids[0] + count; point++) {
    *point = (Point){.size = 1, .share = {1}};
    if (!fread(point->grain, sizeof(uint16_t), 1, labels)) return 2;
  }
  for (int n = 0; n < steps; n++) step(cells, weights, grids[n % 2], grids[1 - n % 2]);

  static double areas[UINT16_MAX + 1];
  for (Point *point = grids[steps % 2]; point < grids[steps % 2] + count; point++)
    for (int n = 0; n < point->size; n++) areas[point->grain[n]] += point->share[n];
  for (int grain = 0; grain <= UINT16_MAX; grain++)
    if (areas[grain] > 0) printf("%d %.3f\n", grain, areas[grain]);
  return 0;
}
