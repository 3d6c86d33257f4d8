"""The checks of whether the difference between levels is a valid estimate of the error.

The difference says nothing of the error where all levels may be wrong in the same way, or where
their topologies differ.
"""

from typing import NamedTuple

import numpy as np

from anisophase.base.arrays import Flags
from anisophase.checks.material import capillary_notice
from anisophase.config import Config
from anisophase.convergence.levels import Refinement
from anisophase.convergence.measures import Table
from anisophase.geometry.features import feature_length, is_population, mean_gamma
from anisophase.geometry.overlap import contact_depth
from anisophase.geometry.sampling import extremes
from anisophase.materials.resolution.band import thickness
from anisophase.materials.scales import display_of
from anisophase.problem.coefficients import UNSTABLE_FRONT, stable_limit

_LONG_GAP = 12  # in thicknesses of the band
_RESHAPING_TIME = 0.1  # of the capillary time; by then an ellipse has nearly rounded, on any level
_TOUCHING_DEPTH = 0.1  # in fine cells: the depth of an overlap that counts as a touch
_FEW_CRYSTALS = 0.1  # of many crystals, this share may vanish or join earlier in the twin
_VANISHING_SHARE = 0.05  # of a population's interface may belong to crystals thinner than the band
_FIRST_STEPS = 10  # in which the kinks of an initial condition become ridges


class EstimateCaveat(NamedTuple):
    """A reason why the difference between levels is no valid estimate of the error."""

    cause: str
    may_improve: bool = True  # on a finer level


def caveat_about(config: Config, refinement: Refinement, run: Table) -> EstimateCaveat | None:
    """Detect an error that all levels may share, from the finest level's `config` and `run`.

    The causes are an undercooled melt at a front that is taken to be stable, a raised capillary
    length with time to reshape the crystals, and a gap that the band closes.
    """
    moment = display_of(config).time.text
    limit = stable_limit(alpha=config.model.alpha, epsilon=config.model.epsilon)
    if (is_undercooled := run.get("melt_undercooling", np.zeros(1)) > limit).any():
        since = moment(run["time"][is_undercooled.argmax()], 3)
        return EstimateCaveat(f"From t = {since} on, {UNSTABLE_FRONT}", may_improve=False)
    if capillary_notice(config) and _capillary_time(config, run) > _RESHAPING_TIME:
        return EstimateCaveat(
            "The run uses a larger capillary length than the material's, and lasts so long that "
            "this may have reshaped the crystals. Set time.end to when the temperature has "
            "settled, or give a smaller model.epsilon."
        )
    checks_gaps = "epsilon" in refinement.parts and "unresolved_area" in run
    checks_gaps &= not fronts_impinge(config)
    if checks_gaps and (is_wrong := _closes_gap(config, run)).any():
        return EstimateCaveat(
            f"At t = {moment(run['time'][is_wrong.argmax()], 3)} a gap or a neck is thinner than "
            "the diffuse interface. The simulation closes such a gap or neck even where the real "
            "material would not, and so does a coarser comparison run."
        )
    return None


def fronts_impinge(config: Config) -> bool:
    """Whether the driving force outweighs capillarity everywhere, so that gaps physically close."""
    forces = extremes(config, config.model.driving_force or 0.0, None, config.time.end)
    return min(forces, default=0) * feature_length(config) > (config.dim - 1) * mean_gamma(config)


def topology_difference(config: Config, run: Table, twin: Table) -> EstimateCaveat | None:
    """Detect a difference in topology between a run and its twin, by their final crystal counts.

    For directional growth, compare the cell spacings instead, since the grooves shed drops and a
    moving frame cuts the crystal. Runs whose fronts impinge are exempt. So is grain growth, in
    which a grain that vanishes a little earlier leaves the others nearly as they are.
    """
    if fronts_impinge(config) or config.is_all_grains:
        return None
    if "spacing" in run:
        is_alike = np.isclose(run["spacing"][-1], twin["spacing"][-1], atol=0, equal_nan=True)
        return (
            None
            if is_alike
            else EstimateCaveat(
                "The run ends with another spacing of its solidification cells than a coarser "
                "comparison run, or only one of the two has cells. So they cannot be compared."
            )
        )
    in_run, in_twin = run["crystals"][-1], twin["crystals"][-1]
    cause = (
        f"The run ends with {in_run:g} crystals, and a coarser comparison run with {in_twin:g}, so "
        "the two cannot be compared."
    )
    return None if abs(in_run - in_twin) <= _FEW_CRYSTALS * in_run else EstimateCaveat(cause)


def _capillary_time(config: Config, run: Table) -> float:
    """The run's duration, in units of the time in which capillarity moves a crystal by its size."""
    model, has_front = config.model, run["area"] > 0
    radius = (config.dim * run["volume"][has_front] / run["area"][has_front]).max(initial=0)
    conductivity = (float(model.mobility) + float(model.mobility_minus or model.mobility)) / 2
    moved = run["time"][has_front].max(initial=0) * conductivity * model.alpha / (2 * model.theta)
    return float(moved / radius**3) if radius else 0.0


def _closes_gap(config: Config, run: Table) -> Flags:
    """Flag the rows with a long, thin gap, or in which crystals that started close have joined.

    Crystals that touch at the start are exempt: the cusps between them also close physically.
    """
    unresolved, crystals = np.nan_to_num(run["unresolved_area"]), run["crystals"]
    if is_population(config):  # some of its crystals are always about to vanish
        return np.asarray(unresolved > _VANISHING_SHARE * run["area"])
    have_joined = (net_count := crystals - run.get("nuclei", 0)) != net_count[0]
    is_long = unresolved > (_LONG_GAP * thickness(config)) ** (config.dim - 1)
    if unresolved[0] > run["area"][0]:  # no gap, but a given u that is too wide, until it relaxes
        is_long &= ~np.logical_and.accumulate(is_long)
    is_initial_period = np.logical_and.accumulate((unresolved > 0) | (run["step"] < _FIRST_STEPS))
    if "spacing" in run:  # the grooves between cells end thinner than any band, far from the tips
        is_long &= is_initial_period
    if starts_touching(config, run):
        return np.asarray(is_long & ~is_initial_period)
    is_initial_period[1:] |= is_initial_period[:-1].copy()
    return np.asarray(is_long | (is_initial_period & have_joined & (crystals > 0)))


def starts_touching(config: Config, run: Table) -> bool:
    """Whether crystals join in the first step, or curved shapes just touch and so form cusps."""
    if run["crystals"][0] > run["crystals"][:2].min() > 0:
        return True
    if all(shape.kind == "box" for shape in config.initial.shapes):
        return False
    return (depth := contact_depth(config)) is not None and depth < _TOUCHING_DEPTH
