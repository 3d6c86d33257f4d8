/* The vector work of generalized conjugate residuals, in as few passes through memory as it takes. */
#include <math.h>
#include <stdint.h>

/* image = scale * (the Jacobian of solvers/system.py) y. The directions `u` and `w` include their
   ghosts, and `conduction` and all that follows it are NULL without w. */
void jacobian_image(int rows, const int *starts, const int *columns, const double *tangent,
                    const double *diagonal, const double *scale, const double *u, double *image,
                    const double *conduction, const double *lift, const double *coupling,
                    const double *release, const double *w) {
  for (int i = 0; i < rows; i++) {
    double here = u[i], force = diagonal[i] * here;
    if (conduction) {
      double level = w[i], flux = lift[i] * level + release[i] * here;
      for (int k = starts[i]; k < starts[i + 1]; k++) {
        force += tangent[k] * (u[columns[k]] - here);
        flux += conduction[k] * (w[columns[k]] - level);
      }
      force -= coupling[i] * level;
      image[rows + i] = -flux * scale[rows + i];
    } else
      for (int k = starts[i]; k < starts[i + 1]; k++) force += tangent[k] * (u[columns[k]] - here);
    image[i] = force * scale[i];
  }
}

/* residual -= length * image. Returns its largest weighted entry. */
double gcr_advance(int64_t size, double length, const double *image, const double *weights,
                   double *residual) {
  double largest[4] = {0};
  for (int64_t i = 0; i < size; i++) {
    residual[i] -= length * image[i];
    double entry = fabs(residual[i]) * weights[i];
    largest[i % 4] = entry > largest[i % 4] ? entry : largest[i % 4];
  }
  return fmax(fmax(largest[0], largest[1]), fmax(largest[2], largest[3]));
}
