"""The mirrors that make a whole of a symmetry-reduced run."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from anisophase.meshfiles import CoarseMesh

Array = NDArray[np.float64]
ROUNDING = 1e-9  # of a mesh's size: how far from a slanted mirror its points may lie
_MOST_SECTORS = 24


@dataclass(frozen=True)
class Plane:
    """The plane on which coordinate number `axis` equals `position`."""

    axis: int
    position: float

    def images(self, points: Array) -> list[Array]:
        image = np.array(points)
        image[:, self.axis] = 2 * self.position - image[:, self.axis]
        return [image]


@dataclass(frozen=True)
class Fan:
    """Mirrors through the z axis, with which `sectors` equal sectors fill the half y ≥ 0."""

    sectors: int

    @classmethod
    def of(cls, mesh: CoarseMesh, fixed_sides: Iterable[str]) -> Self | None:
        """For a sector from the x axis, of 60° or less, with none of these sides on its mirrors."""
        x, y = mesh.points.T[:2]
        slack = ROUNDING * np.ptp(mesh.points, axis=0).max()

        def on_plane(facets: NDArray[np.int64], angle: float) -> bool:
            distances = y * math.cos(angle) - x * math.sin(angle)
            return bool((np.abs(distances[facets]) <= slack).all(axis=1).any())

        angles = np.arctan2(y, x)[np.hypot(x, y) > slack]
        sectors = round(math.pi / max(angles.max(), ROUNDING))
        if not 3 <= sectors <= _MOST_SECTORS or y.min() < -slack:
            return None
        for angle in (0, math.pi / sectors):
            is_fixed = any(on_plane(mesh.boundaries[side], angle) for side in fixed_sides)
            if is_fixed or not on_plane(mesh.outer_facets, angle):
                return None
        return cls(sectors)

    def images(self, points: Array) -> list[Array]:
        """Each is the mirror image of the one before."""
        images = [points]
        for number in range(1, self.sectors):
            angle = number * math.pi / self.sectors
            normal = np.array([-math.sin(angle), math.cos(angle), 0])[: points.shape[1]]
            images.append(images[-1] - 2 * np.outer(images[-1] @ normal, normal))
        return images[1:]


type Mirror = Plane | Fan


def with_images(points: Array, mirrors: Iterable[Mirror]) -> Array:
    for mirror in mirrors:
        points = np.concatenate([points, *mirror.images(points)])
    return points


def fans_among(mirrors: Iterable[Mirror]) -> tuple[Fan, ...]:
    return tuple(mirror for mirror in mirrors if isinstance(mirror, Fan))
