"""Whether capillarity or a driving force moves a config's crystals."""

from math import inf

from anisophase.config import Config
from anisophase.geometry.features import balanced_radius, feature_length
from anisophase.geometry.sampling import extremes
from anisophase.materials.processes import process_of
from anisophase.materials.scales import boundary_ws, initial_ws

_FUSING = (
    "They fuse, and their boundary has no energy and does not move. Capillarity drives this run, "
    "so the missing boundary changes the result: no groove forms, and no grain grows at another's "
    "expense. For real boundaries, give a material its boundary_energy and boundary_mobility."
)
FUSED_GRAINS = f"two grains have met. {_FUSING}"
TOUCHING_GRAINS = f"initial.shapes: grains touch at the start. {_FUSING}"


def largest_drive(config: Config) -> float | None:
    """The largest driving force for growth in the run, as a curvature.

    It is None if the config does not bound the force, as with a source, a flux or an inherited w.
    """
    model, end, inside = config.model, config.time.end, config.initial.inside
    if config.is_all_grains:
        return process_of(config).drive(config)
    if model.equation == "allen_cahn":
        return max([0.0, *extremes(config, model.driving_force or 0.0, None, end)])
    on_sides = config.boundary.prescribed_data() if config.boundary else ()
    inherits_w = config.initial.from_run and model.heat_capacity
    if model.source or inherits_w or any(key[0] != "w" for key, _, _ in on_sides):
        return None
    shifts = extremes(config, model.solute.temperature, None, end) if model.solute else [0.0]
    w_values = boundary_ws(config) + (initial_ws(config) if model.heat_capacity else [])
    return max([0.0, *(inside * (w + shift) for w in w_values for shift in shifts)]) / model.alpha


def critical_radius(config: Config) -> float:
    """The smallest critical radius in the run: 0 if unknown, and inf with no driving force."""
    if (drive := largest_drive(config)) is None:
        return 0.0
    return balanced_radius(config, drive) if drive else inf


def boundaries_matter(config: Config) -> bool:
    """Whether grain boundaries matter, because capillarity outweighs the driving force."""
    return critical_radius(config) > feature_length(config)
