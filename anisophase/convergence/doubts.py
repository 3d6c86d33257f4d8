"""Where the difference between levels says nothing of the error, since all may be wrong alike."""

from typing import NamedTuple

import numpy as np

from anisophase.base.arrays import Flags
from anisophase.checks.material import capillary_notice
from anisophase.config import Config
from anisophase.convergence.ladder import Refinement
from anisophase.convergence.measures import Table
from anisophase.geometry.features import feature_length
from anisophase.geometry.overlap import contact_depth
from anisophase.geometry.sampling import extremes
from anisophase.materials.resolution.band import mean_gamma, thickness
from anisophase.materials.scales import display_of
from anisophase.problem.coefficients import UNSTABLE_FRONT, stable_limit

_LONG_GAP = 12  # in thicknesses of the band
_RESHAPING = 0.1  # of the capillary time; by then an ellipse has nearly rounded, on any level
_GRAZING = 0.1  # in fine cells: the depth of an overlap that counts as a touch
_FIRST_STEPS = 10  # in which the kinks of a start become ridges


class Doubt(NamedTuple):
    cause: str
    may_improve: bool = True  # on a finer level


def doubt_about(config: Config, refinement: Refinement, run: Table) -> Doubt | None:
    """`config` and `run` are the finest level's."""
    moment = display_of(config).time.text
    limit = stable_limit(alpha=config.model.alpha, epsilon=config.model.epsilon)
    if (is_undercooled := run.get("melt_undercooling", np.zeros(1)) > limit).any():
        since = moment(run["time"][is_undercooled.argmax()], 3)
        return Doubt(f"From t = {since} on, {UNSTABLE_FRONT}", may_improve=False)
    if capillary_notice(config) and _capillary_time(config, run) > _RESHAPING:
        return Doubt(
            "It lasts so long that its raised capillary length may have reshaped the crystals. "
            "End it once the heat has settled, or give a smaller model.epsilon."
        )
    is_watched = "epsilon" in refinement.parts and "unresolved_area" in run
    is_watched &= not fronts_impinge(config)
    if is_watched and (is_wrong := _closes_gap(config, run)).any():
        return Doubt(
            f"At t = {moment(run['time'][is_wrong.argmax()], 3)} a gap or a neck is thinner "
            "than the band, which closes it whether it should or not."
        )
    return None


def fronts_impinge(config: Config) -> bool:
    """Under a driving force that outweighs capillarity everywhere, gaps close in truth too."""
    forces = extremes(config, config.model.driving_force or 0.0, None, config.time.end)
    return min(forces, default=0) * feature_length(config) > (config.dim - 1) * mean_gamma(config)


def difference_in_kind(config: Config, run: Table, twin: Table) -> Doubt | None:
    """A pulled front counts by its cells, since its grooves shed drops and a moving box cuts it."""
    if fronts_impinge(config):
        return None
    if "spacing" in run:
        is_alike = np.isclose(run["spacing"][-1], twin["spacing"][-1], atol=0, equal_nan=True)
        return None if is_alike else Doubt("It ends with another spacing than its twin.")
    ours, theirs = run["crystals"][-1], twin["crystals"][-1]
    cause = f"It ends with {ours:g} crystals, and its twin with {theirs:g}."
    return None if ours == theirs else Doubt(cause)


def _capillary_time(config: Config, run: Table) -> float:
    """The run's time, over that in which capillarity moves a crystal of its size by that size."""
    model, has_front = config.model, run["area"] > 0
    radius = (config.dim * run["volume"][has_front] / run["area"][has_front]).max(initial=0)
    conductivity = (float(model.mobility) + float(model.mobility_minus or model.mobility)) / 2
    moved = run["time"][has_front].max(initial=0) * conductivity * model.alpha / (2 * model.theta)
    return float(moved / radius**3) if radius else 0.0


def _closes_gap(config: Config, run: Table) -> Flags:
    """The rows with a long, thin gap, and those in which crystals that started near have joined.

    Crystals that touch at the start are exempt: the cusps between them close in truth too.
    """
    unresolved, crystals = np.nan_to_num(run["unresolved_area"]), run["crystals"]
    have_joined = (balance := crystals - run.get("nuclei", 0)) != balance[0]
    is_long = unresolved > (_LONG_GAP * thickness(config)) ** (config.dim - 1)
    if unresolved[0] > run["area"][0]:  # no gap, but a given u that is too wide, until it relaxes
        is_long &= ~np.logical_and.accumulate(is_long)
    is_first_spell = np.logical_and.accumulate((unresolved > 0) | (run["step"] < _FIRST_STEPS))
    if "spacing" in run:  # the grooves between cells end thinner than any band, far from the tips
        is_long &= is_first_spell
    if starts_touching(config, run):
        return np.asarray(is_long & ~is_first_spell)
    is_first_spell[1:] |= is_first_spell[:-1].copy()
    return np.asarray(is_long | (is_first_spell & have_joined & (crystals > 0)))


def starts_touching(config: Config, run: Table) -> bool:
    """Whether crystals join in the first step, or curved shapes just touch and so form cusps."""
    if run["crystals"][0] > run["crystals"][:2].min() > 0:
        return True
    if all(shape.kind == "box" for shape in config.initial.shapes):
        return False
    return (depth := contact_depth(config)) is not None and depth < _GRAZING
