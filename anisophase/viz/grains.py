"""The colours of grains, by their orientations."""

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, hsv_to_rgb

from anisophase.anisotropy import unit_vectors
from anisophase.anisotropy.orientations import rotations
from anisophase.config import Config
from anisophase.output.tables import read_grains
from anisophase.viz.mirrors import Array
from anisophase.viz.run import Run

_SHARES = np.linspace(0, 1, 256)
_WHEEL = ListedColormap(
    hsv_to_rgb(np.column_stack([(0.58 + _SHARES) % 1, 0.55 + 0 * _SHARES, 0.9 + 0 * _SHARES]))
)
_FOLDS = (6, 4, 3, 2)
_CUBIC = np.array([[90, 0, 0], [0, 90, 0]])  # quarter turns, which give all of a cube's


class GrainColours:
    """While grains are turned only about z, the hue is their angle, up to the crystal's symmetry.

    Else the colour tells which of a crystal's directions lies along z. For a cubic one that is the
    usual key: ⟨001⟩ red, ⟨101⟩ green and ⟨111⟩ blue. For others its x, y and z have these colours.
    """

    def __init__(self, run: Run) -> None:
        config = run.config
        orientations = np.nan_to_num(read_grains(run.folder, config.dim)[0])
        self.scale: ScalarMappable | None = None
        if not orientations[:, 1].any():
            period = next(
                (360 / n for n in _FOLDS if _is_symmetric(config, [[360 / n, 0, 0]])), 360
            )
            self.scale = ScalarMappable(Normalize(0, period), _WHEEL)
            self._table = _WHEEL((orientations[:, 0] + orientations[:, 2]) % period / period)[:, :3]
            return
        along_z = np.abs(rotations(orientations, 3)[:, 2])
        if _is_symmetric(config, _CUBIC):
            along_z = np.diff(np.sort(along_z), prepend=0)[:, ::-1] * np.sqrt([1, 2, 3])
        self._table = 0.25 + 0.7 * np.sqrt(along_z / along_z.max(axis=1, keepdims=True))

    def of(self, grains: Array) -> Array:
        """Red, green and blue from 0 to 1. Numbers that the table lacks count as not turned."""
        numbers = np.rint(grains).astype(int)
        return np.asarray(self._table[np.where(numbers < len(self._table), numbers, 0)])


def _is_symmetric(config: Config, orientations: Array | list[list[float]]) -> bool:
    normals, turns = unit_vectors(config.dim, 50), rotations(np.array(orientations), config.dim)
    given = filter(None, (config.anisotropy, config.kinetic_anisotropy))
    gammas = [each.build(config.dim).gamma for each in given]
    return all(
        np.allclose(gamma(turn @ normals), gamma(normals)) for gamma in gammas for turn in turns
    )
