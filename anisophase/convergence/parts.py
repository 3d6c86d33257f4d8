"""Which parts of the error a config can be refined in, and what stays outside its error bars."""

from collections.abc import Iterator

from anisophase.base.errors import InputError
from anisophase.base.phrases import shown
from anisophase.config import Config
from anisophase.materials.resolution.band import forms_layer
from anisophase.materials.scales import boundary_ws, initial_ws

PARTS = ("epsilon", "mesh", "time")
type Parts = tuple[str, ...]  # in the order of PARTS


def read_parts(text: str) -> Parts:
    """From the value of --refine, such as `mesh,time`."""
    names = text.lower().replace(",", " ").split()
    if not names or not set(names) <= {"all", *PARTS}:
        raise InputError(
            f"--refine: {shown(text)} names no parts of the error. Give all, or some of epsilon, "
            "mesh and time, as in --refine mesh,time."
        )
    return tuple(part for part in PARTS if part in names or "all" in names)


def default_parts(config: Config) -> Parts:
    """All those in which the config has a limit."""
    if _why_mesh_counts(config):
        return ("time",)
    return ("mesh", "time") if _why_epsilon_counts(config) else PARTS


def is_random(config: Config) -> bool:
    """Whether other steps give another outcome, however short they are."""
    return bool(config.model.noise and config.model.noise.amplitude)


def remarks(config: Config, parts: Parts) -> Iterator[str]:
    """What a reader of the error bars must know."""
    reasons = {"epsilon": _why_epsilon_counts(config), "mesh": _why_mesh_counts(config)}
    for part, name in (("epsilon", "ε"), ("mesh", "the mesh")):
        if reasons[part] and part in parts and not (config.material and part == "epsilon"):
            yield f"{reasons[part]}, so there may be no limit as {name} is refined."
        elif reasons[part] and part not in parts:
            yield f"{reasons[part]}, so {name} counts as a part of the problem."
    if kept := [part for part in PARTS if part not in parts]:
        yield f"The error bars leave out the error of {' and '.join(kept)}."
    if is_random(config):
        yield (
            "Each level draws its own model.noise, so chance is a part of their differences, and "
            "nothing is extrapolated. For the error of the numerics, use --set model.noise=null."
        )
    if config.nucleation and config.nucleation.is_random:
        yield "The bars hold for these nuclei. For the part of chance, vary nucleation.seed."
    if config.nucleation or config.initial.has_grains:
        yield "Grains that meet fuse on every level, so the bars leave out what that neglects."
    if config.initial.from_run:
        yield "The error of the earlier run is not in the bars."
    if config.domain.file and "mesh" in parts and config.model.conducts_in_melt:
        yield (
            "The cells of domain.file are halved only where the run refines them, so the bars "
            "leave out their error elsewhere. Compare with a finer file."
        )


def _why_mesh_counts(config: Config) -> str | None:
    if is_random(config):
        return "model.noise draws a value for each node"
    return "initial.noise draws a value for each node" if config.initial.noise else None


def _why_epsilon_counts(config: Config) -> str | None:
    initial = config.initial
    if is_random(config):
        return "model.noise stirs the band"
    if initial.from_run:
        return "initial.from_run holds a band of its own width"
    if not (initial.shapes or (config.nucleation and initial.is_empty)):
        return "The start gives u itself and no shapes"
    values = boundary_ws(config)
    values += initial_ws(config) if config.model.heat_capacity else []
    if any(forms_layer(config, w) for w in values):
        return "w is beyond the boundary-layer threshold, which depends on ε"
    return None
