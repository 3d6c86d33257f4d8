"""The keys of `mesh` that give a domain fine cells of at most a certain size."""

import math
from fractions import Fraction
from statistics import geometric_mean

from anisophase.base import limits
from anisophase.config.schema.domain import DomainConfig, MeshConfig

# The fewest coarse cells along a side of the mean length. A mesh has up to twice as many.
_FEWEST_COARSE = {2: 6, 3: 4}
FEWEST_PERIODIC = 4  # coarse cells along a periodic axis
_FEWEST_FOLLOWING = 24  # along the axis of a moving frame, which shifts by two cells at a time
_MOST_LEVELS = 10  # of a mesh file
_MOST_CELLS_IN_A_RATIO = 4096


def mesh_keys(
    domain: DomainConfig,
    spacing: float,
    *,
    coarse: int | None = None,
    fine: int | None = None,
    least_halvings: int = 0,
) -> dict[str, int]:
    """The keys of `mesh` for fine cells of at most `spacing`. A given `coarse` or `fine` is kept.

    Raises ValueError if no mesh can be that fine, or if no square cells fill the box.
    """
    if domain.coarse:
        levels = max(halvings_for(domain.coarse.spacing / spacing), least_halvings)
        if levels > _MOST_LEVELS:
            raise ValueError(
                f"the cells of domain.file would have to be halved {levels} times, and the limit "
                f"is {_MOST_LEVELS}. Check that its coordinates are in metres, or refine it."
            )
        return {"levels": levels}
    wanted, step = domain.lengths[0] / spacing, least_tiling(domain)
    fewest = _FEWEST_COARSE[domain.dim] * domain.lengths[0] / geometric_mean(domain.lengths)
    periods = [domain.lengths[axis] for axis in domain.periodic_axes]
    needed = FEWEST_PERIODIC * domain.lengths[0] / min(periods, default=math.inf)
    if domain.follow:
        needed = max(
            needed, _FEWEST_FOLLOWING * domain.lengths[0] / domain.lengths[domain.followed_axis]
        )
    if fine:
        coarse = coarse or fine
        while coarse % (2 * step) == 0 and coarse / 2 >= max(fewest, needed):
            coarse //= 2
        return {"coarse": coarse, "fine": fine}
    longest, limit = max(domain.lengths) / spacing, limits.FINE_CELLS[domain.dim]
    if longest > limit:
        raise ValueError(
            f"the domain's longest side would need {longest:.3g} fine cells of {spacing:.3g} m, "
            f"and the limit in {domain.dim}d is {limit}. Check the units, or use a smaller domain."
        )

    def finest(count: int) -> int:
        return count << max(halvings_for(wanted / count), least_halvings)

    if coarse is None:
        enough = min(fewest, wanted / 2**least_halvings)
        least = max(math.ceil(max(enough, needed) / step - 1e-9), 1)
        coarse = min(range(least * step, 2 * least * step, step), key=finest)
    return {"coarse": coarse, "fine": finest(coarse)}


def simpler_length(length: float, first: float) -> float:
    """A length within a few percent of `length`, in a simple ratio to the `first` side."""
    ratio = length / first
    return float(Fraction(ratio).limit_denominator(round(16 * max(1, 1 / ratio)))) * first


def halvings_for(ratio: float) -> int:
    """The fewest halvings that make a cell smaller by this ratio."""
    return max(math.ceil(math.log2(ratio) - 1e-9), 0)


def least_tiling(domain: DomainConfig) -> int:
    """The fewest cubes along x that fill the box, with an even number along periodic axes."""
    count, periodic = 1, domain.periodic
    for axis, length in zip("xyz", domain.lengths, strict=False):
        ratio = length / domain.lengths[0]
        most = round(_MOST_CELLS_IN_A_RATIO * max(1, 1 / ratio))
        fraction = Fraction(ratio).limit_denominator(most)
        if not math.isclose(fraction, ratio, rel_tol=1e-10):
            raise ValueError(
                f"no square cells fill a box whose {axis} side is {ratio:.10g} times its x side. "
                f"Make that side {simpler_length(length, domain.lengths[0]):.12g} m long."
            )
        count = math.lcm(count, (fraction / (2 if axis in periodic else 1)).denominator)
    return count


def cells_for_u(mesh: MeshConfig) -> dict[str, int]:
    """The keys of a mesh that was made for the distance, with cells a quarter as large."""
    if mesh.levels is not None:
        return {"levels": mesh.levels + 2}
    return {"coarse": mesh.coarse, "fine": 4 * mesh.fine}
