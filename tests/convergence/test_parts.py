"""Bars by part, the judged measures and the cheapest plan, on made-up runs with known limits."""

import math

import numpy as np
import pytest
from materials import GRAIN, NICKEL

from anisophase import load_config
from anisophase.convergence.assessment import Assessment, next_plan
from anisophase.convergence.bars import bars_of, bars_of_finer, measured_terms
from anisophase.convergence.cost import Cost
from anisophase.convergence.estimate import no_estimate
from anisophase.convergence.judging import allowed_shares, scale_of
from anisophase.convergence.levels import coarser_twin, refinement_for_estimate
from anisophase.convergence.outcome import Outcome
from anisophase.convergence.planning import cheapest_falls, cost_ratios, plan_level
from anisophase.convergence.trials import trials_for_parts, twin_trial

TIMES = np.linspace(0, 1, 41)
MELT = {
    "material": NICKEL | {"undercooling": 200},
    "domain": {"lower": [0, 0], "upper": [4e-7, 4e-7]},
    "initial": {"shapes": [{"kind": "ball", "center": [0, 0], "radius": 2e-8}]},
    "time": {"end": 1},
}


def outcome(config, error=0.0, crystals=None, **columns):
    """A run whose volume grows by 1 + `error`."""
    volume = 1 + (1 + error) * TIMES
    table = {"step": np.arange(len(TIMES)), "time": TIMES * config.time.end, "volume": volume}
    table |= {"mass": 2 * config.initial.inside * volume, "area": volume, "surface_energy": volume}
    return Outcome(config, table | columns, crystals or {})


def trials_of(config, *, is_refined=False):
    refinement = refinement_for_estimate(config)
    twin = twin_trial(config, coarser_twin(config, refinement), refinement)
    return trials_for_parts(config, twin, is_refined=is_refined)


def sizes(config):
    """What each part of the error is in proportion to."""
    epsilon = config.model.epsilon
    return {
        "epsilon": epsilon**2,
        "band": (config.fine_spacing / epsilon) ** 2,
        "bulk": config.mesh.w_tolerance,
        "steps": config.time.tolerance ** (2 / 3),
    }


def with_errors(config, level, parts, *, epsilon_order=2):
    """The run of `level`, if `config` has these parts of the error."""
    growth = {part: size / sizes(config)[part] for part, size in sizes(level).items()}
    growth["epsilon"] **= epsilon_order / 2
    return outcome(level, sum(parts[part] * growth[part] for part in parts))


def terms_for(config, parts, *, is_refined=False, **options):
    trials = trials_of(config, is_refined=is_refined)
    runs = [(trial, with_errors(config, trial.config, parts, **options)) for trial in trials]
    return measured_terms(with_errors(config, config, parts, **options), runs)


@pytest.mark.parametrize("is_refined", [False, True])
@pytest.mark.parametrize("resolution", ["draft", "normal"])
def test_the_trials_give_each_part(resolution, is_refined):
    config = load_config(MELT | {"resolution": resolution})
    parts = {"epsilon": 0.02, "band": -0.01, "bulk": 0.003, "steps": -0.005}
    terms = terms_for(config, parts, is_refined=is_refined).by_measure["volume"]
    assert {part: term[-1] for part, term in terms.items()} == pytest.approx(parts)


def test_parts_that_cancel_in_the_twin_give_no_small_bar():
    # The part of ε is of first order, so the twin has just the run's error.
    config, parts = load_config(MELT), {"epsilon": 0.03, "band": -0.03 * (math.sqrt(2) - 1)}
    bars = bars_of(terms_for(config, parts, epsilon_order=1))["volume"]
    assert sum(parts.values()) < sum(bars.values()) < 4 * sum(parts.values())


@pytest.mark.parametrize("order", [1, 2])
def test_the_bar_of_a_planned_level_covers_its_error(order):
    config, random = load_config(MELT), np.random.default_rng(order)
    for _ in range(12):
        parts = dict(zip(sizes(config), random.normal(scale=0.01, size=4), strict=True))
        terms = terms_for(config, parts, epsilon_order=order)
        bars = bars_of(terms)["volume"]
        falls = cheapest_falls(config, bars, target=sum(bars.values()) / random.uniform(1.5, 6))
        plan = plan_level(config, falls, cost=Cost(steps=100, nodes=5000, seconds=1))
        assert all(plan.falls[part] >= fall * (1 - 1e-9) for part, fall in falls.items())
        finer = with_errors(config, plan.config, parts, epsilon_order=order)
        stated = sum(bars_of_finer(terms, finer, plan.falls)["volume"].values())
        assert abs(finer.change("volume") - 1) < stated


def test_only_the_part_that_limits_is_refined():
    config = load_config(MELT)
    falls = cheapest_falls(config, {"epsilon": 8, "band": 0.1, "bulk": 0, "steps": 0.1}, target=1)
    assert falls == pytest.approx({"epsilon": 10, "band": 1, "bulk": 1, "steps": 1})
    finer = plan_level(config, falls, cost=Cost(steps=100, nodes=5000, seconds=1)).config
    assert sizes(finer)["band"] == pytest.approx(sizes(config)["band"], rel=0.35)
    assert finer.mesh.w_tolerance == config.mesh.w_tolerance
    assert finer.time.tolerance == config.time.tolerance


def test_no_other_way_to_the_same_error_is_much_cheaper():
    config, random = load_config(GRAIN), np.random.default_rng(0)
    parts = {"epsilon": 3.0, "band": 1.0, "steps": 2.0}
    falls = cheapest_falls(config, parts, target=1)
    assert sum(parts[part] / falls[part] for part in parts) == pytest.approx(1)
    for shares in random.dirichlet(np.ones(3), 200):
        other = {part: max(parts[part] / x, 1) for part, x in zip(parts, shares, strict=True)}
        assert math.prod(cost_ratios(config, other)) > 0.999 * math.prod(cost_ratios(config, falls))


def test_a_volume_that_is_nearly_conserved_is_not_judged():
    config = load_config(MELT)
    assert list(allowed_shares(outcome(config))) == ["volume"]
    ripening = outcome(config, error=-0.999, surface_energy=1 - 0.1 * TIMES)
    assert list(allowed_shares(ripening)) == ["surface_energy"]
    assert scale_of(ripening, "volume") == pytest.approx(1.001)  # if `accuracy` names it


def test_a_level_that_would_not_fit_gives_way_to_one_that_does():
    config = load_config(MELT)
    table = {"step": np.arange(100), "nodes": np.full(100, 1000), "wall_seconds": TIMES}
    found = Assessment(no_estimate(""), parts={"epsilon": 4, "band": 2, "bulk": 0, "steps": 0})
    whole, fitting = (
        next_plan(config, table, found, refinement_for_estimate(config), most_nodes=most)
        for most in (math.inf, 8000)
    )
    assert cost_ratios(config, whole.falls)[1] > 8 > cost_ratios(config, fitting.falls)[1] > 2


def test_a_measure_that_comes_back_is_judged_by_its_largest_change():
    run = outcome(load_config(MELT), volume=1 + np.sin(3.1 * TIMES))
    assert scale_of(run, "volume") == pytest.approx(1, rel=0.01)


def test_crystals_are_compared_by_their_places_and_not_by_their_numbers():
    def crystals(places, volumes):
        count, config = len(places), load_config(MELT)
        table = {"step": np.full(count, 40), "crystal": 1.0 + np.arange(count)}
        table |= {"x": np.array(places), "y": np.zeros(count), "z": np.zeros(count)}
        return outcome(config, crystals=table | {"volume": np.array(volumes)})

    found = crystals([0, 10, 20], [1, 2, 3]).differences(crystals([20.1, 0], [3.25, 1.5]))
    of_crystals = {name: x[-1] for name, x in found.items() if name.startswith("volume_")}
    assert of_crystals == {"volume_1": 0.5, "volume_3": 0.25}
