"""The grains of a config's initial shapes, which are numbered from 1 in the order of the shapes.

Where shapes overlap, a point goes to the one in which it lies deepest. In grain growth it goes to
the last of them, and what no shape covers is one more grain, the *matrix*.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from anisophase.base.arrays import Flags, Floats, Ints
from anisophase.config.schema.mosaics import MosaicConfig
from anisophase.config.schema.root import Config
from anisophase.config.schema.shape_files import ImageConfig
from anisophase.config.schema.shapes import BallsConfig, TracedConfig
from anisophase.geometry.mosaics import free_faces, mosaic
from anisophase.geometry.placing import (
    geometric_order,
    grain_count,
    placed,
    raster,
    shape_orientations,
    spacing_and_reach,
    traced,
)
from anisophase.geometry.populations import population
from anisophase.shapes import Union
from anisophase.shapes.fields import hashed, shares

_SAMPLES = 50_000  # of the domain, in the search for a matrix


def first_grains(config: Config) -> Callable[[Floats], Ints]:
    """A function that maps points (d, n) to the initial grain that each is in or nearest to."""
    given, order = config.initial.shapes, geometric_order(config)
    # Nodes on a seam go to the shape on its upper side, so each of two grains gets one seam.
    nudge = spacing_and_reach(config)[0] * np.array([[1.0e-3], [0.7e-3], [0.5e-3]])[: config.dim]
    before = np.cumsum([0, *map(grain_count, given)])
    within = {n: own for n in range(len(given)) if (own := _grains_within(config, n))}
    if config.is_all_grains:
        shapes_at = partial(_last_shapes, config, uncovered=len(given) * has_matrix(config))
    else:
        union = Union(tuple(placed(config, index) for index in order))

    def grains(x: Floats) -> Ints:
        if config.is_all_grains:
            shapes = shapes_at(x + nudge)
        else:
            shapes = np.take(order, union.nearest(x + nudge)[1])
        numbers = before[shapes] + 1
        for index, grains_at in within.items():
            numbers[shapes == index] += grains_at(x[:, shapes == index])
        return np.asarray(numbers)

    return grains


def _grains_within(config: Config, index: int) -> Callable[[Floats], Ints] | None:
    """For a shape of several grains, a function that gives points the nearest, counted from 0."""
    shape = config.initial.shapes[index]
    if isinstance(shape, MosaicConfig):
        return mosaic(shape, config.domain).grains_at
    if isinstance(shape, BallsConfig):
        balls = population(config, index)
        return lambda x: balls.nearest(x)[1]
    if isinstance(shape, ImageConfig) and (labels := shape.picture().labels) is not None:
        return raster(shape, _nearest_labels(labels) - 1, config.domain).nearest_values
    return None


def _nearest_labels(labels: Ints) -> Ints:
    from scipy.ndimage import distance_transform_edt  # slow to import

    places = distance_transform_edt(labels == 0, return_distances=False, return_indices=True)
    return np.asarray(labels[tuple(places)])


def _last_shapes(config: Config, x: Floats, *, uncovered: int) -> Ints:
    """The index of the last shape that covers each point, or else `uncovered`."""
    indices = np.full(x.shape[1], uncovered)
    for index in range(len(config.initial.shapes)):
        indices[_covers(config, index, x)] = index
    return indices


def _covers(config: Config, index: int, x: Floats) -> Flags:
    """Which points a shape covers. A label image covers all of its box."""
    shape, domain = config.initial.shapes[index], config.domain
    is_whole = isinstance(shape, MosaicConfig) and not free_faces(shape, domain).any()
    if isinstance(shape, ImageConfig) and shape.labels:
        if shape.lower and shape.upper:
            inside = np.clip(x.T, domain.lower, domain.upper)
            return np.asarray(((inside >= shape.lower) & (inside <= shape.upper)).all(axis=1))
        is_whole = True
    if is_whole:
        return np.full(x.shape[1], True)
    if isinstance(shape, TracedConfig):
        return traced(config, shape).holds(x)
    slack = 2e-3 * spacing_and_reach(config)[0]  # a box may end on a side, which the nudge crosses
    within = np.minimum(x.T, np.array(domain.upper) - slack).T
    return placed(config, index).signed_distance(within) > 0


def has_matrix(config: Config) -> bool:
    """Whether the grains must fill the domain, and the shapes leave a part of it uncovered."""
    if not config.is_all_grains:
        return False
    within = shares(hashed(np.arange(_SAMPLES)), config.dim)
    points = (config.domain.lower + within * config.domain.lengths).T
    return bool((_last_shapes(config, points, uncovered=-1) < 0).any())


def first_count(config: Config) -> int:
    """The number of the initial grains, with any matrix."""
    return sum(map(grain_count, config.initial.shapes)) + has_matrix(config)


def first_precedence(config: Config) -> Ints:
    """The numbers of the initial grains, in order of precedence.

    The order depends on the grains' places, and not on how they are numbered.
    """
    given, numbers = config.initial.shapes, [np.empty(0, dtype=np.int64)]
    before = np.cumsum([0, *map(grain_count, given)])
    for index in geometric_order(config):
        shape, first_pixels = given[index], np.full(grain_count(given[index]) + 1, -1)
        if isinstance(shape, ImageConfig) and (labels := shape.picture().labels) is not None:
            present, pixels = np.unique(labels, return_index=True)
            first_pixels[present] = pixels
        numbers.append(before[index] + 1 + np.argsort(first_pixels[1:], kind="stable"))
    return np.concatenate([*numbers, before[-1:] + 1] if has_matrix(config) else numbers)


def first_orientations(config: Config) -> Floats:
    """The orientations of all initial grains, in rows. A matrix is not rotated."""
    parts = (shape_orientations(config, index) for index in range(len(config.initial.shapes)))
    return np.concatenate([np.empty((0, 3)), *parts, np.zeros((int(has_matrix(config)), 3))])


def first_stored_energies(config: Config) -> Floats:
    """The energy that each initial grain stores in a unit of its volume."""
    usual, given = config.material.stored_energy if config.material else 0, config.initial.shapes
    values = [usual if shape.stored_energy is None else shape.stored_energy for shape in given]
    counts = [*map(grain_count, given), int(has_matrix(config))]
    return np.repeat([value or 0.0 for value in (*values, usual)], counts)
