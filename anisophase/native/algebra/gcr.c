/* The Jacobian's product, for generalized conjugate residuals. */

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
