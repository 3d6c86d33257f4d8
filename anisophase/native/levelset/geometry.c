/* The set where inside * u > 0, for a P1 function u, and its boundary. Points have three
   coordinates; in 2d the last is zero. */
#include <math.h>
#include <stdint.h>
#include <string.h>

/* Inlined into callers that fix `dim`, so that the loops over corners unroll. */
#define INLINE static inline __attribute__((always_inline))

/* The layout of `totals`. The first four are sums; the others are maxima, with one tip per ray. */
enum { VOLUME, AREA, ENERGY, W_INTEGRAL, EXTENT, TIPS = EXTENT + 6 };

typedef struct {
  double x[3], w;
} Point;

/* A simplex with `in` corners inside. at[i][0] is inside corner i, and at[i][j] the zero of u
   between it and outside corner j. The part inside is a product of two simplices, which the
   monotone paths through this table triangulate; the paths that skip column 0 give the facets. */
typedef struct {
  int in;
  Point at[4][4];
} Clipped;

/* The normal of the facet with corners p[0..dim-1], as long as the facet is large. */
INLINE void facet_normal(int dim, const double *const *p, double *n) {
  double a[3], b[3] = {0, 0, 2};
  for (int k = 0; k < 3; k++) a[k] = p[1][k] - p[0][k];
  if (dim == 3)
    for (int k = 0; k < 3; k++) b[k] = p[2][k] - p[0][k];
  n[0] = (a[1] * b[2] - a[2] * b[1]) / 2;
  n[1] = (a[2] * b[0] - a[0] * b[2]) / 2;
  n[2] = (a[0] * b[1] - a[1] * b[0]) / 2;
}

INLINE double signed_volume(int dim, const double *const *p) {
  double n[3], sum = 0;
  facet_normal(dim, p, n);
  for (int k = 0; k < dim; k++) sum += n[k] * (p[dim][k] - p[0][k]);
  return sum * (1.0 / dim);
}

INLINE void clip(int dim, const double *points, const int *cell, const double *u, double inside,
                 const double *w, Clipped *part) {
  int in[4], out[4], ins = 0, outs = 0;
  for (int a = 0; a <= dim; a++) {
    if (inside * u[cell[a]] > 0) in[ins++] = cell[a];
    else out[outs++] = cell[a];
  }
  part->in = ins;
  for (int i = 0; i < ins; i++) {
    const double *from = points + 3 * (int64_t)in[i];
    part->at[i][0] = (Point){{from[0], from[1], from[2]}, 0};
    for (int j = 0; j < outs; j++) {
      const double *to = points + 3 * (int64_t)out[j], s = u[in[i]] / (u[in[i]] - u[out[j]]);
      Point *zero = &part->at[i][j + 1];
      for (int k = 0; k < 3; k++) zero->x[k] = from[k] + s * (to[k] - from[k]);
      zero->w = w ? w[in[i]] + s * (w[out[j]] - w[in[i]]) : NAN;
    }
  }
}

/* Lists the points of the path from at[0][column] that moves down where `path` has a set bit and
   otherwise right. Returns whether it ends in the last row. */
INLINE int follow(const Clipped *part, int column, int steps, int path, const double **p) {
  static const int8_t bits[8] = {0, 1, 1, 2, 1, 2, 2, 3};
  if (bits[path] != part->in - 1) return 0;
  for (int step = 0; step <= steps; step++) {
    int row = bits[path & ((1 << step) - 1)];
    p[step] = part->at[row][column + step - row].x;
  }
  return 1;
}

/* How far along the ray u vanishes within the cell, or -inf. */
INLINE double ray_crossing(int dim, const double *points, const int *cell, const double *u,
                           const double *origin, const double *direction) {
  const double *p[4], tolerance = 1e-9; /* rays often run along edges */
  double ahead[3], start[4], slope[4], u_start = 0, u_slope = 0, u_scale = 0;
  for (int a = 0; a <= dim; a++) p[a] = points + 3 * (int64_t)cell[a];
  double along = 0, squared = 0, reach = 0;
  for (int k = 0; k < dim; k++) {
    along += (p[0][k] - origin[k]) * direction[k];
    for (int a = 1; a <= dim; a++) reach += (p[a][k] - p[0][k]) * (p[a][k] - p[0][k]);
  }
  double near[3];
  for (int k = 0; k < 3; k++) near[k] = origin[k] + along * direction[k];
  for (int k = 0; k < dim; k++) squared += (near[k] - p[0][k]) * (near[k] - p[0][k]);
  if (squared > reach) return -INFINITY;
  /* The barycentric coordinates are start + s * slope at the distance along + s * reach. */
  reach = sqrt(reach);
  for (int k = 0; k < 3; k++) ahead[k] = near[k] + reach * direction[k];
  double whole = signed_volume(dim, p);
  for (int a = 0; a <= dim; a++) {
    const double *corner = p[a];
    p[a] = near, start[a] = signed_volume(dim, p) / whole;
    p[a] = ahead, slope[a] = signed_volume(dim, p) / whole - start[a];
    p[a] = corner;
    u_start += start[a] * u[cell[a]], u_slope += slope[a] * u[cell[a]];
    u_scale += fabs(u[cell[a]]);
  }
  double s = -u_start / u_slope;
  if (fabs(u_slope) <= 1e-12 * u_scale) { /* the ray misses the level set, or runs within it */
    if (fabs(u_start) > 1e-12 * u_scale) return -INFINITY;
    s = INFINITY;
    for (int a = 0; a <= dim; a++)
      if (slope[a] < -tolerance) s = fmin(s, -start[a] / slope[a]);
  }
  for (int a = 0; a <= dim; a++)
    if (!(start[a] + s * slope[a] >= -tolerance)) return -INFINITY;
  double distance = along + s * reach;
  return distance >= -tolerance * reach ? fmax(distance, 0) : -INFINITY;
}

/* The same for a ray that wraps round the box. It ends after half a period along an axis, where
   it is as near to a copy of its origin as to the origin itself. */
INLINE double wrapped_crossing(int dim, const double *points, const int *cell, const double *u,
                               const double *origin, const double *direction,
                               const double *periods) {
  double length = INFINITY, start[3] = {origin[0], origin[1], origin[2]};
  for (int k = 0; k < dim; k++)
    if (periods[k] && direction[k]) length = fmin(length, periods[k] / (2 * fabs(direction[k])));
  for (int k = 0; k < dim; k++) {
    if (!periods[k]) continue;
    /* A cell is at most a third of a period wide, so only the nearest copy of the ray meets it. */
    double centre = 0, middle = origin[k] + (direction[k] ? direction[k] * length / 2 : 0);
    for (int a = 0; a <= dim; a++) centre += points[3 * (int64_t)cell[a] + k] / (dim + 1);
    start[k] += periods[k] * round((centre - middle) / periods[k]);
  }
  double distance = ray_crossing(dim, points, cell, u, start, direction);
  return distance <= length ? distance : -INFINITY;
}

INLINE double tip(int dim, const double *points, const int *cell, const double *u,
                  const double *origin, const double *direction, const double *periods) {
  return periods[0] || periods[1] || periods[2]
             ? wrapped_crossing(dim, points, cell, u, origin, direction, periods)
             : ray_crossing(dim, points, cell, u, origin, direction);
}

/* The bits of a point's side. A cell's sum of them counts its corners of both kinds. */
enum { IS_INSIDE = 1, HAS_FLIPPED = 8 };

/* What `scan_cells` has found. */
typedef struct {
  int64_t cut, changed; /* the lengths of those two lists; -1 before the first scan */
  double volume;        /* of the owned cells that lie wholly inside */
} Scan;

INLINE Scan scan(int dim, const double *points, int64_t owned, int64_t cell_count, const int *cells,
                 const int8_t *sides, double *sizes, int *cut, int *changed) {
  Scan found = {0};
  for (int64_t c = 0; c < cell_count; c++) {
    const int *cell = cells + c * (dim + 1);
    int sum = 0;
    for (int a = 0; a <= dim; a++) sum += sides[cell[a]];
    if (!sum) continue;
    if (sum >= HAS_FLIPPED) changed[found.changed++] = c, sum %= HAS_FLIPPED;
    if (c >= owned) continue;
    if (sum == dim + 1) {
      if (sizes[c] == 0) {
        const double *p[4];
        for (int a = 0; a <= dim; a++) p[a] = points + 3 * (int64_t)cell[a];
        sizes[c] = fabs(signed_volume(dim, p));
      }
      found.volume += sizes[c];
    } else if (sum) {
      cut[found.cut++] = c;
    }
  }
  return found;
}

/* Lists the `owned` cells that the level set cuts, and all cells with a corner that has changed
   sides since the last call. `sides` and the cells' `sizes` start as zeros, and like `found` and
   `cut` they last from call to call. */
void scan_cells(int dim, int point_count, const double *points, int64_t owned, int64_t cell_count,
                const int *cells, double inside, int8_t *restrict sides, double *sizes, int *cut,
                int *changed, Scan *found, const double *u) {
  int8_t any = 0;
  for (int i = 0; i < point_count; i++) {
    int8_t is_inside = inside * u[i] > 0;
    any |= sides[i] = is_inside + HAS_FLIPPED * (is_inside ^ (sides[i] & IS_INSIDE));
  }
  if (found->cut >= 0 && !(any & HAS_FLIPPED)) found->changed = 0;
  else if (dim == 2) *found = scan(2, points, owned, cell_count, cells, sides, sizes, cut, changed);
  else *found = scan(3, points, owned, cell_count, cells, sides, sizes, cut, changed);
}

INLINE void raise_to(double *bound, double value) { *bound = value > *bound ? value : *bound; }

/* An anisotropy. Without a `fold`, `parameter` is the exponent r of the `terms` matrices. With one,
   it is the strength of the harmonic, and the one matrix is its rotation. */
typedef struct {
  int fold, terms;
  const double *matrices;
  double parameter;
} Gamma;

INLINE double from_matrices(int dim, const Gamma *gamma, const double *n) {
  double sum = 0, largest = 0; /* gamma is largest * sum^(1/r), which cannot underflow */
  double exponent = gamma->parameter;
  for (int l = 0; l < gamma->terms; l++) {
    const double *g = gamma->matrices + l * dim * dim;
    double square = 0;
    for (int i = 0; i < dim; i++)
      for (int j = 0; j < dim; j++) square += n[i] * g[i * dim + j] * n[j];
    double term = sqrt(square);
    if (exponent == 1)
      sum += term;
    else if (term > largest)
      sum = 1 + sum * pow(largest / term, exponent), largest = term;
    else if (term > 0)
      sum += pow(term / largest, exponent);
  }
  return exponent == 1 ? sum : largest * pow(sum, 1 / exponent);
}

INLINE double harmonic(int dim, const Gamma *gamma, const double *n, double length) {
  if (length == 0) return 0;
  double quartic = 0, upright = 0;
  for (int j = 0; j < dim; j++) {
    upright = 0;
    for (int i = 0; i < dim; i++) upright += gamma->matrices[i * dim + j] * n[i] / length;
    quartic += upright * upright * upright * upright;
  }
  double cos2 = 1 - 2 * upright * upright; /* in 2d the last component is the sine */
  double cosine = gamma->fold == 4 ? 4 * quartic - 3 : cos2 * (4 * cos2 * cos2 - 3);
  return length * (1 + gamma->parameter * cosine);
}

INLINE void measure_part(int dim, const Clipped *part, const Gamma *gamma, const double *rotation,
                         double *restrict totals) {
  const double *p[4];
  for (int path = 0; path < 1 << dim; path++)
    if (follow(part, 0, dim, path, p)) totals[VOLUME] += fabs(signed_volume(dim, p));
  for (int path = 0; path < 1 << (dim - 1); path++) {
    if (!follow(part, 1, dim - 1, path, p)) continue;
    double n[3];
    facet_normal(dim, p, n);
    double area = sqrt(n[0] * n[0] + n[1] * n[1] + n[2] * n[2]);
    totals[AREA] += area;
    if (rotation) {
      double given[3] = {n[0], n[1], n[2]};
      for (int j = 0; j < dim; j++) {
        n[j] = 0;
        for (int i = 0; i < dim; i++) n[j] += rotation[i * dim + j] * given[i];
      }
    }
    totals[ENERGY] += gamma->fold ? harmonic(dim, gamma, n, area) : from_matrices(dim, gamma, n);
    for (int a = 0; a < dim; a++) {
      totals[W_INTEGRAL] += area * (1.0 / dim) * ((const Point *)p[a])->w;
      for (int k = 0; k < dim; k++) {
        raise_to(totals + EXTENT + 2 * k, -p[a][k]);
        raise_to(totals + EXTENT + 2 * k + 1, p[a][k]);
      }
    }
  }
}

/* Fills `totals`, given the `volume` of the uncut cells. `w` may be null, and so may the points'
   `grains`. `directions` holds unit vectors. */
void measure_cut_cells(int dim, const double *points, const int *cells, const int *cut,
                       const double *periods, double inside, int64_t count, const double *u,
                       int fold, int terms, const double *matrices, double parameter, int rays,
                       const double *origin, const double *directions, double *totals,
                       double volume, const double *w, const int *grains, const double *rotations) {
  Gamma gamma = {fold, terms, matrices, parameter};
  totals[VOLUME] = volume;
  for (int k = AREA; k < TIPS + rays; k++) totals[k] = k < EXTENT ? 0 : -INFINITY;
  for (int64_t c = 0; c < count; c++) {
    const int *cell = cells + (int64_t)cut[c] * (dim + 1);
    int grain = 0;
    for (int a = 0; grains && a <= dim; a++) grain = grains[cell[a]] > grain ? grains[cell[a]] : grain;
    const double *rotation = grains ? rotations + grain * dim * dim : NULL;
    Clipped part = {0};
    if (dim == 2) {
      clip(2, points, cell, u, inside, w, &part);
      measure_part(2, &part, &gamma, rotation, totals);
    } else {
      clip(3, points, cell, u, inside, w, &part);
      measure_part(3, &part, &gamma, rotation, totals);
    }
    for (int r = 0; r < rays; r++)
      raise_to(totals + TIPS + r,
               dim == 2 ? tip(2, points, cell, u, origin, directions + 3 * r, periods)
                        : tip(3, points, cell, u, origin, directions + 3 * r, periods));
  }
}

/* Adds the integrals of 1 and of x over each cell's part inside to the rows of `moments` that
   `groups` gives for its corners inside, in equal shares. */
void add_moments(int dim, const double *points, int64_t cell_count, const int *cells,
                 const double *u, double inside, const int64_t *groups, double *moments) {
  for (const int *cell = cells; cell < cells + cell_count * (dim + 1); cell += dim + 1) {
    const double *p[4];
    double sums[4] = {0};
    Clipped part;
    clip(dim, points, cell, u, inside, NULL, &part);
    for (int path = 0; path < 1 << dim; path++) {
      if (!follow(&part, 0, dim, path, p)) continue;
      double volume = fabs(signed_volume(dim, p));
      sums[0] += volume;
      for (int a = 0; a <= dim; a++)
        for (int k = 0; k < dim; k++) sums[k + 1] += volume / (dim + 1) * p[a][k];
    }
    for (int a = 0; a <= dim; a++)
      for (int k = 0; inside * u[cell[a]] > 0 && k <= dim; k++)
        moments[groups[cell[a]] * (dim + 1) + k] += sums[k] / part.in;
  }
}

/* Swaps two of the `numbers` of each tetrahedron whose volume is negative. */
void orient_tetrahedra(const double *points, int64_t cell_count, const int *cells,
                       int64_t *numbers) {
  for (int64_t c = 0; c < cell_count; c++) {
    const double *p[4];
    for (int a = 0; a < 4; a++) p[a] = points + 3 * (int64_t)cells[4 * c + a];
    int64_t *pair = numbers + 4 * c, first = pair[0];
    if (signed_volume(3, p) < 0) pair[0] = pair[1], pair[1] = first;
  }
}
