"""The colours of grains, by their orientations."""

from typing import Self

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, hsv_to_rgb

from anisophase.anisotropy import unit_vectors
from anisophase.anisotropy.orientations import rotations
from anisophase.config import Config
from anisophase.config.schema.mosaics import EbsdConfig
from anisophase.output.tables import read_grains
from anisophase.viz.mirrors import Array
from anisophase.viz.run import Run

_SHARES = np.linspace(0, 1, 256)
_WHEEL = ListedColormap(
    hsv_to_rgb(np.column_stack([(0.58 + _SHARES) % 1, 0.55 + 0 * _SHARES, 0.9 + 0 * _SHARES]))
)
_FOLDS = {"hexagonal": 6, "cubic": 4, "tetragonal": 4, "orthorhombic": 2, "none": 1}  # about z
_CUBIC = np.array([[90.0, 0, 0], [0, 90, 0]])  # quarter turns, which give all of a cube's


class GrainColours:
    """While grains are turned only about z, the hue is their angle, up to the crystal's symmetry.

    Else the colour tells which of a crystal's directions lies along z, by the usual key of an
    inverse pole figure. For a cubic crystal, ⟨001⟩ is red, ⟨101⟩ green and ⟨111⟩ blue.
    """

    def __init__(self, config: Config, orientations: Array) -> None:
        """`orientations` has Bunge's angles in rows, by the grains' numbers."""
        symmetry = _named_symmetry(config)
        self.scale: ScalarMappable | None = None
        if not orientations[:, 1].any():
            found = (n for n in (6, 4, 3, 2) if _is_symmetric(config, [[360 / n, 0, 0]]))
            period = 360 / (_FOLDS[symmetry] if symmetry else next(found, 1))
            self.scale = ScalarMappable(Normalize(0, period), _WHEEL)
            self._table = _WHEEL((orientations[:, 0] + orientations[:, 2]) % period / period)[:, :3]
            return
        symmetry = symmetry or ("cubic" if _is_symmetric(config, _CUBIC) else "none")
        parts = _corner_parts(rotations(orientations, 3)[:, 2], symmetry)
        self._table = 0.25 + 0.7 * np.sqrt(parts / parts.max(axis=1, keepdims=True))

    @classmethod
    def of_run(cls, run: Run) -> Self:
        return cls(run.config, np.nan_to_num(read_grains(run.folder, run.config.dim)[0]))

    def of(self, grains: Array) -> Array:
        """Red, green and blue from 0 to 1. Numbers that the table lacks count as not turned."""
        numbers = np.rint(grains).astype(int)
        return np.asarray(self._table[np.where(numbers < len(self._table), numbers, 0)])


def _named_symmetry(config: Config) -> str | None:
    """The material's symmetry, or else that of a scan's first grain."""
    if config.material and config.material.symmetry:
        return config.material.symmetry
    for shape in (each for each in config.initial.shapes if isinstance(each, EbsdConfig)):
        scan = shape.scan()
        return shape.symmetry or scan.points.phases[scan.phase_numbers[0]].symmetry
    return None


def _corner_parts(directions: Array, symmetry: str) -> Array:
    """How much of the key's red, green and blue corner each direction in a crystal has.

    Without a symmetry those corners are x, y and z. With a main axis they are that axis, x, and the
    next mirror line about the axis.
    """
    if symmetry == "none":
        return np.abs(directions)
    if symmetry == "cubic":
        rises = np.diff(np.sort(np.abs(directions)), prepend=0)
        return np.asarray(rises[:, ::-1] * np.sqrt([1, 2, 3]))
    (x, y, z), sector = directions.T, np.pi / _FOLDS[symmetry]
    azimuth = sector - np.abs(np.arctan2(y, x) % (2 * sector) - sector)
    across = np.hypot(x, y) * np.sin([sector - azimuth, azimuth]) / np.sin(sector)
    return np.column_stack([np.abs(z), *across])


def _is_symmetric(config: Config, orientations: Array | list[list[float]]) -> bool:
    normals, turns = unit_vectors(config.dim, 50), rotations(np.array(orientations), config.dim)
    given = filter(None, (config.anisotropy, config.kinetic_anisotropy))
    gammas = [each.build(config.dim).gamma for each in given]
    return all(
        np.allclose(gamma(turn @ normals), gamma(normals)) for gamma in gammas for turn in turns
    )
