"""The three configs of a study, between which every refined part of the error falls alike."""

import math
from dataclasses import dataclass

from anisophase.base.errors import InputError
from anisophase.config import Config, ConfigError, config_warnings, load_config
from anisophase.convergence.parts import PARTS, Parts, conducts_in_bulk, default_parts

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
        finer = 1 if _can_coarsen(config, refinement) else 2
    rungs = range(finer - 2, finer + 1)
    return Ladder(refinement, tuple(_level(config, refinement, rung) for rung in rungs))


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


def _can_coarsen(config: Config, refinement: Refinement) -> bool:
    try:
        coarser = _level(config, refinement, -1).config
    except InputError:
        return False
    time = coarser.time
    has_steps = time.adaptive or time.steps_to(time.end) >= _FEWEST_STEPS
    return has_steps and _warned_keys(coarser) <= _warned_keys(config)


def _warned_keys(config: Config) -> set[str]:
    return _UNSOUND & {warning.partition(":")[0] for warning in config_warnings(config)}


def _level(config: Config, refinement: Refinement, rung: int) -> Level:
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
        keys["output.every"] = max(round(config.output.every * shortening), 1)
    return keys


def _mesh_keys(config: Config, refinement: Refinement, rung: int) -> dict[str, float]:
    mesh, halvings = config.mesh, rung * round(math.log2(refinement.spacing))
    keys: dict[str, float] = {}
    if "mesh" in refinement.parts and config.model.heat_capacity:
        keys["mesh.w_tolerance"] = mesh.w_tolerance / refinement.error**rung
    if mesh.levels is not None:
        return keys | {"mesh.levels": mesh.levels + halvings}
    fine, coarse = mesh.fine * 2.0**halvings, mesh.coarse * 2.0**halvings
    bulk_matters = "mesh" in refinement.parts and conducts_in_bulk(config)
    # With heat capacity, mesh.w_tolerance coarsens the bulk where its cells cannot be doubled.
    is_stuck = config.model.heat_capacity and any(
        n * 2.0**halvings % 1 for n in config.coarse_cells
    )
    if mesh.coarse != mesh.fine and (is_stuck or not bulk_matters):
        coarse = min(mesh.coarse, fine)
    return keys | {"mesh.fine": fine, "mesh.coarse": coarse}
