/* The loops of a step that NumPy would spread over many passes through memory. */
#include <math.h>
#include <stdint.h>
#include <string.h>

/* Unlike fmax, this keeps a NaN. */
static inline double larger(double so_far, double next) {
  return next > so_far || next != next ? next : so_far;
}

/* The residual of solvers/system.py; `conduction` and all that follows it are NULL without w,
   `storage` without heat capacity, and `given` without a gain from outside.
   An unknown that stays on its bound gets a residual of size 1 that pushes it outwards, which is
   what makes the SNES hold it. `sums` gets the largest other residual in units of u, the mass
   gained, and whether a node is neither held nor `near`, which may be NULL. */
void step_residual(int rows, const int *starts, const int *columns, const double *stiffness,
                   const double *diagonal, const double *load, const double *weights, double hold,
                   const double *u, const _Bool *near, double *residual, double *sums,
                   const double *conduction,
                   const double *coupling, const double *release, const double *previous,
                   const _Bool *frozen,
                   const _Bool *fixed, const double *w, const double *storage,
                   const double *stored, const double *given) {
  double largest = 0, gained = 0;
  int strays = 0;
  for (int i = 0; i < rows; i++) {
    double here = u[i], force = 0;
    if (conduction) {
      double level = w[i], flux = 0, gain = release[i] * (here - previous[i]);
      for (int k = starts[i]; k < starts[i + 1]; k++) {
        force += stiffness[k] * (u[columns[k]] - here);
        flux += conduction[k] * (w[columns[k]] - level);
      }
      if (storage) gain += storage[i] * (level - stored[i]);
      if (given) gain -= given[i];
      force -= coupling[i] * level, gained += gain;
      residual[rows + i] = fixed[i] ? 1 : -(flux + gain);
      largest = larger(largest, fixed[i] ? 0 : fabs(flux + gain) * weights[rows + i]);
    } else
      for (int k = starts[i]; k < starts[i + 1]; k++)
        force += stiffness[k] * (u[columns[k]] - here);
    force += diagonal[i] * here - load[i];
    int held = (fabs(here) == 1) & (force * weights[i] * here < hold);
    if (conduction) held |= frozen[i];
    if (near) strays |= !(held | near[i]);
    residual[i] = held ? -copysign(1, here) : force;
    largest = larger(largest, held ? 0 : fabs(force) * weights[i]);
  }
  sums[0] = largest, sums[1] = gained, sums[2] = strays;
}

enum { NEVER = -1, RESTING = 0, DUE = 1, MOVED = 3 };

/* Projected over-relaxation of (M + diag(shift)) u = load within |u| <= 1, for about `budget` node
   visits. A node is due once a neighbour has moved by more than `threshold`, or starts as MOVED.
   `visit` covers the ghosts too. */
void step_relax(int rows, const int *starts, const int *columns, const double *values,
                const double *diagonal, const double *shift, const double *load, int64_t budget,
                double threshold, int8_t *visit, double *u) {
  for (int8_t *next = visit; (next = memchr(next, MOVED, visit + rows - next)); *next = DUE)
    for (int k = starts[next - visit]; k < starts[next - visit + 1]; k++) visit[columns[k]] |= DUE;
  while (budget > 0 && memchr(visit, DUE, rows))
    for (int8_t *next = visit; (next = memchr(next, DUE, visit + rows - next)); next++, budget--) {
      int i = next - visit;
      double here = u[i], force = shift[i] * here - load[i];
      for (int k = starts[i]; k < starts[i + 1]; k++) force += values[k] * (u[columns[k]] - here);
      double moved = here - force * (1.4 / (diagonal[i] + shift[i]));
      u[i] = moved = moved > 1 ? 1 : moved < -1 ? -1 : moved;
      if (fabs(moved - here) > threshold)
        for (int k = starts[i]; k < starts[i + 1]; k++) visit[columns[k]] |= DUE;
      else
        *next = RESTING;
    }
}

/* image = (K + diag(lift)) direction + coupling response, and zero where w is fixed. `sums` gets
   the products of the direction with the image and with the residual. */
void schur_image(int rows, const int *starts, const int *columns, const double *values,
                 const double *lift, const double *coupling, const _Bool *fixed,
                 const double *direction, const double *response, const double *residual,
                 double *image, double *sums) {
  double curvature = 0, slope = 0;
  for (int i = 0; i < rows; i++) {
    double here = direction[i], sum = lift[i] * here + coupling[i] * response[i];
    for (int k = starts[i]; k < starts[i + 1]; k++)
      sum += values[k] * (direction[columns[k]] - here);
    image[i] = sum = fixed[i] ? 0 : sum;
    curvature += here * sum, slope += here * residual[i];
  }
  sums[0] = curvature, sums[1] = slope;
}

/* One update of conjugate gradients. Returns the largest weighted residual. */
double schur_advance(int rows, double length, const double *direction, const double *response,
                     const double *image, const double *weights, double *y, double *residual) {
  double largest = 0;
  for (int i = 0; i < rows; i++) {
    y[i] += length * response[i], y[rows + i] += length * direction[i];
    residual[i] -= length * image[i];
    double size = fabs(residual[i]) * weights[i];
    largest = size > largest ? size : largest;
  }
  return largest;
}
