"""The places of the `balls` among a config's initial shapes."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from anisophase.anisotropy import unit_vectors
from anisophase.base.arrays import Flags, Floats
from anisophase.config.mistakes import Mistake
from anisophase.config.schema.domain import DomainConfig
from anisophase.config.schema.root import Config
from anisophase.config.schema.shapes import BallsConfig, PlainConfig
from anisophase.shapes import Shape
from anisophase.shapes.balls import Balls, log_normal_radii, scattered
from anisophase.shapes.setting import Setting

_USUAL_GAP = 1.5  # in mean radii
_RIM = {2: 16, 3: 64}  # the points of a ball's surface that must lie in a mesh file's domain


def population(config: Config, index: int) -> Balls:
    """The balls of `initial.shapes[index]`.

    They keep their gap to each other, to any ball, ellipsoid or box, and to earlier populations.
    """
    shapes = config.initial.shapes
    given = shapes[index]
    assert isinstance(given, BallsConfig)
    others = [config.domain.wrapped(x.build()) for x in shapes if isinstance(x, PlainConfig)]
    others += [population(config, n) for n in range(index) if isinstance(shapes[n], BallsConfig)]
    return _placed(given.model_copy(update={"orientation": None}), config.domain, tuple(others))


@lru_cache(maxsize=16)
def _placed(given: BallsConfig, domain: DomainConfig, others: tuple[Shape, ...]) -> Balls:
    gap = _USUAL_GAP * given.radius.mean if given.gap is None else given.gap

    def has_room(centres: Floats, radii: Floats) -> Flags:
        is_clear = _wall_distances(domain, centres) >= radii + gap / 2
        for shape in others:
            is_clear &= -shape.signed_distance(centres) >= radii + gap
        for normal in unit_vectors(domain.dim, _RIM[domain.dim]).T if domain.coarse else ():
            rim = centres + normal[:, None] * (radii + gap / 2)
            is_clear[is_clear] = domain.holds(rim[:, is_clear].T) if is_clear.any() else []
        return is_clear

    radii = log_normal_radii(given.count, **dict(given.radius))
    setting = Setting(domain.lower, domain.upper, 0, 0, domain.periodic_axes)
    return scattered(radii, setting, gap=gap, seed=given.seed, has_room=has_room)


def _wall_distances(domain: DomainConfig, points: Floats) -> Floats:
    """The distances to the nearest side of the box or the wedge, or to half a period."""
    offsets, lengths = points.T - domain.lower, np.array(domain.lengths)
    distances = np.minimum(offsets, lengths - offsets)
    distances[:, list(domain.periodic_axes)] = lengths[list(domain.periodic_axes)] / 2
    diagonal = (offsets[:, 0] - offsets[:, 1]) / np.sqrt(2) if domain.wedge else np.inf
    return np.asarray(np.minimum(distances.min(axis=1), diagonal))


def crowded_populations(config: Config) -> Iterator[Mistake]:
    """Find the populations that do not fit into the domain."""
    for index, shape in enumerate(config.initial.shapes):
        if not isinstance(shape, BallsConfig):
            continue
        if (placed := len(population(config, index).radii)) < shape.count:
            yield Mistake(
                ("initial", "shapes", index, "count"),
                f"only {placed:,} of the {shape.count:,} balls find room at random places. Use "
                "fewer, a smaller radius or gap, or a larger domain.",
            )
