"""What the finished trials say of a run's error, and which finer level should follow.

These functions read the runs' folders, and are for one rank.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from anisophase.base.errors import InputError
from anisophase.config import Config
from anisophase.convergence.bars import Bars, Terms, bars_of, bars_of_finer, measured_terms
from anisophase.convergence.cost import Cost, nominal_cost
from anisophase.convergence.estimate import ErrorEstimate, estimate_error, no_estimate
from anisophase.convergence.judging import allowed_shares, excess_of, scale_of
from anisophase.convergence.level_runner import read_outcome
from anisophase.convergence.levels import Refinement, level_of
from anisophase.convergence.measures import Table
from anisophase.convergence.outcome import Outcome
from anisophase.convergence.planning import Plan, cheapest_falls, cost_ratios, plan_level
from anisophase.convergence.trials import WHOLE, ByPart, Trial, parts_of
from anisophase.convergence.validity import topology_difference

_AIM = 0.7  # of the allowed error; the rest is left for the misfit of the prediction
# A level that would cost more times the run than this, and more seconds than these, is too dear to
# rest on so coarse a run. One that costs the third number of times comes first.
_LONGEST_LEAP, _CHEAP_SECONDS, _STAGE = 50.0, 10.0, 8.0
_ROOM = 0.7  # of the nodes that fit, since the cells come out a little finer than planned


@dataclass(frozen=True)
class Assessment:
    """A run's estimate, with what a finer level is planned from."""

    estimate: ErrorEstimate
    excess: float = math.inf  # the largest ratio of a judged error to what is allowed
    parts: ByPart = field(default_factory=dict)  # the same for each part, if measured apart
    terms: Terms | None = None


def assess(
    config: Config, folder: Path, trials: Sequence[Trial], refinement: Refinement
) -> Assessment:
    """Compare the run in `folder` with its trials, of which the twin is the first."""
    try:
        run = read_outcome(config, folder)
        outcomes = [read_outcome(trial.config, folder / trial.folder) for trial in trials]
    except InputError:
        return Assessment(
            no_estimate(
                "The diagnostics.csv of the run or of a coarser comparison run lacks rows. Run it "
                "again with --overwrite.",
                may_improve=False,
            )
        )
    differing = (x for x in outcomes if topology_difference(config, run.table, x.table))
    twin = next(differing, outcomes[0])
    terms = measured_terms(run, list(zip(trials, outcomes, strict=True)))
    bars = bars_of(terms)
    estimate = estimate_error(run, twin, bars, refinement, twin_growth=terms.twin_growth)
    if not estimate.errors:
        return Assessment(estimate)
    return Assessment(estimate, excess_of(run, estimate.errors), _excess_by_part(run, bars), terms)


def assess_finer(
    plan: Plan, folder: Path, of_coarser: Assessment, refinement: Refinement
) -> Assessment:
    """Judge the planned level in `folder` by the trials of the level that it is to replace."""
    if not (of_coarser.terms and of_coarser.parts):
        return Assessment(no_estimate("The coarser comparison runs have not been made yet."))
    run, terms = read_outcome(plan.config, folder), of_coarser.terms
    bars = bars_of_finer(terms, run, plan.falls)
    parts = of_coarser.parts
    growth = sum(parts.values()) / sum(part / plan.falls[name] for name, part in parts.items())
    estimate = estimate_error(run, terms.run, bars, refinement, twin_growth=max(growth, 2))
    return Assessment(estimate, excess_of(run, estimate.errors))


def next_plan(
    config: Config,
    table: Table,
    assessment: Assessment,
    refinement: Refinement,
    *,
    most_nodes: float,
) -> Plan:
    """The level that should have the accuracy, for a run with the diagnostics `table`.

    If that has more than `most_nodes`, it is the finest level that has not, provided that this
    halves the error. If the parts are not known, it is the next level in all. Raises InputError.
    """
    if not (parts := assessment.parts):
        falls = dict.fromkeys(parts_of(config, refinement), refinement.error)
        return Plan(level_of(config, refinement, 1).config, falls, refinement.step)
    cost = nominal_cost(config, table)

    def cost_for(target: float) -> Cost:
        return cost.scaled(*cost_ratios(config, cheapest_falls(config, parts, target=target)))

    target = _AIM
    if cost_for(target).seconds > max(_LONGEST_LEAP * cost.seconds, _CHEAP_SECONDS):
        while cost_for(target).seconds > max(_STAGE * cost.seconds, _CHEAP_SECONDS / _STAGE):
            target *= 1.1
    while cost_for(target).nodes > _ROOM * most_nodes and 1.1 * target < sum(parts.values()) / 2:
        target *= 1.1
    return plan_level(config, cheapest_falls(config, parts, target=target), cost=cost)


def _excess_by_part(run: Outcome, bars: Bars) -> dict[str, float]:
    """For each part, the largest ratio of its bar to what a judged measure is allowed in all."""
    found: dict[str, float] = {}
    for name, share in allowed_shares(run).items():
        for part, bar in bars[name].items() if (scale := scale_of(run, name)) else ():
            found[part] = max(found.get(part, 0), bar / (share * scale))
    return {} if WHOLE in found else found
