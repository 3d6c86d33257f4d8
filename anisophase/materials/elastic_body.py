"""The mistakes of `material.elasticity` that only the domain and the start reveal."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from anisophase.anisotropy.elastic import is_invariant
from anisophase.base.arrays import Floats
from anisophase.config import Config
from anisophase.config.mistakes import Mistake
from anisophase.config.schema.domain import DomainConfig
from anisophase.config.schema.elasticity import ElasticityConfig
from anisophase.geometry.features import in_crystal
from anisophase.geometry.sampling import scattered_points
from anisophase.problem.units import with_unit

KEY = ("material", "elasticity")
_SAMPLES = 20_000  # on a side, to find whether the crystal touches it


def key_mistakes(given: ElasticityConfig, domain: DomainConfig) -> Iterator[Mistake]:
    """The values that do not suit the domain."""
    dim, free = domain.dim, set()
    for key in ("misfit", "applied_strain"):
        if isinstance(rows := getattr(given, key), tuple) and len(rows) != dim:
            plane = " A 2d run is in plane strain." * (dim == 2)
            yield Mistake((*KEY, key), f"the domain is {dim}d.{plane} Give a {dim} × {dim} matrix.")
    for key in ("free_sides", "clamped_sides"):
        for name in getattr(given, key):
            try:
                side = domain.side(name)
            except ValueError as error:
                yield Mistake((*KEY, key), str(error))
                continue
            if key == "free_sides":
                free.add(side)
            elif side in free:
                yield Mistake((*KEY, key), f"{side} is in free_sides too. Remove it from one list.")
    if given.substrate and not domain.lower[-1] < given.substrate.top < domain.upper[-1]:
        ends = " and ".join(with_unit(corner[-1], "m") for corner in (domain.lower, domain.upper))
        remedy = f"it lies outside the domain. Give a {'xyz'[dim - 1]} between {ends}."
        yield Mistake((*KEY, "substrate", "top"), remedy)


def support_mistakes(given: ElasticityConfig, domain: DomainConfig) -> Iterator[Mistake]:
    """The reasons why the sides do not hold the body as the config says."""
    if not given.clamped_sides and (motion := _unheld_motion(given, domain)):
        yield Mistake(
            (*KEY, "free_sides"),
            f"nothing holds the body, which could {motion}. Take a side out of this list, so that "
            "it slides, or name a side in clamped_sides.",
        )
    if domain.wedge and not _has_diagonal_mirror(given, domain):
        yield Mistake(
            ("domain", "wedge"),
            "the x–y diagonal is no mirror of material.elasticity, whose strains, sides or "
            "substrate tell x from y. Remove this key, and solve the whole box.",
        )


def is_attached(given: ElasticityConfig, config: Config) -> bool:
    """Whether the first crystal touches a side that is not free."""
    domain = config.domain
    free = set(map(domain.side, given.free_sides))
    sides = [*domain.sides, *(f"{axis}-" for axis in domain.periodic)]
    samples = (scattered_points(config, side, _SAMPLES) for side in sides if side not in free)
    return any(in_crystal(config, points).any() for points in samples)


def _has_diagonal_mirror(given: ElasticityConfig, domain: DomainConfig) -> bool:
    dim = domain.dim
    for names in (given.free_sides, given.clamped_sides):
        sides = set(map(domain.side, names))
        if any((f"x{end}" in sides) != (f"y{end}" in sides) for end in "+-"):
            return False
    mirror, strains = np.eye(dim)[[1, 0, 2][:dim]], given.strains(dim)
    return all(is_invariant(x, mirror) for x in strains) and not (given.substrate and dim == 2)


def _unheld_motion(given: ElasticityConfig, domain: DomainConfig) -> str:
    """A rigid motion that the sliding sides and the periods allow, in words, or else ""."""
    points, normals = _sliding_points(domain, free=set(map(domain.side, given.free_sides)))
    planes = combinations(range(domain.dim), 2)
    turns = [points[:, i] * normals[:, j] - points[:, j] * normals[:, i] for i, j in planes]
    if (glide := _null_vector(normals)) is not None:
        return f"glide along {'xyz'[np.abs(glide).argmax()]}"
    return "" if _null_vector(np.column_stack([normals, *turns])) is None else "turn as a whole"


def _sliding_points(domain: DomainConfig, *, free: set[str]) -> tuple[Floats, Floats]:
    """Rows of points that span the sides which are not free, and of the normals there."""
    dim = domain.dim
    if mesh := domain.coarse:
        loose = {tuple(facet) for side in free for facet in mesh.boundaries[side].tolist()}
        facets = [facet for facet in mesh.outer_facets.tolist() if tuple(facet) not in loose]
        corners = (mesh.points[facets] - domain.lower).reshape(-1, dim, dim) / domain.lengths[0]
        normals = np.linalg.svd(corners - corners[:, :1])[2][:, -1]
        return corners.reshape(-1, dim), np.repeat(normals, dim, axis=0)
    held = [axis for axis, name in enumerate("xyz"[:dim]) if {f"{name}-", f"{name}+"} - free]
    points = np.tile(np.vstack([np.zeros(dim), np.eye(dim)]), (len(held), 1))
    return points, np.repeat(np.eye(dim)[held], dim + 1, axis=0)


def _null_vector(matrix: Floats) -> Floats | None:
    sizes, directions = np.linalg.eigh(matrix.T @ matrix)
    return directions[:, 0] if sizes[0] <= 1e-9 * sizes[-1] else None
