"""The scales of a config, and its coefficients in the solver's variables."""

import math
from dataclasses import replace

from anisophase.config import Config
from anisophase.geometry.sampling import extremes, scattered_points
from anisophase.materials.processes import process_of
from anisophase.problem.coefficients import Band, Conservation
from anisophase.problem.domain import Domain
from anisophase.problem.units import Display, Scales, Unit
from anisophase.shapes import PROFILES


def scales_of(config: Config) -> Scales:
    """The scales in which a config is solved. The length is the power of two nearest to ε."""
    if config.material is None:
        return Scales(config.dim)
    process, model = process_of(config), config.model
    length = 2.0 ** round(math.log2(model.epsilon))
    capillary_factor = process.capillary_gain(model.epsilon)
    c_psi = PROFILES[model.potential].c_psi
    basic = Scales(
        config.dim,
        is_si=True,
        length=length,
        time=process.time_scale(length),
        tension=process.surface_energy * capillary_factor / c_psi,
        surface_energy=config.material.surface_energy,
        capillary_gain=capillary_factor,
        domain_volume=config.domain.volume,
    )
    scales = process.scales(basic, config.initial.inside)
    if not config.prescribes_w:
        return scales
    # With a boundary value, the solver's functional is the paper's, which is divided by c_Ψ/(2α).
    return replace(scales, lyapunov_scale=2 * model.alpha / scales.size(w=1, length=1) / c_psi)


def display_of(config: Config) -> Display:
    """The units of a config's pictures and frames."""
    if config.material is None:
        return Display()
    length = Unit.suiting(max(config.domain.lengths), "m")
    return Display(length, Unit.suiting(config.time.end, "s"), process_of(config).fields)


def scaled_domain(config: Config, scales: Scales) -> Domain:
    given, length, mesh = config.domain, scales.length, config.domain.coarse
    angles = config.boundary.by_side("contact_angle") if config.boundary else {}
    walls = {side: angle != 90 for side, angle in angles.items()} | wall_tensions(config)
    return Domain(
        lower=tuple(x / length for x in given.lower),
        upper=tuple(x / length for x in given.upper),
        coarse=replace(mesh, points=mesh.points / length) if mesh and scales.is_si else mesh,
        coarse_cells=() if mesh else config.coarse_cells,
        levels=config.levels,
        fine_spacing=config.fine_spacing / length,
        wedge=given.wedge,
        periodic_axes=given.periodic_axes,
        periods=tuple(x / length for x in given.periods),
        outer_sides=(mesh.whole_boundary,) if mesh else given.sides,
        walls=tuple(side for side, is_wall in walls.items() if is_wall),
        find_side=given.side,
        scatter=lambda side, count: scattered_points(config, side, count) / length,
    )


def wall_tensions(config: Config) -> dict[str, float]:
    """For each side in `boundary.wall_energy`, the energy that a crystal adds to it, over σ."""
    given = config.boundary.by_side("wall_energy") if config.boundary else {}
    sigma = process_of(config).surface_energy if config.material else 1.0
    return {side: (wall.crystal - wall.outside) / sigma for side, wall in given.items()}


def scaled_band(config: Config, scales: Scales) -> Band:
    kinetic = config.kinetic_anisotropy
    return Band(
        potential=config.model.potential,
        epsilon=config.model.epsilon / scales.length,
        inside=config.initial.inside,
        gamma=config.anisotropy.build(config.dim),
        beta=kinetic.build(config.dim) if kinetic else None,
        by_distance=config.model.unknown == "distance",
    )


def scaled_balance(config: Config, scales: Scales, band: Band) -> Conservation | None:
    """The coefficients of the conservation equation. Allen–Cahn has none."""
    model = config.model
    if model.equation == "allen_cahn":
        return None
    mobility_scale = scales.size(heat=1, length=2, time=-1, w=-1)
    capacity_scale = scales.size(heat=1, w=-1)
    capacity = model.heat_capacity / capacity_scale
    capacity_minus = model.heat_capacity_minus and model.heat_capacity_minus / capacity_scale
    return Conservation(
        band=band,
        coupling=model.coupling,
        alpha=model.alpha / scales.size(w=1, length=1),
        theta=model.theta / scales.heat,
        mobility=None if isinstance(model.mobility, str) else model.mobility / mobility_scale,
        mobility_minus=model.mobility_minus and model.mobility_minus / mobility_scale,
        capacity=capacity,
        capacity_minus=model.solute.partition * capacity if model.solute else capacity_minus,
        kinetic_coefficient=model.kinetic_coefficient / scales.size(w=1, time=1, length=-1),
        band_correction=model.band_correction,
    )


def initial_w(config: Config) -> float | str | None:
    """The initial w, from `initial.w` or from a material's undercooling or composition."""
    return process_of(config).start_w(config) if config.material else config.initial.w


def initial_ws(config: Config) -> list[float]:
    """The extremes of the initial w, counted from the melting point."""
    return [] if (given := initial_w(config)) is None else _model_ws(config, given, None, 0.0)


def _model_ws(config: Config, given: float | str, side: str | None, end: float) -> list[float]:
    scales = scales_of(config)
    return [scales.sense * (w - scales.zero) for w in extremes(config, given, side, end)]


def prescribed_ws(config: Config, end: float | None = None) -> dict[str, list[float]]:
    """The extremes of `boundary.w` on each side up to a time, counted from the melting point."""
    end = config.time.end if end is None else end
    values = config.boundary.values if config.boundary else {}
    return {side: _model_ws(config, value, side, end) for side, value in values.items()}


def boundary_ws(config: Config, end: float | None = None) -> list[float]:
    """The extremes of `boundary.w` on all sides together, by default over the whole run."""
    return [w for ws in prescribed_ws(config, end).values() for w in ws]
