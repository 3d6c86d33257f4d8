"""The SNES that solves a step's variational inequality, and the linear solvers under it."""
