"""The initial choice of ε, the mesh and the time step, and the limits that the band sets."""
