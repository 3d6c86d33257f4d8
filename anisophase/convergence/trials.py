"""The parts of a run's error, and the coarser trials that measure them apart.

The twin is coarser in every part. Each further trial differs from another in one part, so that
together they give one equation for each part. Importing this module does not start MPI.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from anisophase.config import Config, ConfigError
from anisophase.convergence.levels import Refinement, is_sound
from anisophase.convergence.numerics import Keys, band_and_step_keys, with_keys
from anisophase.materials.resolution.band import is_rounded, rounded_epsilon
from anisophase.output import layout

type ByPart = Mapping[str, float]

# The parts, by their names in run.json. `WHOLE` stands for all, if they are not measured apart.
EPSILON, BAND, BULK, STEPS, WHOLE = "epsilon", "band", "bulk", "steps", "whole"
IN_WORDS = {
    EPSILON: "the width of the diffuse interface (model.epsilon)",
    BAND: "the size of the mesh cells in the interface (mesh.fine)",
    BULK: "the size of the mesh cells away from the interface (mesh.w_tolerance and mesh.coarse)",
    STEPS: "the length of the time steps (time.tolerance or time.step)",
}
_LARGEST_CELL = 1.5  # over the band's least thickness; larger cells begin to hold a front in place
_BULK_GROWTH = 4.0  # that of doubled cells
_LEAST_DETERMINANT = 0.1  # below it, rounded bands are too alike to tell the parts apart


@dataclass(frozen=True)
class Trial:
    """A coarser run of the same problem."""

    folder: str  # below the run's own
    config: Config
    growth: ByPart  # the factor on each part of the run's error

    def with_keys(self, keys: Keys, growth: ByPart) -> "Trial":
        """The trial with other numerics, which give some parts another `growth`."""
        return Trial(self.folder, with_keys(self.config, keys), {**self.growth, **growth})


def parts_of(config: Config, refinement: Refinement) -> list[str]:
    """The parts that the estimate of a config's error includes."""
    has_bulk = config.has_bulk_field and config.levels > 0
    has_bulk &= config.refines_bulk or not config.domain.file
    return [EPSILON] * ("epsilon" in refinement.parts) + [BAND] + [BULK] * has_bulk + [STEPS]


def twin_trial(config: Config, twin: Config, refinement: Refinement) -> Trial:
    """The `twin` of a config, as a trial."""
    growth = dict.fromkeys(parts_of(config, refinement), refinement.error)
    if BULK in growth and not config.refines_bulk:  # then only the coarse cells count
        growth[BULK] = _BULK_GROWTH
    trial = Trial(layout.TWIN, twin, growth)
    if not (EPSILON in growth and is_rounded(config)):
        return trial
    # The steps follow the band that the twin really has, so that one factor holds for both.
    trial = _as_rounded(config, trial)
    steps = band_and_step_keys(twin, of_time=refinement.error / trial.growth[EPSILON])
    return trial.with_keys(steps, {STEPS: trial.growth[EPSILON]})


def trials_for_parts(config: Config, twin: Trial, *, is_refined: bool) -> list[Trial]:
    """The twin and further trials, one for each part. It is the twin alone if one cannot exist.

    The further trials take the run's own steps, since the error of longer ones is too erratic to
    be the same in all.
    """
    alone, has_epsilon = [twin], EPSILON in twin.growth
    try:
        if has_epsilon and not is_rounded(config) and _has_large_cells(twin.config):
            twin = _on_cells_of(config, twin)
        finer_steps = band_and_step_keys(twin.config, of_time=twin.growth[STEPS])
        base = twin.with_keys(finer_steps, {STEPS: 1})
        found = {STEPS: base}
        if BULK in twin.growth:
            found[BULK] = base.with_keys(_bulk_keys(config, base.config), {BULK: 1})
        if has_epsilon:
            found[EPSILON] = _for_epsilon(config, base, is_refined=is_refined)
    except ConfigError:
        return alone
    trials = [twin, *(replace(x, folder=layout.PART_TRIALS[part]) for part, x in found.items())]
    if not (has_epsilon and is_rounded(config)):
        return trials
    trials = [_as_rounded(config, trial) for trial in trials]
    equations = np.array([[trial.growth[part] - 1 for part in twin.growth] for trial in trials])
    return trials if abs(np.linalg.det(equations)) > _LEAST_DETERMINANT else alone


def _as_rounded(config: Config, trial: Trial) -> Trial:
    """The trial with the growth that it has once its band and the run's span whole cells."""
    of_epsilon = (rounded_epsilon(trial.config) / rounded_epsilon(config)) ** 2
    of_band = (trial.config.fine_spacing / config.fine_spacing) ** 2 / of_epsilon
    return replace(trial, growth={**trial.growth, EPSILON: of_epsilon, BAND: of_band})


def _has_large_cells(config: Config) -> bool:
    least_thickness = config.model.epsilon * config.anisotropy.build(config.dim).minimum()
    return config.fine_spacing > _LARGEST_CELL * least_thickness


def _for_epsilon(config: Config, base: Trial, *, is_refined: bool) -> Trial:
    """A trial that differs from `base` in h/ε, and so tells ε and the band's cells apart.

    A wider band is the cheapest way. But at a first resolution that band is too wide for its error
    to show any order, and the run's own cells are taken. If `base` has those already, they are
    halved, for the run's own ε.
    """
    of_epsilon, of_band = base.growth[EPSILON], base.growth[BAND]
    if is_rounded(config):  # a wider band on the same cells might be rounded to the same one
        return _on_cells_of(config, base)
    if of_band < 1:
        narrower = band_and_step_keys(base.config, of_epsilon=of_epsilon)
        return base.with_keys(narrower | _cell_keys(config, halvings=1), {EPSILON: 1, BAND: 1 / 4})
    if is_refined:
        keys = band_and_step_keys(base.config, of_epsilon=1 / 2)
        wider = base.with_keys(keys, {EPSILON: 2 * of_epsilon, BAND: of_band / 2})
        if is_sound(wider.config, config):
            return wider
    return _on_cells_of(config, base)


def _on_cells_of(config: Config, trial: Trial) -> Trial:
    """The trial, whose fine cells are twice the config's, with those of the config."""
    return trial.with_keys(_cell_keys(config, halvings=0), {BAND: trial.growth[BAND] / 4})


def _cell_keys(config: Config, *, halvings: int) -> Keys:
    """The config's fine cells, halved so many times."""
    if config.mesh.levels is None:
        return {"mesh.fine": config.mesh.fine << halvings}
    return {"mesh.levels": config.mesh.levels + halvings}


def _bulk_keys(config: Config, trial: Config) -> Keys:
    """The config's cells outside the band, as far as the trial's fine cells allow."""
    keys = {"mesh.w_tolerance": config.mesh.w_tolerance}
    if config.mesh.levels is None:
        keys["mesh.coarse"] = min(config.mesh.coarse, trial.mesh.fine)
    return keys
