"""The radius of curvature of the interface at a point, by a fit to the nodes around there.

The facets of {U = 0} are too rough for a second derivative. So the fit takes each node of the cut
cells with its own distance from the interface, as the profile of u tells it. It gives a node's
height over the tangent plane as a polynomial in its place on that plane and in that distance.

On an ellipse or an ellipsoid it is within 3% if the sharpest radius is three cells or more.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from anisophase.base.arrays import Floats
from anisophase.native.levelset.geometry import CutCells
from anisophase.native.levelset.tips import TipFits
from anisophase.refinement.ranks import sum_in_place
from anisophase.shapes.profiles import Profile


@dataclass(frozen=True)
class Mirror:
    normal: Floats
    point: Floats

    def reflected(self, vectors: Floats) -> Floats:
        return np.asarray(vectors - 2 * (vectors @ self.normal)[..., None] * self.normal)


@dataclass(frozen=True)
class TipRadius:
    """A tip on one of the `mirrors` is completed by its image."""

    spacing: float
    profile: Profile
    mirrors: Sequence[Mirror] = ()

    def fits(self, cells: CutCells) -> TipFits:
        """The work space for the tips on one mesh."""
        planes = np.zeros((len(self.mirrors), 2, 3))
        for plane, mirror in zip(planes, self.mirrors, strict=True):
            plane[:, : cells.dim] = mirror.normal, mirror.point
        return TipFits(cells, spacing=self.spacing, planes=planes)

    def at(self, comm: MPI.Intracomm, fits: TipFits) -> tuple[float, ...]:
        """The radius at each tip, which in 3d is 2/(κ₁ + κ₂). Collective.

        It is negative where the crystal is concave.
        """
        sum_in_place(comm, fits.moments())
        distances = self.profile.inverse(fits.corner_values())
        sum_in_place(comm, fits.systems(distances))
        return fits.radii()
