"""The grains of a start: which one a point belongs to, and how each is turned."""

import numpy as np

from anisophase.anisotropy.orientations import uniform_orientations
from anisophase.base.arrays import Floats, Ints
from anisophase.config.schema.orientation import Orientation, angles_of
from anisophase.config.schema.root import Config
from anisophase.config.schema.shape_files import ImageConfig
from anisophase.config.schema.shapes import ShapeConfig
from anisophase.shapes.fields import hashed, shares


def orientations_of(given: Orientation | None, names: Ints, dim: int) -> Floats:
    """A row for each of the `names`, on which alone a random one depends."""
    if given == "random":
        return uniform_orientations(shares(names, 3), dim)
    return np.tile(np.array(angles_of(given), dtype=float), (len(names), 1))


def shape_orientations(config: Config, index: int) -> Floats:
    """A row for each grain of `initial.shapes[index]`. Labels that an image lacks have one too."""
    shape = config.initial.shapes[index]
    labels = np.arange(1, grain_count(shape) + 1)
    if isinstance(shape, ImageConfig) and (table := shape.table()):
        return np.array([table.angles.get(label, (0, 0, 0)) for label in labels.tolist()], float)
    names = hashed(labels, config.initial.seed, index)
    return orientations_of(shape.orientation, names, config.dim)


def first_orientations(config: Config) -> Floats:
    """Those of all shapes' grains, which are numbered from 1 in this order."""
    indices = range(len(config.initial.shapes))
    return np.concatenate([np.empty((0, 3)), *(shape_orientations(config, i) for i in indices)])


def grain_count(shape: ShapeConfig) -> int:
    labels = shape.picture().labels if isinstance(shape, ImageConfig) else None
    return 1 if labels is None else int(labels.max())
