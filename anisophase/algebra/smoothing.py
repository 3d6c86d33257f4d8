"""Smoothing a nodal function without changing its lumped integral."""

import numpy as np

from anisophase.algebra.operators import Operator
from anisophase.algebra.space import Space
from anisophase.base.arrays import Floats


class Smoother:
    """Explicit diffusion along the edges of one mesh. Construction and calls are collective.

    A node offers an equal share of its lumped mass to each entry of its row, and an edge exchanges
    the lesser of its two ends' shares. So on any mesh a sweep keeps the integral, makes no new
    extremum, and widens the support by one layer of nodes.
    """

    def __init__(self, space: Space) -> None:
        self._space, pattern = space, space.pattern
        entries = pattern.lengths
        shares = space.mesh.with_ghosts(space.mass / entries)
        weights = -np.minimum(np.repeat(space.owned(shares), entries), shares[pattern.columns])
        weights[pattern.diagonal] -= np.add.reduceat(weights, pattern.starts[:-1])
        self._laplacian = Operator(pattern, weights)

    def smoothed(self, values: Floats, *, sweeps: int) -> Floats:
        """The function after so many sweeps, on the owned nodes."""
        mesh, mass = self._space.mesh, self._space.mass
        for _ in range(sweeps):
            values = values - self._laplacian.apply(mesh.with_ghosts(values)) / mass
        return values
