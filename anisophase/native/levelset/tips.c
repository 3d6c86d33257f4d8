/* The radius of curvature of the level set at its tips, by the fit of measures/tip_radius.py.

   Its stages are tips_moments, tips_corners, tips_systems and tips_radii, each for all the tips.
   The caller sums the `moments` and the `systems` over the ranks. */
#include <float.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

static const double LEAST_REACH = 3, MOST_REACH = 24; /* in fine cells */
/* The fit reaches until a circle is so many cells behind its tangent, or this share of its radius.
   Less would show the ripples that the lattice leaves on an interface. */
static const double SAG = 2, MOST_SHARE = 0.7;
static const double MOST_TURN = 0.8; /* of the normal, in radians */
static const double RANK_CUTOFF = 1e-12; /* of the fit's eigenvalues, as a share of the largest */

/* A tip lies on four mirrors at most: three sides and a wedge's diagonal. */
enum { DEGREE = 4, MOST_TERMS = 21, MOST_IMAGES = 16 };

typedef struct {
  double place[3], normal[3], reach; /* the reach is nan if the tip has no radius */
  double images[MOST_IMAGES][3][3];  /* a row vector times each gives its mirror images */
  int image_count;
  int64_t first, end; /* its corners */
} Tip;

/* A corner of the cut cells near a tip. */
typedef struct {
  double offset[3];           /* in units of the reach */
  double facing[MOST_IMAGES]; /* its facets' areas, times how well each image faces the normal */
  int point;
} Corner;

INLINE double dot(int dim, const double *a, const double *b) {
  double sum = 0;
  for (int k = 0; k < dim; k++) sum += a[k] * b[k];
  return sum;
}

/* Whether the cell may have a corner within reach of `copy`, which becomes the nearest periodic
   copy of the tip. */
INLINE int is_near(int dim, const double *points, const int *cell, const double *periods,
                   const Tip *tip, double *copy) {
  for (int k = 0; k < dim; k++) {
    double low = INFINITY, high = -INFINITY;
    for (int a = 0; a <= dim; a++) {
      double x = points[3 * (int64_t)cell[a] + k];
      low = x < low ? x : low, high = x > high ? x : high;
    }
    copy[k] = tip->place[k];
    if (periods[k]) copy[k] += periods[k] * round(((low + high) / 2 - copy[k]) / periods[k]);
    if (low > copy[k] + tip->reach || high < copy[k] - tip->reach) return 0;
  }
  return 1;
}

/* Sets the outward area vector of the level set within a cut cell, and returns its length. */
INLINE double area_vector(int dim, const double *points, const int *cell, const double *u,
                          double inside, double *normal) {
  Clipped part = {0};
  clip(dim, points, cell, u, inside, NULL, &part);
  for (int k = 0; k < dim; k++) normal[k] = 0;
  for (int path = 0; path < 1 << (dim - 1); path++) {
    const double *p[4] = {0};
    if (!follow(&part, 1, dim - 1, path, p)) continue;
    double n[3], outward = 0;
    facet_normal(dim, p, n);
    for (int i = 0; i < part.in; i++)
      for (int k = 0; k < dim; k++) outward += n[k] * (p[0][k] - part.at[i][0].x[k]);
    for (int k = 0; k < dim; k++) normal[k] += outward < 0 ? -n[k] : n[k];
  }
  return sqrt(dot(dim, normal, normal));
}

/* Sets a point's offset from `copy` in units of the reach, and returns its square. */
INLINE double offset_of(int dim, const double *points, int point, const double *copy, double reach,
                        double *offset) {
  for (int k = 0; k < dim; k++) offset[k] = (points[3 * (int64_t)point + k] - copy[k]) / reach;
  return dot(dim, offset, offset);
}

/* Each of the `planes` has a unit normal and a point, of three coordinates each. */
static void find_images(int dim, int mirrors, const double *planes, double spacing, Tip *tip) {
  memcpy(tip->images, (double[3][3]){{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, sizeof *tip->images);
  int count = 1;
  for (const double *n = planes; n < planes + 6 * mirrors && count < MOST_IMAGES; n += 6) {
    if (!(fabs(dot(dim, tip->place, n) - dot(dim, n + 3, n)) < 1e-3 * spacing)) continue;
    for (int m = 0; m < count; m++)
      for (int i = 0; i < 3; i++)
        for (int k = 0; k < 3; k++)
          tip->images[count + m][i][k] =
              tip->images[m][i][k] - 2 * dot(3, tip->images[m][i], n) * n[k];
    count *= 2;
  }
  tip->image_count = count;
}

INLINE void add_tip_moments(int dim, const double *points, const int *cell, const double *periods,
                            double inside, const double *u, const Tip *tip, double *moments) {
  double copy[3], weights[4], powers[5] = {1};
  if (!is_near(dim, points, cell, periods, tip, copy)) return;
  weights[0] = area_vector(dim, points, cell, u, inside, weights + 1);
  for (int a = 0; a <= dim; a++) {
    double square = powers[dim + 1] = offset_of(dim, points, cell[a], copy, tip->reach, powers + 1);
    for (int i = 0; square < 1 && i <= dim; i++)
      for (int j = 0; j < dim + 2; j++)
        moments[i * (dim + 2) + j] += (1 - square) * (1 - square) * weights[i] * powers[j];
  }
}

/* Places the tips at their `lengths` along the rays, and gives each dim + 1 rows of dim + 2
   `moments`: those of the nearby facets' areas and normals, with 1, x and |x|^2. */
void tips_moments(int dim, const double *points, const int *cells, const int *cut,
                  const double *periods, double inside, int64_t count, const double *u, int rays,
                  Tip *tips, double spacing, double *moments, const double *origin,
                  const double *directions, const double *lengths, int mirrors,
                  const double *planes) {
  int size = (dim + 1) * (dim + 2);
  memset(moments, 0, rays * size * sizeof *moments);
  for (int r = 0; r < rays; r++, moments += size) {
    Tip *tip = tips + r;
    if (!isfinite(lengths[r])) continue;
    for (int k = 0; k < 3; k++) tip->place[k] = origin[k] + lengths[r] * directions[3 * r + k];
    tip->reach = LEAST_REACH * spacing;
    find_images(dim, mirrors, planes, spacing, tip);
    for (int64_t c = 0; c < count; c++) {
      const int *cell = cells + (int64_t)cut[c] * (dim + 1);
      if (dim == 2) add_tip_moments(2, points, cell, periods, inside, u, tip, moments);
      else add_tip_moments(3, points, cell, periods, inside, u, tip, moments);
    }
  }
}

/* Sets the mean normal, and the reach that suits a rough radius, by how fast the normals turn. */
static void choose_reach(int dim, const double *moments, double spacing, Tip *tip) {
  double area = moments[0], least = LEAST_REACH * spacing, centre[3] = {0}, normal[3] = {0};
  tip->reach = NAN;
  if (!area) return;
  double trace = 0, share = 1 / area / tip->image_count;
  for (int i = 0; i < dim; i++) {
    const double *row = moments + (i + 1) * (dim + 2);
    trace += row[i + 1] / area;
    for (int m = 0; m < tip->image_count; m++)
      for (int k = 0; k < dim; k++) {
        centre[k] += share * moments[i + 1] * tip->images[m][i][k];
        normal[k] += share * row[0] * tip->images[m][i][k];
      }
  }
  double length = sqrt(dot(dim, normal, normal));
  if (length < 0.5) return; /* a crystal or an arm of a cell or two */
  double spread = moments[dim + 1] / area - dot(dim, centre, centre);
  double radius = least / fmax(fabs((trace - dot(dim, normal, centre)) / spread), 1e-9);
  double reach = fmin(sqrt(2 * SAG * spacing * radius), MOST_SHARE * radius);
  tip->reach = fmax(fmin(reach, MOST_REACH * spacing), least);
  for (int k = 0; k < 3; k++) tip->normal[k] = normal[k] / length;
}

/* Adds a cell's corners to the tip's. Returns 0 if there is no room for them. */
INLINE int add_corners(int dim, const double *points, const int *cell, const double *periods,
                       double inside, const double *u, Tip *tip, int *row_of, int64_t room,
                       Corner *corners) {
  double copy[3], normal[3], facing[MOST_IMAGES], offset[3] = {0};
  if (!is_near(dim, points, cell, periods, tip, copy)) return 1;
  if (tip->end + dim + 1 > room) return 0;
  /* What lies round a corner, or on the far side of a thin arm, does not count. */
  double least = cos(MOST_TURN) * area_vector(dim, points, cell, u, inside, normal);
  for (int m = 0; m < tip->image_count; m++) {
    double excess = -least;
    for (int k = 0; k < dim; k++) excess += normal[k] * dot(dim, tip->images[m][k], tip->normal);
    facing[m] = excess > 0 ? excess : 0;
  }
  for (int a = 0; a <= dim; a++) {
    if (offset_of(dim, points, cell[a], copy, tip->reach, offset) >= 1) continue;
    if (row_of[cell[a]] < 0)
      corners[row_of[cell[a]] = tip->end++] =
          (Corner){.offset = {offset[0], offset[1], offset[2]}, .point = cell[a]};
    for (int m = 0; m < tip->image_count; m++) corners[row_of[cell[a]]].facing[m] += facing[m];
  }
  return 1;
}

/* Lists the `corners` of the cut cells near each tip, with their `values` of u. Returns their
   number, or -1 if `room` is too little. `row_of` has a -1 for each point, before and after. */
int64_t tips_corners(int dim, const double *points, const int *cells, const int *cut,
                     const double *periods, double inside, int64_t count, const double *u, int rays,
                     Tip *tips, double spacing, const double *moments, int *row_of, int64_t room,
                     Corner *corners, double *values) {
  int64_t found = 0;
  for (Tip *tip = tips; tip < tips + rays; found = tip++->end) {
    int fits = 1;
    choose_reach(dim, moments + (tip - tips) * (dim + 1) * (dim + 2), spacing, tip);
    tip->first = tip->end = found;
    for (int64_t c = 0; fits && !isnan(tip->reach) && c < count; c++) {
      const int *cell = cells + (int64_t)cut[c] * (dim + 1);
      if (dim == 2)
        fits = add_corners(2, points, cell, periods, inside, u, tip, row_of, room, corners);
      else
        fits = add_corners(3, points, cell, periods, inside, u, tip, row_of, room, corners);
    }
    for (int64_t i = tip->first; i < tip->end; i++)
      values[i] = u[corners[i].point], row_of[corners[i].point] = -1;
    if (!fits) return -1;
  }
  return found;
}

/* The monomials in the place (s, t) on the tangent plane, by degree, and then the distance times
   those of two degrees less. In 2d there is no t. Returns their number. */
INLINE int monomials(int dim, double s, double t, double distance, double *terms) {
  int count = 1, lower = 0;
  terms[0] = 1;
  for (int degree = 1; degree <= DEGREE; degree++) {
    int last = count, before = dim == 2 ? 1 : degree;
    for (int i = last - before; i < last; i++) terms[count++] = s * terms[i];
    if (dim == 3) terms[count++] = t * terms[last - 1];
    if (degree == DEGREE - 2) lower = count;
  }
  for (int i = 0; i < lower; i++) terms[count++] = distance * terms[i];
  return count;
}

/* The size of a tip's least-squares system. */
int tips_terms(int dim) {
  double terms[MOST_TERMS];
  return dim == 2 ? monomials(2, 0, 0, 0, terms) : monomials(3, 0, 0, 0, terms);
}

INLINE void add_to_system(int dim, const Tip *tip, const Corner *corners, const double *distances,
                          double *restrict system) {
  /* The tangents are rows of the reflection that takes the normal to the first axis. */
  const double *n = tip->normal, v[3] = {n[0] + copysign(1, n[0]), n[1], n[2]};
  double frame[3][3] = {{n[0], n[1], n[2]}};
  for (int j = 1; j < dim; j++)
    for (int k = 0; k < dim; k++) frame[j][k] = (j == k) - v[j] * v[k] / fabs(v[0]);
  for (int64_t c = tip->first; c < tip->end; c++) {
    const double *offset = corners[c].offset, fading = 1 - dot(dim, offset, offset);
    for (int m = 0; m < tip->image_count; m++) {
      double weight = corners[c].facing[m] * fading * fading, image[3] = {0}, terms[MOST_TERMS + 1];
      if (!weight) continue;
      for (int i = 0; i < dim; i++)
        for (int k = 0; k < dim; k++) image[k] += offset[i] * tip->images[m][i][k];
      double s = dot(dim, image, frame[1]), t = dot(dim, image, frame[2]);
      int size = monomials(dim, s, t, distances[c], terms);
      terms[size] = dot(dim, image, frame[0]);
      for (int i = 0; i < size; i++)
        for (int j = i; j <= size; j++) system[i * (size + 1) + j] += weight * terms[i] * terms[j];
    }
  }
}

/* The upper triangle of each tip's normal equations, with the right-hand side as a last column.
   `distances` has each corner's distance from the interface. */
void tips_systems(int dim, int rays, const Tip *tips, double *systems, const Corner *corners,
                  const double *distances) {
  int size = tips_terms(dim) * (tips_terms(dim) + 1);
  memset(systems, 0, rays * size * sizeof *systems);
  for (int r = 0; r < rays; r++) {
    if (dim == 2) add_to_system(2, tips + r, corners, distances, systems + r * size);
    else add_to_system(3, tips + r, corners, distances, systems + r * size);
  }
}

static inline void rotate(double *a, double *b, double cosine, double sine) {
  double first = *a;
  *a = cosine * first - sine * *b, *b = sine * first + cosine * *b;
}

/* The least solution of symmetric equations that may be singular, by Jacobi's eigenvalue method. */
static void solve_least(int size, const double *system, double *x) {
  enum { MOST_SWEEPS = 50 }; /* it converges quadratically, in fewer than ten */
  double a[MOST_TERMS][MOST_TERMS], vectors[MOST_TERMS][MOST_TERMS], largest = 0, trace = 0;
  for (int i = 0; i < size; trace += a[i][i], i++)
    for (int j = i; j < size; j++)
      a[i][j] = a[j][i] = system[i * (size + 1) + j], vectors[i][j] = vectors[j][i] = i == j;
  for (int sweep = 0, rotations = 1; rotations && sweep < MOST_SWEEPS; sweep++) {
    rotations = 0;
    for (int p = 0; p < size; p++)
      for (int q = p + 1; q < size; q++) {
        if (!(fabs(a[p][q]) > 0.01 * DBL_EPSILON * trace)) continue;
        double half = (a[q][q] - a[p][p]) / 2, off = a[p][q];
        double tangent = off / (half + copysign(sqrt(half * half + off * off), half));
        double cosine = 1 / sqrt(1 + tangent * tangent), sine = tangent * cosine;
        double first = a[p][p] - tangent * off, second = a[q][q] + tangent * off;
        for (int k = 0; k < size; k++) {
          rotate(&a[p][k], &a[q][k], cosine, sine);
          rotate(&vectors[p][k], &vectors[q][k], cosine, sine);
        }
        a[p][p] = first, a[q][q] = second, a[p][q] = a[q][p] = 0, rotations++;
        for (int k = 0; k < size; k++) a[k][p] = a[p][k], a[k][q] = a[q][k];
      }
  }
  for (int i = 0; i < size; i++) largest = fmax(largest, fabs(a[i][i])), x[i] = 0;
  for (int i = 0; i < size; i++) {
    if (fabs(a[i][i]) <= RANK_CUTOFF * largest) continue;
    double share = 0;
    for (int k = 0; k < size; k++) share += vectors[i][k] * system[k * (size + 1) + size] / a[i][i];
    for (int k = 0; k < size; k++) x[k] += share * vectors[i][k];
  }
}

/* Solves the `systems`, and gives each tip the inverse of the mean of its principal curvatures. */
void tips_radii(int dim, int rays, const Tip *tips, const double *systems, double *radii) {
  int size = tips_terms(dim);
  for (int r = 0; r < rays; r++) {
    double fit[MOST_TERMS] = {0};
    solve_least(size, systems + r * size * (size + 1), fit);
    double s = fit[1], ss = 2 * fit[dim], t = 0, st = 0, tt = 0; /* the height's derivatives */
    if (dim == 3) t = fit[2], st = fit[4], tt = 2 * fit[5];
    double stretch = 1 + s * s + t * t, along = s * s * ss + 2 * s * t * st + t * t * tt;
    double bend = (along / stretch - ss - tt) / sqrt(stretch) / (dim - 1);
    radii[r] = isnan(tips[r].reach) ? NAN : fabs(bend) < 1e-8 ? INFINITY : tips[r].reach / bend;
  }
}
