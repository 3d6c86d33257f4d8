"""The rows and warnings of `anisophase check` on a material and on the numerics chosen for it."""

import math
from collections.abc import Iterator

from anisophase.config.schema.root import Config
from anisophase.geometry.features import feature_length
from anisophase.materials.processes import process_of
from anisophase.materials.resolution.choices import Choices
from anisophase.materials.resolution.tiling import simpler_length
from anisophase.problem.units import with_unit

_MANY_COARSE = 64  # cells along the shortest side


def material_rows(config: Config) -> dict[str, str]:
    """The summary's rows on the process, its governing numbers and the band, by label."""
    assert config.material
    feature = feature_length(config)
    numbers = process_of(config).numbers(config, feature)
    return {
        "material": f"{config.material.process}, at resolution {config.resolution}",
        "numbers": "\n".join(
            [f"the smallest initial feature, R = {with_unit(feature, 'm')}", *numbers]
        ),
        "band": _band(config),
    } | ({"front": notice} if (notice := capillary_notice(config)) else {})


def _band(config: Config) -> str:
    """The text of the row `band`: the potential, the coupling, ε and the length that limits ε."""
    assert config.material
    model, law, choices = config.model, process_of(config), Choices(config, config.model.potential)
    text = f"{model.potential} potential" + " (given)" * (model.potential != law.potential(config))
    text += ", solved for the distance" * (model.unknown == "distance")
    if model.coupling != "uniform":
        text += f", {model.coupling} coupling"
    text += ", corrected for the interface width" * model.band_correction
    limits = choices.epsilon_limits()
    cause = f"set by {min(limits, key=limits.__getitem__)}"
    if model.epsilon != choices.epsilon:
        cause = f"given, in place of {with_unit(choices.epsilon, 'm')}"
    return (
        f"{text}; the diffuse interface has the width parameter epsilon "
        f"{with_unit(model.epsilon, 'm')}, {cause}"
    )


def capillary_notice(config: Config) -> str:
    """The notice that the run uses a larger capillary length than the material's, or else ""."""
    factor = process_of(config).capillary_gain(config.model.epsilon) if config.material else 1
    return (factor > 1) * (
        "The front is taken to be stable, as the melt is not undercooled. So the interface width "
        f"is chosen from the geometry, and the run uses {float(f'{factor:.2g}'):,g} times the true "
        "capillary length, because so wide an interface would otherwise break up. The error "
        "estimate covers that."
    )


def material_warnings(config: Config) -> Iterator[str]:
    if config.material:
        yield from process_of(config).warnings(config)
        yield from _awkward_box(config)


def _awkward_box(config: Config) -> Iterator[str]:
    """Warn if the ratio of the box's sides forces a needlessly fine coarse mesh."""
    lengths = config.domain.lengths
    if config.domain.file or min(config.coarse_cells) < _MANY_COARSE:
        return
    simpler = [simpler_length(length, lengths[0]) for length in lengths]
    if not all(map(math.isclose, lengths, simpler)):
        yield (
            "domain: square cells fit the box only if there are at least "
            f"{' x '.join(map(str, config.coarse_cells))}, so the mesh is fine even far from the "
            "interface. Sides in a simpler ratio are cheaper, such as "
            f"{' x '.join(f'{length:.12g}' for length in simpler)} m."
        )
