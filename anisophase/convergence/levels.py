"""The levels of a config: the same problem at coarser and finer resolutions.

The error has three parts, those of ε, the mesh and the time steps. Every part that is refined falls
by the same factor from one level to the next. Importing this module does not start MPI.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from anisophase.base.errors import InputError
from anisophase.base.phrases import shown
from anisophase.checks.warnings import config_warnings
from anisophase.config import Config, ConfigError
from anisophase.config.schema.numerics import OutputConfig
from anisophase.convergence.numerics import (
    band_and_step_keys,
    can_double_coarse_cells,
    step_ratio,
    time_order,
    with_keys,
)
from anisophase.materials.loading import load_config
from anisophase.materials.resolution.band import forms_layer
from anisophase.materials.scales import boundary_ws, initial_ws

PARTS = ("epsilon", "mesh", "time")
type Parts = tuple[str, ...]  # in the order of PARTS

_FEWEST_STEPS = 8  # that a level below the config needs, unless the user asks for that level
# The keys of the warnings that the mesh pins the band, or that a boundary layer forms.
_UNSOUND_KEYS = {"mesh.fine", "mesh.levels", "boundary.w", "initial.w"}


def read_parts(text: str) -> Parts:
    """Parse the value of --refine, such as `mesh,time`, into parts of the error."""
    names = text.lower().replace(",", " ").split()
    if not names or not set(names) <= {"all", *PARTS}:
        raise InputError(
            f"--refine: {shown(text)} names no parts of the error. Give all, or some of epsilon, "
            "mesh and time, as in --refine mesh,time."
        )
    return tuple(part for part in PARTS if part in names or "all" in names)


def default_parts(config: Config) -> Parts:
    """The parts of the error in which the config has a limit, and which are refined by default."""
    if _reason_to_keep_mesh(config):
        return ("time",)
    return ("mesh", "time") if _reason_to_keep_epsilon(config) else PARTS


def is_random(config: Config) -> bool:
    """Whether the model has noise, so that other time steps, however short, change the outcome."""
    return bool(config.model.noise and config.model.noise.amplitude)


def error_bar_remarks(config: Config, parts: Parts) -> Iterator[str]:
    """The remarks that a reader of the error bars needs, such as what the bars leave out."""
    reasons = {"epsilon": _reason_to_keep_epsilon(config), "mesh": _reason_to_keep_mesh(config)}
    for part, name in (("epsilon", "ε"), ("mesh", "the mesh")):
        if reasons[part] and part in parts and not (config.material and part == "epsilon"):
            yield (f"{reasons[part]}, so the results may not converge as {name} is refined.")
        elif reasons[part] and part not in parts:
            yield (
                f"{reasons[part]}, so {name} counts as a part of the problem, and is not refined."
            )
    if kept := [part for part in PARTS if part not in parts]:
        yield (f"The error estimate does not include the error from {' and '.join(kept)}.")
    if is_random(config):
        yield (
            "Each resolution draws its own model.noise, so the runs differ partly by chance, and "
            "nothing is extrapolated. For the numerical error alone, use --set model.noise=null."
        )
    if config.nucleation and config.nucleation.is_random:
        yield (
            "The error estimate holds for this one random set of nuclei. To see the scatter "
            "between sets, vary nucleation.seed."
        )
    if (config.nucleation or config.initial.has_grains) and not config.has_boundaries:
        yield (
            "Grains that meet fuse in this run, because it has no grain boundaries. The error "
            "estimate does not include that effect."
        )
    if config.initial.from_run:
        yield (
            "The error estimate does not include the error of the earlier run in initial.from_run."
        )
    if config.domain.file and "mesh" in parts and config.has_bulk_field:
        yield (
            "The cells of domain.file are halved only where the run refines the mesh, so the error "
            "estimate does not include their error elsewhere. Compare with a run on a finer mesh "
            "file."
        )


def _reason_to_keep_mesh(config: Config) -> str | None:
    """The reason why the mesh is a part of the problem itself, or None."""
    if is_random(config):
        return "model.noise draws a random value for each mesh node"
    return "initial.noise draws a random value for each mesh node" if config.initial.noise else None


def _reason_to_keep_epsilon(config: Config) -> str | None:
    """The reason why ε is a part of the problem itself, or None."""
    initial = config.initial
    if is_random(config):
        return "The effect of model.noise depends on the interface width ε"
    if initial.from_run:
        return "The frame in initial.from_run already has its own interface width ε"
    if not (initial.shapes or (config.nucleation and initial.is_empty)):
        return (
            "The initial condition gives the phase field u itself, not shapes that can be redrawn "
            "with another interface width ε"
        )
    values = boundary_ws(config)
    values += initial_ws(config) if config.model.heat_capacity else []
    if any(forms_layer(config, w) for w in values):
        return (
            "The given w forms an artificial boundary layer, whose threshold depends on the "
            "interface width ε"
        )
    return None


@dataclass(frozen=True)
class Refinement:
    """The factors by which the error, ε, h and τ fall from level to level."""

    parts: Parts
    error: float
    epsilon: float
    spacing: int
    step: float

    def error_of(self, part: str) -> float:
        """The factor by which that part of the error falls."""
        return self.error if part in self.parts else 1.0

    @property
    def parameter(self) -> tuple[str, float]:
        """The symbol and the factor of the refinement parameter, in whose powers orders count."""
        if "epsilon" in self.parts:
            return "ε", self.epsilon
        return ("h", self.spacing) if "mesh" in self.parts else ("τ", self.step)

    @property
    def order(self) -> float:
        """The expected order of convergence in the refinement parameter."""
        return math.log(self.error, self.parameter[1])


@dataclass(frozen=True)
class Level:
    """A config at one resolution."""

    name: str  # of its run folder
    number: int  # 0 is the config as given, and finer ones count up
    config: Config


@dataclass(frozen=True)
class Levels:
    """The three levels of a convergence study, and the refinement between them."""

    refinement: Refinement
    coarse_to_fine: tuple[Level, ...]

    @property
    def coarsest(self) -> Level:
        return self.coarse_to_fine[0]

    @property
    def finest(self) -> Level:
        return self.coarse_to_fine[-1]


def create_levels(config: Config, parts: Parts | None = None, finer: int | None = None) -> Levels:
    """Create three consecutive levels, of which the finest lies `finer` levels above the config.

    By default `finer` is 1 if the level below the config is sound, and otherwise 2.
    """
    refinement = refinement_of(config, parts or default_parts(config))
    if finer is None:
        finer = 1 if coarser_twin(config, refinement) else 2
    numbers = range(finer - 2, finer + 1)
    return Levels(refinement, tuple(level_of(config, refinement, number) for number in numbers))


def refinement_of(config: Config, parts: Parts) -> Refinement:
    """The refinement that lowers the named parts of the error alike, and keeps the others.

    The part of ε goes like ε², that of the mesh like (h/ε)², and that of time depends on the
    scheme.
    """
    # Cells can only be halved, which quarters the mesh's error unless ε falls too.
    can_halve = {"epsilon", "mesh"} <= set(parts) or (
        parts == ("time",) and time_order(config) == 1
    )
    error = 2.0 if can_halve else 4.0
    of_epsilon, of_mesh, of_time = (error if part in parts else 1.0 for part in PARTS)
    return Refinement(
        parts=parts,
        error=error,
        epsilon=math.sqrt(of_epsilon),
        spacing=round(math.sqrt(of_epsilon * of_mesh)),
        step=round(step_ratio(config, of_epsilon=of_epsilon, of_time=of_time), 12),
    )


def refinement_for_estimate(config: Config) -> Refinement:
    """The refinement between a run and its twin.

    With a material, ε is refined whenever the mesh is, since a material's ε is never a part of its
    problem.
    """
    parts = default_parts(config)
    return refinement_of(config, PARTS if config.material and "mesh" in parts else parts)


def coarser_twin(config: Config, refinement: Refinement) -> Config | None:
    """The config of the twin: the level below, with no frames but the first and the last.

    Returns None unless that level exists and `is_sound`.
    """
    try:
        coarser = level_of(config, refinement, -1).config
    except InputError:
        return None
    without_frames = coarser.model_copy(update={"output": OutputConfig()})
    return without_frames if is_sound(coarser, config) else None


def is_sound(coarser: Config, config: Config) -> bool:
    """Whether a coarser config has enough steps, and no new warning of pinning or of a layer."""
    time = coarser.time
    has_steps = time.adaptive or time.steps_to(time.end) >= _FEWEST_STEPS
    return has_steps and _warned_keys(coarser) <= _warned_keys(config)


def with_numerics_of(config: Config, level: Config) -> Config:
    """The config with the ε, mesh and time steps of `level`, which is another of its levels."""
    values = {f"mesh.{key}": getattr(level.mesh, key) for key in ("w_tolerance", "levels")}
    if level.mesh.levels is None:
        values |= {"mesh.coarse": level.mesh.coarse, "mesh.fine": level.mesh.fine}
    values |= {f"time.{key}": getattr(level.time, key) for key in ("step", "tolerance", "max_step")}
    values["model.epsilon"] = level.model.epsilon
    if config.model.mobility == "degenerate" and not config.material:
        values["model.theta"] = level.model.theta
    return load_config(config, [f"{key}={x!r}" for key, x in values.items() if x is not None])


def _warned_keys(config: Config) -> set[str]:
    """The keys in `_UNSOUND_KEYS` about which the config gets a warning."""
    return _UNSOUND_KEYS & {warning.partition(":")[0] for warning in config_warnings(config)}


def level_of(config: Config, refinement: Refinement, number: int) -> Level:
    """The level `number` refinements above the config. Raises InputError if it cannot exist."""
    if number == 0:
        return Level("given", 0, config)
    name = f"{'finer' if number > 0 else 'coarser'}_{abs(number)}"
    if refinement.parts != PARTS:
        name = "_".join((*refinement.parts, name))
    of_epsilon, of_time = (refinement.error_of(part) ** number for part in ("epsilon", "time"))
    values = band_and_step_keys(config, of_epsilon=of_epsilon, of_time=of_time)
    try:
        values |= _mesh_keys(config, refinement, number)
        return Level(name, number, with_keys(config, values))
    except ConfigError as error:
        remedy = "Raise --finer" if number < 0 else "Lower --finer, or start from a coarser config"
        raise InputError(f"There can be no refinement level {name}. {remedy}.\n{error}") from None


def _mesh_keys(config: Config, refinement: Refinement, number: int) -> dict[str, float]:
    """The keys under `mesh` on level `number`."""
    mesh, halvings = config.mesh, number * round(math.log2(refinement.spacing))
    keys: dict[str, float] = {}
    if "mesh" in refinement.parts and config.refines_bulk:
        keys["mesh.w_tolerance"] = mesh.w_tolerance / refinement.error**number
    if mesh.levels is not None:
        return keys | {"mesh.levels": mesh.levels + halvings}
    fine, coarse = mesh.fine * 2.0**halvings, mesh.coarse * 2.0**halvings
    bulk_matters = "mesh" in refinement.parts and config.has_bulk_field
    # If it acts, mesh.w_tolerance coarsens the bulk where its cells cannot be doubled.
    is_tiled = halvings >= 0 or can_double_coarse_cells(config, times=-halvings)
    cannot_double = config.refines_bulk and not is_tiled
    if mesh.coarse != mesh.fine and (cannot_double or not bulk_matters):
        coarse = min(mesh.coarse, fine)
    return keys | {"mesh.fine": fine, "mesh.coarse": coarse}
