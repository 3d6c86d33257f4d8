"""The levels of a config, between which every refined part of the error falls alike."""

import math
from dataclasses import dataclass

from anisophase.base.errors import InputError
from anisophase.checks.warnings import config_warnings
from anisophase.config import Config, ConfigError
from anisophase.config.schema.numerics import OutputConfig
from anisophase.convergence.parts import PARTS, Parts, default_parts
from anisophase.materials.loading import load_config

_FEWEST_STEPS = 8  # of a level that is coarser than the config, unless it is asked for
# The keys of the warnings that the mesh pins the band, or that a boundary layer forms.
_UNSOUND = {"mesh.fine", "mesh.levels", "boundary.w", "initial.w"}


@dataclass(frozen=True)
class Refinement:
    """The factors by which things fall from one level to the next."""

    parts: Parts
    error: float
    epsilon: float
    spacing: int
    step: float
    tolerance: float

    @property
    def yardstick(self) -> tuple[str, float]:
        """The quantity whose powers the orders are, and its factor."""
        if "epsilon" in self.parts:
            return "ε", self.epsilon
        return ("h", self.spacing) if "mesh" in self.parts else ("τ", self.step)

    @property
    def order(self) -> float:
        return math.log(self.error, self.yardstick[1])


@dataclass(frozen=True)
class Level:
    name: str  # of its run folder
    rung: int  # 0 is the config as given, and finer ones count up
    config: Config


@dataclass(frozen=True)
class Ladder:
    refinement: Refinement
    levels: tuple[Level, ...]  # from coarse to fine


def create_ladder(config: Config, parts: Parts | None = None, finer: int | None = None) -> Ladder:
    """The finest level lies `finer` rungs above the config.

    Left out, that is 1 if the rung below the config is sound, and else 2.
    """
    refinement = refinement_of(config, parts or default_parts(config))
    if finer is None:
        finer = 1 if coarser_twin(config, refinement) else 2
    rungs = range(finer - 2, finer + 1)
    return Ladder(refinement, tuple(level_of(config, refinement, rung) for rung in rungs))


def refinement_of(config: Config, parts: Parts) -> Refinement:
    """The parts go like ε², like (h/ε)², and as the scheme has it. Those not named stay."""
    scheme = config.time.scheme
    order = 2 if scheme == "second_order" else 1
    # Cells can only be halved, which quarters their error unless ε falls too.
    can_halve = {"epsilon", "mesh"} <= set(parts) or (parts == ("time",) and order == 1)
    error = 2.0 if can_halve else 4.0
    of_epsilon, of_mesh, of_time = (error if part in parts else 1.0 for part in PARTS)
    epsilon = math.sqrt(of_epsilon)
    by_motion = epsilon * math.sqrt(of_time)  # all schemes err by the square of τ/ε
    step = {
        "semi_implicit": of_epsilon * of_time,  # the lag is τ/ε²
        "implicit": max(of_time, by_motion),
        "second_order": by_motion,
    }[scheme]
    return Refinement(
        parts=parts,
        error=error,
        epsilon=epsilon,
        spacing=round(epsilon * math.sqrt(of_mesh)),
        step=round(step, 12),
        tolerance=of_time ** ((order + 1) / order),  # a step's error has one order more
    )


def refinement_for_estimate(config: Config) -> Refinement:
    """A material's ε is never a part of its problem."""
    parts = default_parts(config)
    return refinement_of(config, PARTS if config.material and "mesh" in parts else parts)


def coarser_twin(config: Config, refinement: Refinement) -> Config | None:
    """The level below the config, with no frames but the first and the last, if it is sound."""
    try:
        coarser = level_of(config, refinement, -1).config
    except InputError:
        return None
    time = coarser.time
    has_steps = time.adaptive or time.steps_to(time.end) >= _FEWEST_STEPS
    is_sound = has_steps and _warned_keys(coarser) <= _warned_keys(config)
    return coarser.model_copy(update={"output": OutputConfig()}) if is_sound else None


def with_numerics_of(config: Config, level: Config) -> Config:
    """With the keys in which another level of it differs."""
    values = {f"mesh.{key}": getattr(level.mesh, key) for key in ("w_tolerance", "levels")}
    if level.mesh.levels is None:
        values |= {"mesh.coarse": level.mesh.coarse, "mesh.fine": level.mesh.fine}
    values |= {f"time.{key}": getattr(level.time, key) for key in ("step", "tolerance", "max_step")}
    values["model.epsilon"] = level.model.epsilon
    if config.model.mobility == "degenerate" and not config.material:
        values["model.theta"] = level.model.theta
    return load_config(config, [f"{key}={x!r}" for key, x in values.items() if x is not None])


def _warned_keys(config: Config) -> set[str]:
    return _UNSOUND & {warning.partition(":")[0] for warning in config_warnings(config)}


def level_of(config: Config, refinement: Refinement, rung: int) -> Level:
    if rung == 0:
        return Level("given", 0, config)
    name = f"{'finer' if rung > 0 else 'coarser'}_{abs(rung)}"
    if refinement.parts != PARTS:
        name = "_".join((*refinement.parts, name))
    values = _model_keys(config, refinement.epsilon**rung) | _time_keys(config, refinement, rung)
    try:
        values |= _mesh_keys(config, refinement, rung)
        overrides = [f"{key}={value:.12g}" for key, value in values.items()]
        return Level(name, rung, load_config(config, overrides))
    except ConfigError as error:
        remedy = "Raise --finer" if rung < 0 else "Lower --finer, or start from a coarser config"
        raise InputError(f"There can be no level {name}. {remedy}.\n{error}") from None


def _model_keys(config: Config, thinning: float) -> dict[str, float]:
    model = config.model
    if thinning == 1:
        return {}
    keys = {"model.epsilon": model.epsilon / thinning}
    # Surface diffusion's speed goes like ε/θ. A material derives θ itself.
    if model.mobility == "degenerate" and not config.material:
        keys["model.theta"] = model.theta / thinning
    return keys


def _time_keys(config: Config, refinement: Refinement, rung: int) -> dict[str, float]:
    time, shortening = config.time, refinement.step**rung
    keys = {"time.step": time.step / shortening} if shortening != 1 else {}
    if time.adaptive:
        keys["time.tolerance"] = time.tolerance / refinement.tolerance**rung
    if time.adaptive and time.max_step:
        keys["time.max_step"] = time.max_step / shortening
    if config.output.every:
        keys["output.every"] = steps_per_frame(config.output.every, shortening)
    return keys


def steps_per_frame(every: int, shortening: float) -> int:
    """`output.every` for steps that are shorter by that factor."""
    return max(round(every * shortening), 1)


def _mesh_keys(config: Config, refinement: Refinement, rung: int) -> dict[str, float]:
    mesh, halvings = config.mesh, rung * round(math.log2(refinement.spacing))
    keys: dict[str, float] = {}
    if "mesh" in refinement.parts and config.model.heat_capacity:
        keys["mesh.w_tolerance"] = mesh.w_tolerance / refinement.error**rung
    if mesh.levels is not None:
        return keys | {"mesh.levels": mesh.levels + halvings}
    fine, coarse = mesh.fine * 2.0**halvings, mesh.coarse * 2.0**halvings
    bulk_matters = "mesh" in refinement.parts and config.model.conducts_in_melt
    # With heat capacity, mesh.w_tolerance coarsens the bulk where its cells cannot be doubled.
    cells = [count * 2.0**halvings for count in config.coarse_cells]
    is_tiled = not any(count % 1 for count in cells) and all(
        cells[axis] >= 4 and cells[axis] % 2 == 0 for axis in config.domain.periodic_axes
    )
    is_stuck = config.model.heat_capacity and not is_tiled
    if mesh.coarse != mesh.fine and (is_stuck or not bulk_matters):
        coarse = min(mesh.coarse, fine)
    return keys | {"mesh.fine": fine, "mesh.coarse": coarse}
