"""Putting a config's `Problem` together."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from math import ceil, inf, isclose, log2

import numpy as np

from anisophase.base.errors import InputError
from anisophase.base.times import SAME_TIME, next_output_time
from anisophase.config import Config
from anisophase.config.schema.domain import LEAD, STRIDE
from anisophase.geometry.features import has_facets
from anisophase.geometry.nuclei import Nuclei
from anisophase.materials.capillarity import FUSED_GRAINS, boundaries_matter
from anisophase.materials.posing.added_terms import added_laws, require_free_names
from anisophase.materials.posing.initial import InitialFunction, SourceFrame, initial_condition
from anisophase.materials.posing.laws import (
    conserved_field,
    counted_inflow,
    driving_force,
    energy_law,
    energy_laws,
    evolution_laws,
    phase_field,
    undercooling,
)
from anisophase.materials.processes import process_of
from anisophase.materials.resolution.steps import implicit_step_bound, least_step
from anisophase.materials.scales import (
    display_of,
    scaled_balance,
    scaled_band,
    scaled_domain,
    scales_of,
)
from anisophase.models.custom import AddedTerm, added_fields
from anisophase.problem import columns
from anisophase.problem.coefficients import Band, Conservation
from anisophase.problem.columns import Column
from anisophase.problem.domain import Domain
from anisophase.problem.events import (
    EventSettings,
    GrainTracking,
    MovingFrame,
    Nucleation,
    Remeshing,
)
from anisophase.problem.fields import Field, blocks_of
from anisophase.problem.problem import EnergyLaw, Observations, Problem, SolverSettings, Stepping
from anisophase.problem.units import Scales

_FIRST_MARGIN = 5  # fine cells beyond the band of a grain boundary, on the first mesh


def pose(
    config: Config,
    terms: Sequence[AddedTerm] = (),
    *,
    source: InitialFunction | SourceFrame | None = None,
    has_grains: bool,
    is_resumed: bool = False,
) -> Problem:
    """The problem of a loaded config and of a script's `terms`.

    `source` replaces the config's own initial data, or describes the frame that it names.
    """
    if terms and config.model.unknown == "distance":
        raise InputError(
            "terms: a script's terms may take u beyond ±1, which model.unknown distance cannot "
            "follow. Solve for u by setting model.unknown to u, and make the fine cells a quarter "
            "as large."
        )
    if (terms and config.is_all_grains) or (callable(source) and config.has_boundaries):
        raise InputError(
            f"{'terms' if terms else 'initial'}: a script's terms and initial functions act on "
            "the phase field u, which a run with grain boundaries does not solve for. Remove "
            "them, and give the grains as initial.shapes."
        )
    scales = scales_of(config)
    domain, band = scaled_domain(config, scales), scaled_band(config, scales)
    balance = scaled_balance(config, scales, band)
    grains = _grain_tracking(config, domain, band) if has_grains else None
    energies, forms = added_laws(terms, domain, scales, balance)
    laws = (
        *energy_laws(config, are_grains_turned=bool(grains and grains.are_turned)),
        *energies,
        *evolution_laws(config, scales, balance),
        *forms,
    )
    fields = (
        phase_field(config),
        *([conserved_field(config, scales, balance)] if balance else []),
        *(field for law in laws for field in law.added_fields()),
    )
    display = display_of(config)
    derived = display.fields.keys() - {"w", *(x.name for x in fields if x.is_in_equilibrium)}
    require_free_names(
        fields,
        [
            *derived,
            *(name for name in scales.fields if name.rpartition("_")[0] in derived),
            *["grain"] * has_grains,
            *["boundary"] * config.has_boundaries,
        ],
    )
    law = None if forms else energy_law(config, scales, balance)
    inflow, observations = counted_inflow(config), _observations(config, scales)
    of_laws = [column for each in laws for column in each.columns()]
    of_laws += [inflow.column] if inflow else []
    of_laws += columns.OF_SIZES if observations.has_sizes else []
    events: list[EventSettings | None] = [
        _nucleation(config, scales, balance),
        _moving_frame(config, domain, fields),
        Remeshing(at_every_step=config.mesh.rebuild == "every_step"),
        grains,
        *(event for each in laws for event in each.events()),
    ]
    initial = None
    if not is_resumed:
        initial = initial_condition(config, scales, band, source, added_fields(terms))
    is_cautious = bool(forms) or any(field.scale for field in fields)
    return Problem(
        scales=_with_units_of(fields, scales),
        display=display,
        user_time=partial(_user_time, config, scales),
        domain=domain,
        band=band,
        fields=fields,
        blocks=blocks_of(fields),
        laws=laws,
        energy_law=law,
        inflow=inflow,
        columns=columns.in_table_order(of_laws, _columns_of_events(config, of_laws, law)),
        events=tuple(event for event in events if event),
        initial=initial,
        stepping=_stepping(config, scales, band, balance, starts_cautiously=is_cautious),
        w_tolerance=config.mesh.w_tolerance,
        solver=SolverSettings(config.solver.linear, config.solver.petsc_options),
        observations=observations,
    )


def _with_units_of(fields: Sequence[Field], scales: Scales) -> Scales:
    """The scales, with the unit that each field declares for itself and its components."""
    units = {name: field.unit for field in fields for name in (field.name, *field.components)}
    return replace(scales, fields={**scales.fields, **units})


def _user_time(config: Config, scales: Scales, scaled: float) -> float:
    """A scaled time in the config's unit. Those that steps land on come back without round-off."""
    if not scales.is_si:
        return scaled
    time = scaled * scales.time
    landings = (config.time.end, config.output.next_time(time * (1 - 2 * SAME_TIME)))
    return next((each for each in landings if isclose(each, time, rel_tol=1e-14)), time)


def _stepping(
    config: Config,
    scales: Scales,
    band: Band,
    balance: Conservation | None,
    *,
    starts_cautiously: bool,
) -> Stepping:
    time, output, unit = config.time, config.output, scales.time
    longest = (time.max_step or time.end) / unit
    if time.adaptive and time.scheme == "implicit" and not (balance or band.by_distance):
        convex = implicit_step_bound(band, balance, gamma_factor=config.model.gamma_factor)
        longest = min(longest, 0.9 * convex)
    is_degenerate, deepest_entry = bool(balance and balance.mobility is None), inf
    looks_ahead = time.look_ahead and is_degenerate and band.is_bounded
    if time.adaptive and is_degenerate and band.is_bounded:
        width = band.epsilon * band.gamma.minimum()
        # Longer steps would cost facets more accuracy than they save time.
        cells = 2 if looks_ahead and not has_facets(config) else 1
        reach = cells * config.fine_spacing / scales.length
        deepest_entry = (reach / width) ** 2 / 2
    times, interval = (
        [each / unit for each in output.times],
        output.interval and output.interval / unit,
    )
    return Stepping(
        scheme=time.scheme,
        step=time.step / unit,
        end=time.end / unit,
        next_output=partial(next_output_time, times=times, interval=interval),
        is_adaptive=time.adaptive,
        tolerance=time.tolerance,
        shortest=least_step(balance) if time.adaptive else 0.0,
        longest=longest,
        starts_cautiously=starts_cautiously,
        is_degenerate=is_degenerate,
        looks_ahead=looks_ahead,
        deepest_entry=deepest_entry,
    )


def _observations(config: Config, scales: Scales) -> Observations:
    measure, stop, length = config.measure, config.stop, scales.length
    probes = config.domain.folded(np.reshape(measure.probes, (-1, config.dim)))
    return Observations(
        origin=tuple(x / length for x in measure.origin or (0.0,) * config.dim),
        directions=measure.directions,
        probes=probes / length,
        steady_rate=stop.steady and stop.steady * scales.time,
        stops_when_extinct=stop.extinct,
        boundary_gap=stop.boundary_gap and stop.boundary_gap / length,
        last_count=stop.crystals,
        has_sizes=config.measures_sizes,
    )


def _nucleation(config: Config, scales: Scales, balance: Conservation | None) -> Nucleation | None:
    if not config.nucleation:
        return None
    return Nucleation(
        Nuclei(config), undercooling(config, scales, balance), driving_force(config, scales)
    )


def _moving_frame(config: Config, domain: Domain, fields: Sequence[Field]) -> MovingFrame | None:
    """What enters the box is the process's melt, with any other field at its initial value."""
    if not config.domain.follow:
        return None
    entering = dict(process_of(config).melt)
    for field in (field for field in fields if field.name not in entering):
        numbers = [float(data.value) for data in field.initial if not callable(data.value)]
        if len(numbers) < len(field.components):
            raise InputError(
                f"Field {field.name!r}: with domain.follow, `initial` is also the field's value "
                "in the melt that enters the moving box. Give it as a number."
            )
        entering |= dict(zip(field.components, numbers, strict=True))
    axis = config.domain.followed_axis
    lead = LEAD * (domain.upper[axis] - domain.lower[axis])
    return MovingFrame(axis, lead, stride=STRIDE << domain.levels, entering=entering)


def _grain_tracking(config: Config, domain: Domain, band: Band) -> GrainTracking:
    level = round(log2(band.thickness / domain.fine_spacing))
    is_turned = config.anisotropy.kind != "isotropic" or band.beta is not None
    is_turned |= bool(config.material and process_of(config).turns_with_grains(config))
    if config.has_boundaries:
        reach = band.profile.half_width * max(band.epsilon, band.thickness) / domain.fine_spacing
        return GrainTracking(
            are_turned=is_turned and not config.is_all_grains,
            edge=band.profile.edge,
            boundary_level=0,
            warning="",
            boundary_layers=ceil(reach) + _FIRST_MARGIN,
        )
    return GrainTracking(
        are_turned=is_turned,
        # With no energy law to keep, the melt's half of the band stays free.
        edge=band.profile.edge * config.model.has_energy_law,
        boundary_level=min(max(level, 0), domain.levels),
        warning=FUSED_GRAINS if boundaries_matter(config) else "",
    )


def _columns_of_events(
    config: Config, of_laws: Sequence[Column], law: EnergyLaw | None
) -> Iterator[Column]:
    inflows = [column.added_by_events for column in of_laws if column.added_by_events]
    if config.domain.follow:
        yield from inflows
    if config.nucleation:
        yield from [columns.NUCLEI, *[columns.SEED_ENERGY] * bool(law), *inflows]
