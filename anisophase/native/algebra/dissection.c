/* Nested dissection of a planar mesh by straight cuts. */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { LEAF = 14, DIRECTIONS = 4, PLACES = 3, CUTS = DIRECTIONS * PLACES };

typedef struct {
  const int *starts, *columns;
  const double *points;
  int *order, *tree, *stamp, *scratch, fronts, stamps;
  uint16_t *side, *crossing; /* a bit for each candidate cut */
} Dissection;

static inline double project(const Dissection *d, int node, int direction) {
  double x = d->points[3 * (int64_t)node], y = d->points[3 * (int64_t)node + 1];
  return direction == 0 ? x : direction == 1 ? y : direction == 2 ? x + y : x - y;
}

/* Marks each node's side of each cut, and the cuts that one of its edges crosses. */
static void try_cuts(Dissection *d, const int *nodes, int n) {
  double cuts[DIRECTIONS][PLACES];
  for (int a = 0; a < DIRECTIONS; a++) {
    double origin = project(d, nodes[0], a), sum = 0, squares = 0;
    for (int i = 0; i < n; i++) {
      double p = project(d, nodes[i], a) - origin;
      sum += p, squares += p * p;
    }
    double mean = sum / n, spread = sqrt(fmax(squares / n - mean * mean, 0));
    for (int p = 0; p < PLACES; p++) cuts[a][p] = origin + mean + (0.3 * (p - 1) + 1e-6) * spread;
  }
  int stamp = ++d->stamps;
  for (int i = 0; i < n; i++) {
    unsigned side = 0;
    for (int a = 0; a < DIRECTIONS; a++)
      for (int p = 0; p < PLACES; p++)
        side |= (project(d, nodes[i], a) > cuts[a][p]) << (a * PLACES + p);
    d->side[nodes[i]] = side, d->stamp[nodes[i]] = stamp;
  }
  for (int i = 0; i < n; i++) {
    unsigned crossing = 0, side = d->side[nodes[i]];
    for (int k = d->starts[nodes[i]]; k < d->starts[nodes[i] + 1]; k++)
      crossing |= d->stamp[d->columns[k]] == stamp ? side ^ d->side[d->columns[k]] : 0;
    d->crossing[nodes[i]] = crossing;
  }
}

/* The cut with the smallest separator for its balance, as 2 cut + (side that gives it), or -1. */
static int best_cut(const Dissection *d, const int *nodes, int n) {
  int above[CUTS] = {0}, separator[2 * CUTS] = {0}, best = -1;
  for (int i = 0; i < n; i++) {
    unsigned side = d->side[nodes[i]];
    for (int c = 0; c < CUTS; c++) above[c] += side >> c & 1;
    for (unsigned bits = d->crossing[nodes[i]]; bits; bits &= bits - 1)
      separator[2 * __builtin_ctz(bits) + (side >> __builtin_ctz(bits) & 1)]++;
  }
  double lowest = INFINITY;
  for (int c = 0; c < 2 * CUTS; c++) {
    double giving = (c % 2 ? above[c / 2] : n - above[c / 2]), other = n - giving;
    double score = (separator[c] + 1) / ((giving - separator[c]) * other);
    if (giving > separator[c] && other > 0 && score < lowest) lowest = score, best = c;
  }
  return best;
}

static int split(Dissection *d, int begin, int end) {
  int *nodes = d->order + begin, n = end - begin, cut = -1, left = -1, right = -1;
  if (n > LEAF) try_cuts(d, nodes, n), cut = best_cut(d, nodes, n);
  if (cut >= 0) {
    int ends[3], used = 0;
    for (int part = 0; part < 3; part++) {
      for (int i = 0; i < n; i++) {
        int side = d->side[nodes[i]] >> cut / 2 & 1;
        int separates = side == cut % 2 && d->crossing[nodes[i]] >> cut / 2 & 1;
        d->scratch[used] = nodes[i];
        used += (separates ? 2 : side) == part;
      }
      ends[part] = begin + used;
    }
    memcpy(nodes, d->scratch, n * sizeof *nodes);
    left = split(d, begin, ends[0]), right = split(d, ends[0], ends[1]);
    begin = ends[1];
  }
  memcpy(d->tree + 4 * d->fronts, (int[]){begin, end, left, right}, 4 * sizeof(int));
  return d->fronts++;
}

/* Permutes the `count` nodes of `order` into elimination order. `tree` (room for 2 count + 1
   rows) gets a row (begin, end, left, right) per front, children first. Returns the number of
   fronts, or -1 when out of memory. */
int dissect(int nodes, const int *starts, const int *columns, const double *points, int count,
            int *order, int *tree) {
  Dissection d = {
      .starts = starts, .columns = columns, .points = points, .order = order, .tree = tree};
  d.stamp = calloc(nodes + 1, sizeof(int)), d.scratch = malloc((count + 1) * sizeof(int));
  d.side = calloc(nodes + 1, sizeof(uint16_t)), d.crossing = calloc(nodes + 1, sizeof(uint16_t));
  int fronts = d.stamp && d.scratch && d.side && d.crossing ? split(&d, 0, count) + 1 : -1;
  free(d.stamp), free(d.scratch), free(d.side), free(d.crossing);
  return fronts;
}
