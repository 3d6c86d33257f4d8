/* The loops of a step that NumPy would spread over many passes through memory. */
#include <float.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

static inline double larger(double so_far, double next) { return next > so_far ? next : so_far; }

/* A row's products with u and with w, which share its columns. */
INLINE void both_products(int length, const int *columns, const double *stiffness,
                          const double *conduction, const double *u, const double *w, int i,
                          double *force, double *flux) {
  for (int k = 0; k < length; k++) {
    *force += stiffness[k] * (u[columns[k]] - u[i]);
    *flux += conduction[k] * (w[columns[k]] - w[i]);
  }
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
  double largest = 0, gained = 0, total = 0; /* a maximum loses a NaN, and this sum keeps it */
  int strays = 0;
  for (int i = 0; i < rows; i++) {
    double here = u[i], force = 0;
    if (conduction) {
      double level = w[i], flux = 0, gain = latent_heat[i] * (here - previous[i]);
      int k = starts[i], length = starts[i + 1] - k;
#define BOTH(n) both_products(n, columns + k, stiffness + k, conduction + k, u, w, i, &force, &flux)
      length == 5 ? BOTH(5) : length == 9 ? BOTH(9) : BOTH(length);
      if (storage) gain += storage[i] * (level - stored[i]);
      if (given) gain -= given[i];
      force -= coupling[i] * level, gained += gain;
      residual[rows + i] = fixed[i] ? 0 : flux + gain;
      double size = fabs(residual[rows + i]) * weights[rows + i];
      largest = larger(largest, size), total += size;
    } else {
      force = row_sum(i, starts, columns, stiffness, u, 1);
    }
    force += diagonal[i] * here - load[i];
    int held = (fabs(here) == 1) & (force * weights[i] * here < hold);
    residual[i] = held ? -here * larger(DBL_MIN, -here * force) : force;
    if (conduction && frozen[i]) held = 1, residual[i] = -here / weights[i];
    if (held) continue;
    if (near) strays |= !near[i];
    double size = fabs(force) * weights[i];
    largest = larger(largest, size), total += size;
  }
  sums[0] = total == total ? largest : INFINITY, sums[1] = gained, sums[2] = strays;
}

enum { NEVER = -1, RESTING = 0, DUE = 1, MOVED = 3 };

INLINE void wake(int length, const int *columns, int8_t *restrict visit) {
  for (int k = 0; k < length; k++) visit[columns[k]] |= DUE;
}

INLINE void wake_neighbours(int i, const int *starts, const int *columns, int8_t *visit) {
  int length = starts[i + 1] - starts[i];
  if (length == 5) wake(5, columns + starts[i], visit);
  else if (length == 9) wake(9, columns + starts[i], visit);
  else wake(length, columns + starts[i], visit);
}

/* Projected over-relaxation of (M + diag(shift)) u = load + coupling w within |u| <= 1, for about
   `budget` node visits. A node is due once a neighbour has moved by more than `threshold`, or
   starts as MOVED. `visit` covers the ghosts too. `places` has the place of each row's diagonal
   among the `values`. Without w, `coupling` and the `frozen` nodes are NULL. */
HOT void step_relax(int rows, const int *starts, const int *columns, const double *values,
                    const int64_t *places, const double *shift, const double *load,
                    const double *coupling, const double *w, const _Bool *frozen, int64_t budget,
                    double threshold, int8_t *restrict visit, double *restrict u) {
#define EACH_VISIT(kind) \
  for (int i = next_byte(visit, kind, 0, rows); i < rows; i = next_byte(visit, kind, i + 1, rows))
  for (int i = 0; frozen && (i = next_flag(frozen, i, rows)) < rows; i++) visit[i] = NEVER;
  EACH_VISIT(MOVED) wake_neighbours(i, starts, columns, visit), visit[i] = DUE;
  while (budget > 0 && next_byte(visit, DUE, 0, rows) < rows)
    EACH_VISIT(DUE) {
      double here = u[i], force = shift[i] * here - load[i] - (coupling ? coupling[i] * w[i] : 0);
      force += row_sum(i, starts, columns, values, u, 1);
      double moved = here - force * (1.4 / (values[places[i]] + shift[i]));
      u[i] = moved = moved > 1 ? 1 : moved < -1 ? -1 : moved;
      if (fabs(moved - here) > threshold) wake_neighbours(i, starts, columns, visit);
      else visit[i] = RESTING;
      budget--;
    }
}
