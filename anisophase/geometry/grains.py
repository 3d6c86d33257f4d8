"""The number of the initial grains, and their orientations."""

import numpy as np

from anisophase.anisotropy.orientations import uniform_orientations
from anisophase.base.arrays import Floats, Ints
from anisophase.config.schema.orientation import Orientation, angles_of
from anisophase.config.schema.root import Config
from anisophase.config.schema.shape_files import ImageConfig
from anisophase.config.schema.shapes import ShapeConfig
from anisophase.shapes.fields import hashed, shares


def orientations_of(given: Orientation | None, names: Ints, dim: int) -> Floats:
    """The orientation's angles, with a row for each of the hash keys in `names`.

    A random orientation depends only on its key.
    """
    if given == "random":
        return uniform_orientations(shares(names, 3), dim)
    return np.tile(np.array(angles_of(given), dtype=float), (len(names), 1))


def shape_orientations(config: Config, index: int) -> Floats:
    """The orientations of the grains of `initial.shapes[index]`, with a row for each.

    A label image has a row for every label up to its largest, even for labels that it lacks.
    """
    shape = config.initial.shapes[index]
    labels = np.arange(1, grain_count(shape) + 1)
    if isinstance(shape, ImageConfig) and (table := shape.table()):
        return np.array([table.angles.get(label, (0, 0, 0)) for label in labels.tolist()], float)
    names = hashed(labels, config.initial.seed, index)
    return orientations_of(shape.orientation, names, config.dim)


def first_orientations(config: Config) -> Floats:
    """The orientations of all initial grains, which are numbered from 1 in this order."""
    indices = range(len(config.initial.shapes))
    return np.concatenate([np.empty((0, 3)), *(shape_orientations(config, i) for i in indices)])


def grain_count(shape: ShapeConfig) -> int:
    labels = shape.picture().labels if isinstance(shape, ImageConfig) else None
    return 1 if labels is None else int(labels.max())
