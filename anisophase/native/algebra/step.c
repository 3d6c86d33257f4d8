/* The loops of a step that NumPy would spread over many passes through memory. */
#include <float.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

/* Unlike fmax, this keeps a NaN. */
static inline double larger(double so_far, double next) {
  return next > so_far || next != next ? next : so_far;
}

/* The residual of solvers/system.py; `conduction` and all that follows it are NULL without w,
   `storage` without heat capacity, and `given` without a gain from outside.

   The residual of a node that stays on its bound always pushes it outwards, which is what makes
   the SNES hold it. `sums` gets the largest other residual in units of u, the mass gained, and
   whether a node is neither held nor `near`, which may be NULL. */
HOT void step_residual(int rows, const int *starts, const int *columns, const double *stiffness,
                       const double *diagonal, const double *load, const double *weights,
                       double hold, const double *u, const _Bool *near, double *restrict residual,
                       double *restrict sums, const double *conduction, const double *coupling,
                       const double *latent_heat, const double *previous, const _Bool *frozen,
                       const _Bool *fixed, const double *w, const double *storage,
                       const double *stored, const double *given) {
  double largest = 0, gained = 0;
  int strays = 0;
  for (int i = 0; i < rows; i++) {
    double here = u[i], force = 0;
    if (conduction) {
      double level = w[i], flux = 0, gain = latent_heat[i] * (here - previous[i]);
      for (int k = starts[i]; k < starts[i + 1]; k++) {
        force += stiffness[k] * (u[columns[k]] - here);
        flux += conduction[k] * (w[columns[k]] - level);
      }
      if (storage) gain += storage[i] * (level - stored[i]);
      if (given) gain -= given[i];
      force -= coupling[i] * level, gained += gain;
      residual[rows + i] = fixed[i] ? 0 : flux + gain;
      largest = larger(largest, fixed[i] ? 0 : fabs(flux + gain) * weights[rows + i]);
    } else
      for (int k = starts[i]; k < starts[i + 1]; k++)
        force += stiffness[k] * (u[columns[k]] - here);
    force += diagonal[i] * here - load[i];
    int held = (fabs(here) == 1) & (force * weights[i] * here < hold);
    residual[i] = held ? -here * larger(DBL_MIN, -here * force) : force;
    if (conduction && frozen[i]) held = 1, residual[i] = -here / weights[i];
    if (near) strays |= !(held | near[i]);
    largest = larger(largest, held ? 0 : fabs(force) * weights[i]);
  }
  sums[0] = largest == largest ? largest : INFINITY, sums[1] = gained, sums[2] = strays;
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
