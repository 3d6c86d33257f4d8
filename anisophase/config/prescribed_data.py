"""The ranges of the values that a config gives as numbers or as formulas."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.config.schema.formulas import at_points

if TYPE_CHECKING:
    from anisophase.config.schema.root import Config

_PER_AXIS = _MOMENTS = 9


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
    """Points (d, count) in no order, on a side or in the domain. They are always the same."""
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
    """The least and the greatest of the finite samples up to the time `end`, if there are any."""
    if not isinstance(value, str):
        return [value]
    points = sample_points(config, side) if points is None else points
    samples = np.array([at_points(value, points, time) for time in np.linspace(0, end, _MOMENTS)])
    samples = samples[np.isfinite(samples)]
    return [float(samples.min()), float(samples.max())] if len(samples) else []


def prescribed_ws(config: Config, end: float | None = None) -> Mapping[str, list[float]]:
    """The extremes of `boundary.w` on each side, by default over the whole run."""
    end = config.time.end if end is None else end
    values = config.boundary.values if config.boundary else {}
    return {side: extremes(config, w, side, end) for side, w in values.items()}


def boundary_ws(config: Config, end: float | None = None) -> list[float]:
    """The same, for all sides together."""
    return [w for ws in prescribed_ws(config, end).values() for w in ws]


def initial_ws(config: Config) -> list[float]:
    return [] if config.initial.w is None else extremes(config, config.initial.w, None, 0.0)
