"""A material's grain boundaries: their scaled law, and the data that it cannot take."""

from collections.abc import Iterator

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.config import Config
from anisophase.config.mistakes import Mistake
from anisophase.config.schema.grain_boundaries import BoundaryEnergyConfig, BoundaryMobilityConfig
from anisophase.geometry.grains import first_count, first_orientations, first_stored_energies
from anisophase.problem.pairs import PairRule, humphreys, read_shockley
from anisophase.problem.problem import Law
from anisophase.problem.units import Scales

_ENERGY = ("material", "boundary_energy")
_MOST_NAMED = 8  # grains in a message


def _data(config: Config) -> tuple[BoundaryEnergyConfig, BoundaryMobilityConfig]:
    material = config.material
    assert material and material.boundary_energy and material.boundary_mobility
    return material.boundary_energy, material.boundary_mobility


def _rules(config: Config) -> tuple[PairRule, PairRule]:
    """The energy and the mobility of each pair of grains, over their defaults."""
    assert config.material
    (energy, mobility), symmetry = _data(config), config.material.symmetry or "none"
    tensions = [(min(x.grains), max(x.grains), x.energy / energy.default) for x in energy.pairs]
    speeds = [(min(x.grains), max(x.grains), x.mobility / mobility.default) for x in mobility.pairs]
    return (
        PairRule(law=read_shockley, limit=energy.read_shockley, symmetry=symmetry)
        if energy.read_shockley
        else PairRule(tuple(tensions)),
        PairRule(law=humphreys, limit=mobility.humphreys, symmetry=symmetry)
        if mobility.humphreys
        else PairRule(tuple(speeds)),
    )


def boundary_laws(config: Config, scales: Scales) -> Iterator[Law]:
    """The law of the grain boundaries, if the material gives them an energy."""
    if not config.has_boundaries:
        return
    from anisophase.models.boundaries.term import GrainBoundaries  # it loads DOLFINx

    (energy, mobility), (tensions, mobilities) = _data(config), _rules(config)
    is_faceted = config.is_all_grains and config.anisotropy.kind != "isotropic"
    yield GrainBoundaries(
        tension=energy.default / scales.tension,
        mobility=mobility.default * scales.tension * scales.size(time=1, length=-2),
        tensions=tensions,
        mobilities=mobilities,
        gamma=config.anisotropy.build(config.dim) if is_faceted else None,
        stored=np.append(0, first_stored_energies(config)) * scales.length / scales.tension,
        has_surface=not config.is_all_grains,
    )


def boundary_mistakes(config: Config) -> Iterator[Mistake]:
    """The keys and the energies with which grain boundaries cannot be solved for."""
    if not config.has_boundaries:
        return
    domain, initial = config.domain, config.initial
    for key in (key for key in ("file", "wedge") if getattr(domain, key)):
        remedy = "grain boundaries are solved on a whole box. Give one by `lower` and `upper`."
        yield Mistake(("domain", key), remedy)
    if not initial.shapes:
        remedy = (
            "grain boundaries start from shapes, and the initial condition has none. Give "
            "initial.shapes, such as [{kind: voronoi, count: 100}]."
        )
        yield Mistake(("initial",), remedy)
        return
    if "potential" in config.model.model_fields_set and config.model.potential != "obstacle":
        remedy = "grain boundaries need the obstacle potential. Remove this key."
        yield Mistake(("model", "potential"), remedy)
    if config.model.noise:
        yield Mistake(
            ("model", "noise"), "grain boundaries have no noise in this model. Remove this key."
        )
    if config.nucleation and not config.is_all_grains:
        remedy = (
            "seeds that nucleate during a run get no grain boundaries if the crystals have a free "
            "surface. List the seeds in initial.shapes instead."
        )
        yield Mistake(("nucleation",), remedy)
    is_anisotropic = config.anisotropy.kind != "isotropic" or config.kinetic_anisotropy
    if config.dim == 2 and is_anisotropic and (first_orientations(config)[:, 1] % 360).any():
        yield Mistake(
            ("anisotropy",),
            "a 2d anisotropy rotates only about z, and some grains have Euler angles with a tilt. "
            "Remove the anisotropy, or give each grain one angle.",
        )
    if unknown := list(_unknown_grains(config)):
        yield from unknown
    else:
        yield from _energy_mistakes(config)


def _unknown_grains(config: Config) -> Iterator[Mistake]:
    energy, mobility = _data(config)
    for key, pairs in (("boundary_energy", energy.pairs), ("boundary_mobility", mobility.pairs)):
        count = first_count(config) if pairs else 0
        for index, pair in enumerate(pairs):
            if max(pair.grains) > count:
                yield Mistake(
                    ("material", key, "pairs", index, "grains"),
                    f"there is no grain {max(pair.grains)}, as the initial condition has {count}. "
                    "Grains are numbered from 1, in the order of initial.shapes.",
                )


def _energy_mistakes(config: Config) -> Iterator[Mistake]:
    """Read and Shockley's energies always pass, as a concave function of a distance."""
    assert config.material
    energy = _data(config)[0]
    largest = max([energy.default, *(pair.energy for pair in energy.pairs)])
    if (surface := config.material.surface_energy) and largest >= (
        limit := 2 * surface * config.anisotropy.build(config.dim).minimum()
    ):
        yield Mistake(
            _ENERGY,
            f"a boundary of {largest:g} J/m² costs more than two free surfaces, {limit:g} J/m², "
            "so the grains would separate, and have no dihedral angle. Give a lower energy.",
        )
    if not energy.pairs:
        return
    grains, tensions = _named_tensions(config, energy)
    if fault := _wetting(grains, tensions) or _ill_posed(grains, tensions):
        yield Mistake((*_ENERGY, "pairs"), fault)


def _named_tensions(config: Config, energy: BoundaryEnergyConfig) -> tuple[list[int], Floats]:
    """The grains that `pairs` names and two that stand for all others, with their energies."""
    named = {grain for pair in energy.pairs for grain in pair.grains}
    count = first_count(config) + 2 * bool(config.nucleation)
    grains = [*sorted(named), *sorted(set(range(1, count + 1)) - named)[:2]]
    places, tensions = {x: n for n, x in enumerate(grains)}, 1 - np.eye(len(grains))
    tensions *= energy.default
    for pair in energy.pairs:
        first, second = (places[grain] for grain in pair.grains)
        tensions[first, second] = tensions[second, first] = pair.energy
    return grains, tensions


def _wetting(grains: list[int], tensions: Floats) -> str | None:
    """The fault of a boundary that costs at least as much as a layer of a third grain in it."""
    detours = tensions + np.diag(np.full(len(grains), np.inf))
    suspects = np.argwhere(np.triu(tensions >= 2 * detours.min()))
    for first, second in suspects.tolist():
        third = int((sums := detours[first] + detours[second]).argmin())
        if tensions[first, second] >= sums[third] * (1 - 1e-12):
            return (
                f"grain {grains[third]} would wet the boundary of the grains {grains[first]} and "
                f"{grains[second]}. That boundary's {tensions[first, second]:g} J/m² is not below "
                f"the {sums[third]:g} J/m² of their two boundaries with it. Lower the first "
                "energy, or raise one of the others."
            )
    return None


def _ill_posed(grains: list[int], tensions: Floats) -> str | None:
    """The fault of energies that are not negative definite on changes that sum to zero."""
    centred = tensions - tensions.mean(axis=0) - tensions.mean(axis=1)[:, None] + tensions.mean()
    values, vectors = np.linalg.eigh(centred)
    if values[-1] <= 1e-9 * tensions.max():
        return None
    leading = np.argsort(-np.abs(vectors[:, -1]))[:_MOST_NAMED]
    named = ", ".join(map(str, sorted(grains[n] for n in leading if abs(vectors[n, -1]) > 1e-6)))
    return (
        f"with these energies the model is ill-posed where the grains {named} meet: a mixture of "
        "them would lower its energy by ever finer ripples. Make their energies more alike."
    )


def boundary_warnings(config: Config) -> Iterator[str]:
    """The warnings about what a run with grain boundaries leaves out."""
    has_both = config.has_boundaries and not config.is_all_grains
    is_anisotropic = has_both and config.anisotropy.kind != "isotropic"
    if is_anisotropic and np.ptp(first_orientations(config), axis=0).any():
        yield (
            "anisotropy: it shapes the free surface of each grain, but does not act on the grain "
            "boundaries. So a grain with a lower surface energy does not grow at its neighbours' "
            "expense."
        )
