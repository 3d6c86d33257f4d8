"""The Voronoi grains and the EBSD scans among a config's initial shapes."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import count

import numpy as np

from anisophase.anisotropy.symmetry import bunge_angles, products
from anisophase.base.arrays import Flags, Floats
from anisophase.config.mistakes import Mistake
from anisophase.config.schema.domain import DomainConfig
from anisophase.config.schema.mosaics import EbsdConfig, MosaicConfig, VoronoiConfig
from anisophase.config.schema.root import Config
from anisophase.shapes import Box
from anisophase.shapes.fields import hashed, shares
from anisophase.shapes.mosaic import Mosaic
from anisophase.shapes.setting import Setting

_CROPPED = 0.01  # the share of a side that a scan may lose, for a domain of simple proportions
_ROUND_OFF = 1e-9


def corners(shape: MosaicConfig, domain: DomainConfig) -> Floats:
    """The lower and the upper corner of the part of a mosaic that lies in the domain."""
    whole = np.array([domain.lower, domain.upper])
    if isinstance(shape, VoronoiConfig) and shape.lower and shape.upper:
        return np.asarray(np.clip([shape.lower, shape.upper], *whole))
    return whole


def free_faces(shape: MosaicConfig, domain: DomainConfig) -> Flags:
    """For each of those corners, along which axes its face is a surface and not a side."""
    gaps = np.abs(corners(shape, domain) - [domain.lower, domain.upper])
    is_free = gaps > _ROUND_OFF * np.array(domain.lengths)
    is_free[:, list(domain.periodic_axes)] = is_free.any(axis=0)[list(domain.periodic_axes)]
    return np.asarray(is_free)


@lru_cache(maxsize=4)
def mosaic(shape: MosaicConfig, domain: DomainConfig) -> Mosaic:
    """The grains of a shape. Its box reaches far beyond each side of the domain that it meets."""
    lower, upper = corners(shape, domain)
    beyond = ~free_faces(shape, domain) * np.array(domain.lengths)
    first, last = lower - beyond[0], upper + beyond[1]
    body = domain.wrapped(Box(tuple((first + last) / 2), tuple(last - first)))
    if isinstance(shape, EbsdConfig):  # a scan does not continue across a periodic side
        scan, setting = shape.scan(), Setting(domain.lower, domain.upper, 0, 0)
        return Mosaic(body, scan.grid.places, scan.of_points, setting)
    within = shares(hashed(np.arange(shape.count), shape.seed), domain.dim)
    if shape.columnar:
        within[:, -1] = 0.5
    setting = Setting(domain.lower, domain.upper, 0, 0, domain.periodic_axes)
    return Mosaic(body, (lower + within * (upper - lower)).T, np.arange(shape.count), setting)


def scan_orientations(shape: EbsdConfig) -> Floats:
    """Bunge's angles of a scan's grains, referred to the axes of its map."""
    from scipy.spatial.transform import Rotation  # slow to import

    x, y = (
        np.eye(3)["xy".index(name[0])] * (1 if name[1] == "+" else -1)
        for name in (shape.euler_x, shape.euler_y)
    )
    to_map = Rotation.from_matrix(np.column_stack([x, y, np.cross(x, y)])).as_quat()
    return bunge_angles(products(to_map[None], shape.scan().turns))


def scan_corner(shape: EbsdConfig) -> tuple[float, float]:
    """The upper corner of the domain that a scan gives.

    Few square cells must fill it, so one side is cropped to the simplest ratio that loses little.
    """
    sides = np.array(shape.scan().grid.size)
    longer = int(sides.argmax())
    for cells in count(1):
        counts = np.full(2, cells)
        counts[longer] = round(cells * sides.max() / sides.min())
        fitted = counts * float(f"{(sides / counts).min():.9g}")
        if (fitted >= (1 - _CROPPED) * sides).all():
            break
    return float(f"{fitted[0]:.14g}"), float(f"{fitted[1]:.14g}")


def misplaced_mosaics(config: Config) -> Iterator[Mistake]:
    """Find the boxes of grains that miss the domain, and the scans that do not cover it."""
    domain = config.domain
    for index, shape in enumerate(config.initial.shapes):
        if isinstance(shape, VoronoiConfig) and not np.ptp(corners(shape, domain), axis=0).all():
            remedy = "the grains' box lies outside the domain. Check its corners and their units."
            yield Mistake(("initial", "shapes", index, "lower"), remedy)
        if isinstance(shape, EbsdConfig):
            size, step = shape.scan().grid.size, max(shape.scan().grid.steps)
            if min(domain.lower) < -step or (np.subtract(domain.upper, size) > step).any():
                yield Mistake(
                    ("domain",),
                    "the domain reaches beyond the scan, which lies from (0, 0) to "
                    f"({size[0]:.6g}, {size[1]:.6g}) m. Give a part of that, or remove `lower` "
                    "and `upper`.",
                )
