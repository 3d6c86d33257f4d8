"""The contact angles that follow from the energies of walls, and the warning about them."""

from collections.abc import Iterator

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.base.phrases import printable
from anisophase.config.schema.root import Config
from anisophase.materials.scales import wall_tensions


def wall_cosines(config: Config) -> dict[str, float]:
    """The cosine of the contact angle on each side in `boundary.wall_energy`, by Young's law.

    It is that of a crystal that is not rotated. On a curved wall it is the one of largest size.
    """
    gamma = config.anisotropy.build(config.dim).gamma
    return {
        side: float(-tension / gamma(_normals(config, side)).min())
        for side, tension in wall_tensions(config).items()
    }


def _normals(config: Config, side: str) -> Floats:
    if (mesh := config.domain.coarse) is None:
        return np.eye(config.dim)[:, ["xyz".index(side[0])]]
    corners = mesh.points[mesh.boundaries[side]]
    return np.asarray(np.linalg.svd(corners[:, 1:] - corners[:, :1])[2][:, -1].T)


def wall_warnings(config: Config) -> Iterator[str]:
    for side, cosine in wall_cosines(config).items():
        if abs(cosine) > 1:
            phase, angle = ("the crystal", 0) if cosine > 0 else ("the outside", 180)
            yield (
                f"boundary.wall_energy.{printable(side)}: the wall's two energies differ by "
                f"{abs(cosine):.3g} times the crystal's surface energy, so {phase} wets the wall "
                f"completely, at a contact angle of {angle} degrees. Check their units."
            )
