"""The warning about a box whose face lies on a wall, where it would start with an interface."""

from functools import partial

import numpy as np

from anisophase.base.arrays import Flags, Floats
from anisophase.config.advice.band import band_width
from anisophase.config.placing import initial_shape, mesh_interior
from anisophase.config.schema.root import Config
from anisophase.config.schema.shapes import BoxConfig


def face_on_wall(config: Config, box: BoxConfig) -> str | None:
    center, halves = np.array(box.center), np.array(box.half_sizes)
    slack = config.fine_spacing / 100
    low = np.maximum(center - halves, config.domain.lower)
    high = np.minimum(center + halves, config.domain.upper)
    places = np.indices((5,) * config.dim).reshape(config.dim, -1).T / 5 + 0.1
    interior, sides = mesh_interior(config.domain) or partial(_in_box, config), []
    for axis, name in enumerate("xyz"[: config.dim]):
        for sign, symbol in ((-1, "-"), (1, "+")):
            face, step = (low + places * (high - low)).T, np.zeros((config.dim, 1))
            face[axis], step[axis] = center[axis] + sign * halves[axis], sign * slack
            on_wall = face[:, interior(face - step) & ~interior(face + step)]
            # Another shape may reach through the wall there.
            if on_wall.size and initial_shape(config).signed_distance(on_wall).min() <= slack:
                sides.append(name + symbol)
    if not sides:
        return None
    several = len(sides) > 1
    return (
        f"its {'faces' if several else 'face'} {', '.join(sides)} {'lie' if several else 'lies'} "
        "on the domain's edge, so the start has an interface there, with u = 0. For a film or a "
        f"mirrored half, let the box reach beyond the wall by {band_width(config):.2g} or more."
    )


def _in_box(config: Config, x: Floats) -> Flags:
    """A periodic axis has no walls."""
    domain = config.domain
    between = np.greater(x.T, domain.lower) & np.less(x.T, domain.upper)
    between[:, list(domain.periodic_axes)] = True
    return np.asarray(between.all(axis=1))
