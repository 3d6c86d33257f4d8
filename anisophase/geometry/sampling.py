"""Sampling the values that a config gives as numbers or as formulas."""

from collections.abc import Mapping

import numpy as np

from anisophase.base.arrays import Flags, Floats
from anisophase.base.formula.evaluation import AXES, at_points, parsed
from anisophase.base.formula.extremes import widened_range
from anisophase.config import Config

_PER_AXIS = _TIMES = 9


def sample_points(config: Config, side: str | None = None) -> Floats:
    """Points (d, n) that are spread over a side, or over the whole domain."""
    domain = config.domain
    if mesh := domain.coarse:
        return (mesh.points if side is None else mesh.points[np.unique(mesh.boundaries[side])]).T
    axes = [np.linspace(*ends, _PER_AXIS) for ends in zip(domain.lower, domain.upper, strict=True)]
    if side is not None:
        axis = "xyz".index(side[0])
        axes[axis] = axes[axis][[-(side[1] == "+")]]
    points = np.array(np.meshgrid(*axes)).reshape(config.dim, -1)
    is_kept = points[1] - domain.lower[1] <= points[0] - domain.lower[0] + 1e-9 * domain.lengths[0]
    return points[:, is_kept] if domain.wedge else points


def scattered_points(config: Config, side: str | None, count: int) -> Floats:
    """Random points (d, count) on a side or in the domain. Every call gives the same points."""
    domain, random = config.domain, np.random.default_rng(0)
    if mesh := domain.coarse:
        corners = mesh.points[random.choice(mesh.boundaries[side] if side else mesh.cells, count)]
        weights = random.dirichlet(np.ones(corners.shape[1]), count)
        return np.asarray(np.einsum("nc,ncd->dn", weights, corners))
    points = random.uniform(domain.lower, domain.upper, (count, config.dim))
    if side is not None:
        axis = "xyz".index(side[0])
        points[:, axis] = (domain.upper if side[1] == "+" else domain.lower)[axis]
    return points.T


def extremes(
    config: Config, value: float | str, side: str | None, end: float, points: Floats | None = None
) -> list[float]:
    """The least and the greatest finite value of a number or formula, up to the time `end`.

    No pulse is too brief to be seen, and in a box no spot is too small. Given `points`, or with a
    mesh file, only those points are examined. A number gives a list of itself alone. A formula
    with no finite sample gives an empty list.
    """
    if not isinstance(value, str):
        return [value]
    is_everywhere = points is None and not config.domain.coarse
    points = sample_points(config, side) if points is None else points
    times = np.linspace(0, end, _TIMES)
    samples = np.array([at_points(value, points, time) for time in times])
    if not len(samples := samples[np.isfinite(samples)]):
        return []
    formula, places, axes = parsed(value), np.array([points, points]), AXES[: config.dim]
    if is_everywhere or formula.names == {"t"}:
        places = np.array([points.min(axis=1), points.max(axis=1)])[:, :, None]
    # The first spans of time are those between the samples, so that a pole at t = 0 hides little.
    boxes = {axis: np.tile(places[:, number], _TIMES - 1) for number, axis in enumerate(axes)}
    boxes["t"] = np.repeat([times[:-1], times[1:]], places.shape[2], axis=1)

    def is_in_domain(point: Mapping[str, Floats]) -> Flags | bool:
        if not config.domain.wedge:
            return True
        lower = config.domain.lower
        return point["y"] - lower[1] <= point["x"] - lower[0]

    known = samples.min(), samples.max()
    return list(widened_range(formula, boxes, known, counts=is_in_domain))
