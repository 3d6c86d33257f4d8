"""The terms that a config asks for."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from mpi4py import MPI

from anisophase.algebra.symbols import Symbols
from anisophase.config import Config
from anisophase.config.prescribed_data import boundary_ws
from anisophase.config.schema.formulas import parsed
from anisophase.models.boundary_value import BoundaryValue
from anisophase.models.conduction import Conduction
from anisophase.models.content import Content
from anisophase.models.coupling import FRACTIONS, Coupling, ThinInterfaceCoupling
from anisophase.models.custom import AddedTerm, EnergyTerm, added_fields
from anisophase.models.driving_force import DrivingForce
from anisophase.models.equation import Equation
from anisophase.models.heat import Heat, HeatOfPhases
from anisophase.models.inflow import Source, Transfer
from anisophase.models.interface import Interface
from anisophase.models.kinetics import AnisotropicKinetics, Drag, Kinetics, NarrowedBand
from anisophase.models.noise import FluxNoise, ForceNoise
from anisophase.models.potential import POTENTIALS
from anisophase.models.solute import (
    AntiTrapping,
    ImposedTemperature,
    Skin,
    SoluteKinetics,
    TotalSolute,
)
from anisophase.models.term import NamedField, Term
from anisophase.models.unresolved import Unresolved
from anisophase.models.user_energy import UserEnergy
from anisophase.models.wall import POWERS, Walls
from anisophase.shapes import PROFILES
from anisophase.simulation.added_terms import boundary_terms, named_field, user_forms
from anisophase.simulation.prescribed_data import PrescribedData
from anisophase.solvers.newton import TOLERANCE


def create_equation(
    comm: MPI.Intracomm,
    config: Config,
    added: Sequence[AddedTerm],
    prescribed: PrescribedData,
    *,
    has_grains: bool = False,
) -> Equation:
    """Collective."""
    is_anisotropic = config.anisotropy.kind != "isotropic" or config.kinetic_anisotropy is not None
    are_turned = has_grains and is_anisotropic
    model, symbols = config.model, Symbols(comm, config.dim, are_turned=are_turned)
    k = PROFILES[model.potential].c_psi / (2 * model.alpha)
    fields = [_u_field(config)]
    terms = [*_energies(symbols, config)]
    terms += [UserEnergy(symbols, term) for term in added if isinstance(term, EnergyTerm)]
    if model.equation == "cahn_hilliard":
        fields.append(_w_field(config))
        terms += _cahn_hilliard(symbols, config, prescribed, k)
        terms += _outside(config, prescribed, k / model.theta)
    else:
        terms += _allen_cahn(symbols, config, prescribed)
    forms = user_forms(symbols, config, added, balance_factor=k / model.theta)
    for field in added_fields(added):
        fields.append(named_field(field))
        terms += boundary_terms(config, field, prescribed)
    has_walls = any(isinstance(term, Walls) for term in terms)
    is_uneven = added or isinstance(model.driving_force, str) or (are_turned and has_walls)
    return Equation(
        symbols,
        terms=[*terms, *forms],
        fields=fields,
        is_exact_on_coarse_cells=fields[0].is_bounded and not is_uneven,
        has_energy_law=model.has_energy_law and not forms,
        lyapunov_scale=1 / k if config.prescribes_w else 1.0,
        tolerance=TOLERANCE if config.time.adaptive else 0.0,
        outer_w=reference_level(config) if config.prescribes_w or config.counts_inflow else None,
        counts_inflow=config.counts_inflow,
    )


def _u_field(config: Config) -> NamedField:
    model = config.model
    u = NamedField("u", is_bounded=POTENTIALS[model.potential].is_bounded)
    if model.solute:  # the tails hold solute, and the mobility and the current hang on them
        return replace(u, tail_surplus=1e-2, travels=True)
    # With a degenerate mobility, only the stiffness opposes the pull of the tails' cells.
    return replace(u, tail_surplus=1e-3) if model.mobility == "degenerate" else u


def _w_field(config: Config) -> NamedField:
    """W carries over from step to step if it has a heat capacity.

    A flat W still flickers, as each rebuild lets U relax and as the solver leaves U open by its
    tolerance. Steps that resolved the latent heat of those would never grow again.
    """
    model = config.model
    if not model.heat_capacity:
        return NamedField("w")
    capillary, left_open = (
        model.alpha / model.epsilon,
        TOLERANCE * model.theta / model.heat_capacity,
    )
    return NamedField(
        "w",
        least_resolved_range=0.01 * capillary,
        least_timed_range=max(0.1 * capillary, 10 * left_open / config.time.tolerance),
        # What is frozen into an alloy moves nothing, and would keep the whole crystal's cells fine.
        weight_in_crystal=max(model.solute.solid_share, 0.1) if model.solute else 1.0,
    )


def _energies(symbols: Symbols, config: Config) -> Iterator[Term]:
    model, gamma = config.model, config.anisotropy.build(config.dim)
    order = 2 if config.time.scheme == "second_order" else 1
    yield Interface(symbols, gamma, epsilon=model.epsilon, order=order)
    yield (potential := POTENTIALS[model.potential](epsilon=model.epsilon))
    if config.error_estimate:
        yield Unresolved(symbols, potential.psi, epsilon=model.epsilon, gamma=gamma)
    if config.boundary and config.boundary.contact_angle:
        yield Walls(
            config.boundary.contact_angle,
            gamma,
            power=POWERS[model.potential],
            c_psi=PROFILES[model.potential].c_psi,
            inside=config.initial.inside,
        )


def _allen_cahn(symbols: Symbols, config: Config, prescribed: PrescribedData) -> Iterator[Term]:
    model = config.model
    drag = Drag(coefficient=model.epsilon)
    if not model.gamma_factor:
        drag = _attachment(symbols, config, coefficient=model.epsilon)
    yield drag
    if force := model.driving_force:
        yield DrivingForce(
            prescribed.of("driving_force", force),
            c_psi=PROFILES[model.potential].c_psi,
            inside=config.initial.inside,
            is_bounded=POTENTIALS[model.potential].is_bounded,
            varies=isinstance(force, str) and "t" in parsed(force).names,
        )
    if model.noise:
        yield ForceNoise(drag, amplitude=model.noise.amplitude, seed=model.noise.seed)


def _attachment(symbols: Symbols, config: Config, *, coefficient: float) -> Drag:
    gamma, given = config.anisotropy.build(config.dim), config.kinetic_anisotropy
    if given is None:
        return Kinetics.of_attachment(symbols, gamma, coefficient=coefficient)
    angles = config.boundary.by_side("contact_angle") if config.boundary else {}
    walls = [side for side, angle in angles.items() if angle != 90]
    beta = given.build(config.dim)
    return AnisotropicKinetics(symbols, gamma, beta, walls=walls, coefficient=coefficient)


def _cahn_hilliard(
    symbols: Symbols, config: Config, prescribed: PrescribedData, k: float
) -> Iterator[Term]:
    model, level, gamma = config.model, reference_level(config), config.anisotropy.build(config.dim)
    coupling = ThinInterfaceCoupling if model.coupling == "thin_interface" else Coupling
    yield coupling(FRACTIONS[model.coupling], k=k, level=level)
    yield (conduction := _conduction(symbols, config, factor=k / model.theta))
    if model.noise:
        richness = model.richness if model.solute else None
        yield FluxNoise(
            conduction, richness, amplitude=model.noise.amplitude, seed=model.noise.seed
        )
    capacity = k * model.heat_capacity / model.theta
    if model.crystal_capacity:
        yield HeatOfPhases(plus=capacity, minus=k * model.crystal_capacity / model.theta)
    elif capacity:
        yield Heat(capacity=capacity, level=level)
    drag_per_undercooling = model.epsilon / model.alpha
    if model.kinetic_coefficient:
        attachment = _attachment(
            symbols, config, coefficient=drag_per_undercooling * model.kinetic_coefficient
        )
        if model.band_correction and model.coupling == "one_sided":
            attachment = NarrowedBand(attachment, force_per_w=model.epsilon * k)
        yield attachment
    if model.band_kinetics:
        coefficient = drag_per_undercooling * model.band_kinetics
        drag = Kinetics.of_band(symbols, gamma, coefficient=coefficient)
        yield from _solute(symbols, config, prescribed, drag, k) if model.solute else [drag]


def _solute(
    symbols: Symbols, config: Config, prescribed: PrescribedData, band_drag: Drag, k: float
) -> Iterator[Term]:
    model, gamma = config.model, config.anisotropy.build(config.dim)
    solute = model.solute
    assert solute
    given = prescribed.of("temperature", solute.temperature)
    yield (temperature := ImposedTemperature(given, k=k))
    yield SoluteKinetics(
        band_drag, temperature, model.richness, least=min(solute.partition, 1) / 10
    )
    yield TotalSolute(model.richness, partition=solute.partition)
    trapping = 1 - solute.partition * solute.solid_share
    yield AntiTrapping(
        symbols, gamma, model.richness, epsilon=model.epsilon, coefficient=k * trapping
    )


def create_skin(config: Config, scaled: Config, prescribed: PrescribedData) -> Skin | None:
    """For the seeds of a material that is an alloy."""
    if not (config.material and (solute := scaled.model.solute)):
        return None
    temperature = prescribed.of("temperature", solute.temperature)
    return Skin(temperature, partition=solute.partition, solid_share=solute.solid_share)


def _outside(config: Config, prescribed: PrescribedData, factor: float) -> Iterator[Term]:
    """All that brings in heat or mass."""
    model, boundary, level = config.model, config.boundary, reference_level(config)
    if config.counts_inflow:
        yield Content(model.content)
    if model.source is not None:
        yield Source(
            prescribed.of("model.source", model.source), side=None, factor=factor, level=level
        )
    if boundary is None:
        return
    if values := {side: prescribed.of("boundary.w", w) for side, w in boundary.values.items()}:
        yield BoundaryValue(values, factor=factor, level=level)
    for side, flux in boundary.by_side("flux").items():
        yield Source(
            prescribed.of(f"boundary.flux.{side}", flux), side=side, factor=factor, level=level
        )
    for side, transfer in boundary.by_side("transfer").items():
        rate = prescribed.of(f"boundary.transfer.{side}.coefficient", transfer.coefficient, least=0)
        outside = prescribed.of(f"boundary.transfer.{side}.w", transfer.w)
        yield Transfer(rate, outside, side=side, factor=factor, level=level)


def reference_level(config: Config) -> float:
    """w_D, against which the Lyapunov functional counts: the lowest first boundary value, or 0."""
    lowest = min(boundary_ws(config, 0), default=0.0)
    return min(lowest, 0.0) if config.model.coupling == "one_sided" else lowest


def _conduction(symbols: Symbols, config: Config, factor: float) -> Conduction:
    plus, minus = config.model.mobility, config.model.mobility_minus
    if isinstance(plus, str):
        psi = POTENTIALS[config.model.potential].psi
        width = None if config.model.gamma_factor else config.anisotropy.build(config.dim)
        return Conduction.degenerate(symbols, psi, per_width=width, coefficient=factor)
    if solute := config.model.solute:
        minus = plus * solute.partition * solute.solid_share
        return Conduction.of_phases(symbols, plus=factor * plus, minus=factor * minus)
    if config.model.coupling == "thin_interface" and minus not in (None, plus):
        assert minus
        bend = config.model.resistance_bend
        return Conduction.in_series(symbols, plus=factor * plus, minus=factor * minus, bend=bend)
    return Conduction.of_phases(symbols, plus=factor * plus, minus=factor * (minus or plus))
