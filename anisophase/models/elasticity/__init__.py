"""Linear elasticity: the energy density, and the terms that it gives."""
