"""The initial condition of a config, in scaled variables."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from anisophase import shapes
from anisophase.base.arrays import Floats
from anisophase.base.errors import InputError
from anisophase.base.formula.evaluation import at_points
from anisophase.config import Config
from anisophase.geometry.grains import first_grains, first_orientations, first_precedence
from anisophase.geometry.placing import initial_shape
from anisophase.materials.earlier import mesh_mismatch
from anisophase.materials.processes import process_of
from anisophase.materials.scales import display_of, initial_w, scaled_domain
from anisophase.models import custom
from anisophase.output.xdmf import Grid
from anisophase.problem.coefficients import Band
from anisophase.problem.initial import EarlierRun, InitialCondition, InitialField, InitialGrains
from anisophase.problem.units import Scales, Unit

type InitialFunction = Callable[[Floats], ArrayLike]


@dataclass(frozen=True)
class SourceFrame:
    """The frame that `initial.from_run` names, as its run folder describes it."""

    config: Config  # of that run
    grid: Grid
    has_grains: bool


def initial_condition(
    config: Config,
    scales: Scales,
    band: Band,
    source: InitialFunction | SourceFrame | None,
    added: Sequence[custom.Field],
) -> InitialCondition:
    """The start from a script's function, from an earlier run, or else from the config."""
    inherited = [field for field in added if field.initial is None]
    if inherited and not isinstance(source, SourceFrame):
        raise InputError(
            f"Field {inherited[0].name!r}: `initial` is None, but the run does not start from "
            "initial.from_run. Give a number or a function of x."
        )
    melt = process_of(config).melt if config.material else {}
    is_seeded = "w" in melt and initial_w(config) == melt["w"]
    if isinstance(source, SourceFrame):
        return InitialCondition(_earlier_run(config, scales, source, inherited), None, is_seeded)
    if source:
        values = _checked(source, "The initial function", config)
        return InitialCondition(InitialField(_scaled(values, scales)), None, is_seeded)
    grains = None
    if config.initial.shapes and (config.has_grains or config.nucleation):
        grains = InitialGrains(
            first_orientations(config),
            first_precedence(config),
            numbers=_scaled(first_grains(config), scales),
            distance=_distance(config, scales),
        )
    return InitialCondition(_configured(config, scales, band), grains, is_seeded)


def _scaled[T](function: Callable[[Floats], T], scales: Scales) -> Callable[[Floats], T]:
    """A function of the config's points, as one of scaled points."""
    return (lambda x: function(scales.length * x)) if scales.is_si else function


def _distance(config: Config, scales: Scales) -> Callable[[Floats], Floats]:
    if config.is_all_grains:
        return lambda x: np.full(x.shape[1], np.inf)
    distance = _scaled(initial_shape(config).signed_distance, scales)
    return (lambda x: distance(x) / scales.length) if scales.is_si else distance


def _configured(config: Config, scales: Scales, band: Band) -> InitialField:
    initial = config.initial
    if initial.formula is not None:
        values = _checked(partial(at_points, initial.formula), "initial.formula", config)
        return InitialField(_scaled(values, scales))
    if noise := initial.noise:
        white = _scaled(lambda x: shapes.noise(x, noise.seed), scales)
        return InitialField(lambda x: noise.mean + noise.amplitude * white(x))
    if (constant := initial.constant) is not None:
        clearance = np.inf if abs(constant) >= band.profile.edge else 0.0
        return InitialField(
            lambda x: np.full(x.shape[1], constant), lambda x: np.full(x.shape[1], clearance)
        )
    return InitialField.of_distance(band, _distance(config, scales))


def _checked(function: InitialFunction, name: str, config: Config) -> Callable[[Floats], Floats]:
    limit = shapes.PROFILES[config.model.potential].largest_start

    def values(x: Floats) -> Floats:
        try:
            u = np.broadcast_to(np.asarray(function(x.copy()), dtype=float), x.shape[1:]).copy()
        except Exception as error:
            raise InputError(
                f"{name} failed with {type(error).__name__}: {error}. It must take "
                f"x of shape ({len(x)}, n) and return n numbers."
            ) from error
        if len(wrong := np.flatnonzero(~(np.abs(u) <= limit))):
            raise InputError(
                f"{name} gives {u[wrong[0]]} at x = {x[:, wrong[0]].tolist()}. "
                f"Its values must lie in [-{limit:g}, {limit:g}]."
            )
        return u

    return values


def _earlier_run(
    config: Config, scales: Scales, source: SourceFrame, inherited: Sequence[custom.Field]
) -> EarlierRun:
    """The start with the frame's u, its w if that is state, and the added fields `inherited`."""
    given, grid = config.initial.from_run, source.grid
    assert given
    if mismatch := mesh_mismatch(source.config, config):
        raise InputError(mismatch)
    for field in inherited:
        if field.name not in grid.fields or bool(field.shape) != (field.name in grid.vectors):
            raise InputError(
                f"Field {field.name!r}: {given.folder} has no such field. Give it `initial`."
            )
    has_w = bool(config.model.heat_capacity) and config.initial.w is None and "w" in grid.fields
    if takes_w := has_w and initial_w(config) is None:
        _require_same_meaning_of_w(source.config, config)
    is_smooth = config.model.potential != "obstacle"
    return EarlierRun(
        given.folder,
        given.frame,
        grid.step,
        scaled_domain(source.config, scales),
        names=("u", *["w"] * takes_w, *(field.name for field in inherited)),
        has_grains=source.has_grains,
        keeps_nodes=bool(has_w or inherited or source.has_grains or is_smooth),
    )


def _require_same_meaning_of_w(earlier: Config, config: Config) -> None:
    theirs, ours = (
        display_of(each).shown("w") if each.material and process_of(each).crystal else None
        for each in (earlier, config)
    )
    if theirs != ours and (words := ours or theirs):
        key = "composition" if config.model.solute and config.material else "w"
        raise InputError(
            f"initial.from_run: w is a {Unit(words.unit).label(words.meaning)} in only one of the "
            f"two runs, so it cannot be taken over. Give initial.{key}."
        )
