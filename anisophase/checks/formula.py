"""Checks of `initial.formula` on a sample of the fine mesh's nodes."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from anisophase.base.arrays import Floats, Ints
from anisophase.base.formula.evaluation import at_points
from anisophase.config.schema.root import Config
from anisophase.shapes import PROFILES

_SAMPLES = 40_000


def formula_warnings(config: Config) -> Iterator[str]:
    """Warn if `initial.formula` is undefined or out of range at a sampled node.

    A run evaluates the formula at all of its nodes, so it may find a fault that the sample misses.
    """
    if (formula := config.initial.formula) is None:
        return
    points = np.hstack([_likely_singular_nodes(config), _random_nodes(config)])
    u, limit = at_points(formula, points), PROFILES[config.model.potential].largest_start
    if len(wrong := np.flatnonzero(~(np.abs(u) <= limit))):
        place = ", ".join(f"{coordinate:g}" for coordinate in points[:, wrong[0]])
        yield (
            f"initial.formula: the formula gives {u[wrong[0]]:.12g} at ({place}), so a run will "
            f"refuse it. Keep its values in [-{limit:g}, {limit:g}]."
        )


def share_near_band(config: Config, margin: int) -> float:
    """The share of the fine mesh's nodes that lie within `margin` cells of the formula's band."""
    assert config.initial.formula is not None
    points, edge = _random_nodes(config), PROFILES[config.model.potential].edge
    shifts = margin * config.fine_spacing * np.eye(config.dim)
    around = [points + shift[:, None] for shift in (0 * shifts[0], *shifts, *-shifts)]
    u = np.array([at_points(config.initial.formula, shifted) for shifted in around])
    return float(np.mean((u < edge).any(axis=0) & (u > -edge).any(axis=0)))


def _likely_singular_nodes(config: Config) -> Floats:
    """The nodes where a formula is apt to be singular: on the sides, and in the middle."""
    domain = config.domain
    if domain.coarse:
        return np.asarray(domain.coarse.points.T)
    counts = [cells << config.levels for cells in config.coarse_cells]
    indices = np.array(list(product(*[(0, count // 2, count) for count in counts])))
    return _box_nodes(config, indices)


def _random_nodes(config: Config) -> Floats:
    random, parts = np.random.default_rng(0), 1 << config.levels
    if coarse := config.domain.coarse:
        corners = coarse.points[random.choice(coarse.cells, _SAMPLES)]
        cuts = np.sort(random.integers(0, parts + 1, (_SAMPLES, config.dim)))
        weights = np.diff(cuts, prepend=0, append=parts) / parts
        return np.asarray(np.einsum("nc,ncd->dn", weights, corners))
    ends = np.array(config.coarse_cells) * parts + 1
    return _box_nodes(config, random.integers(0, ends, (_SAMPLES, config.dim)))


def _box_nodes(config: Config, indices: Ints) -> Floats:
    domain = config.domain
    if domain.wedge:
        indices = indices[indices[:, 1] <= indices[:, 0]]
    shares = indices / (np.array(config.coarse_cells) << config.levels)
    return np.asarray(((1 - shares) * domain.lower + shares * domain.upper).T)
