"""The laws and the unknowns that a config asks for, in scaled variables."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import sqrt
from typing import Any

from anisophase.config import Config
from anisophase.materials.processes import process_of
from anisophase.materials.scales import boundary_ws, initial_w, wall_tensions
from anisophase.models.allen_cahn import AllenCahn
from anisophase.models.alloy import Alloy
from anisophase.models.cahn_hilliard import CahnHilliard
from anisophase.models.inflow import Supply
from anisophase.models.interface import InterfaceEnergy
from anisophase.models.noise import ThermalNoise
from anisophase.models.unresolved import UnresolvedArea
from anisophase.models.wall import Wetting
from anisophase.problem.coefficients import Conservation
from anisophase.problem.columns import INFLOW, SOLUTE_INFLOW
from anisophase.problem.data import PrescribedData, scaled_value
from anisophase.problem.events import Undercooling
from anisophase.problem.fields import Field
from anisophase.problem.problem import CountedInflow, EnergyLaw, Law
from anisophase.problem.units import Scales
from anisophase.solvers.newton import TOLERANCE


def energy_laws(config: Config, *, are_grains_turned: bool) -> Iterator[Law]:
    """The laws of the interface's energy, and of what is measured of the band."""
    if config.is_all_grains:
        return
    material = config.material
    is_free = not (material and (material.directional or material.solubility))
    yield InterfaceEnergy(has_free_tips=bool(config.model.solute) and is_free)
    if config.material or config.estimates_error:
        yield UnresolvedArea()
    if config.boundary and config.boundary.walls:
        angles = config.boundary.by_side("contact_angle")
        yield Wetting(angles, wall_tensions(config), are_grains_turned)


def evolution_laws(config: Config, scales: Scales, balance: Conservation | None) -> Iterator[Law]:
    """The laws by which the fields change in time, and those of a material's process."""
    model, noise = config.model, None
    if model.noise:  # the square of its amplitude is an energy
        amplitude = model.noise.amplitude / sqrt(scales.tension * scales.area)
        noise = ThermalNoise(amplitude, model.noise.seed)
    if balance:
        level, alloy = reference_level(config, scales), _alloy(config, scales, balance)
        yield CahnHilliard(balance, level, model.gamma_factor, noise, alloy)
        yield _supply(config, scales, balance, level)
    elif not config.is_all_grains:
        yield AllenCahn(model.gamma_factor, driving_force(config, scales), noise)
    if config.material:
        yield from process_of(config).laws(config, scales, balance)


def driving_force(config: Config, scales: Scales) -> PrescribedData | None:
    """The driving force of Allen–Cahn, as a curvature."""
    if not (force := config.model.driving_force):
        return None
    return PrescribedData("driving_force", scaled_value(force, scales, size=scales.size(length=-1)))


def undercooling(
    config: Config, scales: Scales, balance: Conservation | None
) -> Undercooling | None:
    """What the melt's undercooling is, if w tells it."""
    if not (balance and balance.mobility):
        return None
    alloy = _alloy(config, scales, balance)
    imposed = alloy.temperature if alloy else PrescribedData("temperature", 0.0)
    is_known = bool(balance.capacity)
    return Undercooling("w", imposed, balance.alpha, is_known_at_start=is_known, size=scales.drive)


def reference_level(config: Config, scales: Scales) -> float:
    """w_D, against which the Lyapunov functional counts: the lowest first boundary value, or 0."""
    lowest = min(boundary_ws(config, 0), default=0.0) / scales.w
    return min(lowest, 0.0) if config.model.coupling == "one_sided" else lowest


def energy_law(config: Config, scales: Scales, balance: Conservation | None) -> EnergyLaw | None:
    if balance is None:
        return EnergyLaw(scale=1.0, outer_w=None)
    if not balance.has_energy_law:
        return None
    is_supplied = config.prescribes_w or config.counts_inflow
    return EnergyLaw(
        scale=1 / balance.force_scale if config.prescribes_w else 1.0,
        outer_w=reference_level(config, scales) if is_supplied else None,
    )


def counted_inflow(config: Config) -> CountedInflow | None:
    if config.counts_inflow:
        return CountedInflow(INFLOW)
    if config.material and config.model.solute and config.prescribes_w:
        return CountedInflow(SOLUTE_INFLOW, per_content=1 - config.model.solute.partition)
    return None


def _alloy(config: Config, scales: Scales, balance: Conservation) -> Alloy | None:
    return Alloy.of(balance, scales, **dict(config.model.solute)) if config.model.solute else None


def _supply(config: Config, scales: Scales, balance: Conservation, level: float) -> Supply:
    boundary, source = config.boundary, config.model.source

    def by_side(key: str) -> Iterable[tuple[str, Any]]:
        return boundary.by_side(key).items() if boundary else ()

    def of_w(key: str, value: float | str, side: str) -> PrescribedData:
        scaled = scaled_value(value, scales, size=scales.sense * scales.w, zero=scales.zero)
        return PrescribedData(key, scaled, side, is_level=True)

    def of_heat(key: str, value: float | str, side: str | None, **powers: int) -> PrescribedData:
        size = scales.size(heat=1, time=-1, **powers)
        return PrescribedData(key, scaled_value(value, scales, size=size), side)

    transfers = {}
    for side, given in by_side("transfer"):
        key = f"boundary.transfer.{side}"
        coefficient = of_heat(f"{key}.coefficient", given.coefficient, side, length=1, w=-1)
        transfers[side] = replace(coefficient, least=0), of_w(f"{key}.w", given.w, side)
    return Supply(
        balance,
        level,
        is_counted=config.counts_inflow,
        source=None if source is None else of_heat("model.source", source, None),
        values={side: of_w("boundary.w", w, side) for side, w in by_side("w")},
        fluxes={
            side: of_heat(f"boundary.flux.{side}", flux, side, length=1)
            for side, flux in by_side("flux")
        },
        transfers=transfers,
    )


def phase_field(config: Config) -> Field:
    model = config.model
    u = Field("u", is_bounded=model.potential == "obstacle")
    if config.is_all_grains:
        return replace(u, solve=None)
    if model.unknown == "distance":
        return u
    if model.solute:  # the tails hold solute, and the mobility and the current hang on them
        return replace(u, tail_surplus=1e-2, travels=True)
    # With a degenerate mobility, only the stiffness opposes the pull of the tails' cells.
    return replace(u, tail_surplus=1e-3) if model.mobility == "degenerate" else u


def conserved_field(config: Config, scales: Scales, balance: Conservation) -> Field:
    """The field w. It carries over from step to step if it has a heat capacity.

    A flat W still flickers, as each rebuild lets U relax and as the solver leaves U open by its
    tolerance. Steps that resolved the latent heat of those would never grow again.
    """
    first: float | str = reference_level(config, scales)
    if (given := initial_w(config)) is not None:
        first = scaled_value(given, scales, size=scales.sense * scales.w, zero=scales.zero)
    w = Field("w", unit=scales.of_field("w"), initial=(PrescribedData("initial.w", first),))
    if not balance.capacity:
        return w
    capillary, solute = balance.alpha / balance.band.epsilon, config.model.solute
    left_open = TOLERANCE * balance.theta / balance.capacity
    least_timed_range = max(0.1 * capillary, 10 * left_open / config.time.tolerance)
    if config.material:
        negligible = process_of(config).negligible_content * balance.theta / balance.capacity
        least_timed_range = max(least_timed_range, negligible)
    return replace(
        w,
        least_resolved_range=0.01 * capillary,
        least_timed_range=least_timed_range,
        # What is frozen into an alloy moves nothing, and would keep the whole crystal's cells fine.
        detail_weights=(max(solute.solid_share, 0.1) if solute else 1.0, 1.0),
    )
