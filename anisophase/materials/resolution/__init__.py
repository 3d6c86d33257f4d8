"""The first ε, mesh and steps of a run, and the limits that the band puts on them."""
