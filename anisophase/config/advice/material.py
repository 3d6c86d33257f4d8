"""What `check` says of a material: its numbers, the choices, and where a run outgrows them."""

import math
from collections.abc import Iterator

from anisophase.config.advice.band import band_width, mean_gamma
from anisophase.config.advice.cost_estimate import estimate_cost
from anisophase.config.material.choices import Choices, choose_potential
from anisophase.config.material.display import with_unit
from anisophase.config.material.features import feature_length
from anisophase.config.material.growth import expected_tip, undercoolings
from anisophase.config.material.tiling import simpler_length
from anisophase.config.schema.root import Config
from anisophase.host.memory import host_memory

_WEEK = 7 * 86400
_MANY_COARSE = 64  # cells along the shortest side


def material_rows(config: Config) -> dict[str, str]:
    assert config.material
    return {
        "material": f"{config.material.process}, at resolution {config.resolution}",
        "numbers": "; ".join(_numbers(config)),
        "band": _band(config),
    }


def _numbers(config: Config) -> Iterator[str]:
    material, end, feature = config.material, config.time.end, feature_length(config)
    assert material
    yield f"the start's smallest feature R = {with_unit(feature, 'm')}"
    if material.process == "curvature_flow":
        yield f"M*sigma*t/R^2 = {material.diffusivity * end / feature**2:.3g}"
    elif material.process == "surface_diffusion":
        yield f"B*t/R^4 = {material['mullins_coefficient'] * end / feature**4:.3g}"
    else:
        capillary, diffusivity = material.capillary_length, material.diffusivity
        yield f"undercooling c*dT/L = {undercoolings(config)[1]:.3g}"
        yield f"d0 = {with_unit(capillary, 'm')}; D = {diffusivity:.3g} m^2/s"
        yield f"R/d0 = {feature / capillary:.3g}; D*t/d0^2 = {diffusivity * end / capillary**2:.3g}"
        if material.kinetic_coefficient:
            attachment = material.kinetic_coefficient * material.unit_undercooling
            yield f"kinetics D*c/(mu*L*d0) = {diffusivity / (attachment * capillary):.3g}"
        if tip := expected_tip(config):
            yield (
                f"a dendrite would have roughly the radius {with_unit(tip.radius, 'm', 2)}, "
                f"the speed {float(f'{tip.speed:.2g}'):g} m/s and the Peclet number "
                f"{tip.radius * tip.speed / (2 * diffusivity):.2g}"
            )


def _band(config: Config) -> str:
    model, choices = config.model, Choices(config, config.model.potential)
    text = f"{model.potential} potential" + " (given)" * (
        model.potential != choose_potential(config)
    )
    if model.coupling != "uniform":
        text += f", {model.coupling} coupling"
    text += ", with the band's correction" * model.band_correction
    limits = choices.epsilon_limits()
    cause = f"set by {min(limits, key=limits.__getitem__)}"
    if model.epsilon != choices.epsilon:
        cause = f"given, in place of {with_unit(choices.epsilon, 'm')}"
    return f"{text}; epsilon {with_unit(model.epsilon, 'm')}, {cause}"


def duration_text(seconds: float) -> str:
    for name, size in (("years", 3.156e7), ("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{float(f'{seconds / size:.2g}'):g} {name}"
    return f"{max(float(f'{seconds:.1g}'), 1):g} s"


def size_text(config: Config, nodes: int) -> str:
    """What makes a material's problem large."""
    band, cell = (with_unit(size, "m") for size in (config.model.epsilon, config.fine_spacing))
    return f"epsilon = {band} needs cells of {cell}, and by time.end about {nodes:,} nodes"


def material_warnings(config: Config) -> Iterator[str]:
    if (material := config.material) is None:
        return
    ahead, feature = estimate_cost(config), feature_length(config)
    width = band_width(config, mean_gamma(config))
    if ahead.memory_bytes > host_memory():
        yield (
            f"resolution: {size_text(config, ahead.nodes)} and {ahead.memory_bytes / 1e9:,.1f} GB. "
            f"This machine has {host_memory() / 1e9:,.1f} GB. Use more, or a smaller problem."
        )
    elif ahead.core_seconds > _WEEK:
        yield (
            f"resolution: {size_text(config, ahead.nodes)}, which takes roughly "
            f"{duration_text(ahead.core_seconds)} on one core. Check the units, or try draft."
        )
    yield from _awkward_box(config)
    is_round = any(shape.kind in ("ball", "ellipsoid", "wulff") for shape in config.initial.shapes)
    if material.process == "curvature_flow" and is_round and feature - ahead.travel < 2 * width:
        yield (
            "time.end: the smallest crystal will probably shrink to the width of the band, "
            f"{with_unit(width, 'm')}, and its speed is too high from a few times that size on. "
            "If that stage matters, give a smaller model.epsilon."
        )
    if material.is_thermal and math.sqrt(material.diffusivity * config.time.end) < 2 * width:
        yield (
            "time.end: by then heat spreads only over about the width of the band, "
            f"{with_unit(width, 'm')}, which was chosen for steady growth. For so early a stage, "
            "give a smaller model.epsilon."
        )


def _awkward_box(config: Config) -> Iterator[str]:
    lengths = config.domain.lengths
    if config.domain.file or min(config.coarse_cells) < _MANY_COARSE:
        return
    simpler = [simpler_length(length, lengths[0]) for length in lengths]
    if not all(map(math.isclose, lengths, simpler)):
        yield (
            f"domain: square cells fill it only as {' x '.join(map(str, config.coarse_cells))}, so "
            "the mesh is fine even far from the interface. Sides in a simpler ratio are cheaper, "
            f"such as {' x '.join(f'{length:.12g}' for length in simpler)} m."
        )
