"""Limits, bars and measures, on values whose limit is known."""

import numpy as np
import pytest

from anisophase import load_config
from anisophase.convergence.extrapolation import Limit, extrapolate
from anisophase.convergence.measures import read_measures
from anisophase.convergence.study import with_bar

EPSILONS = 2 ** (-np.arange(3) / 2)


def limit_of(errors):
    return extrapolate(tuple(7 + np.asarray(errors)), error_ratio=2, order=2)


def test_an_error_of_the_expected_order_is_removed():
    limit = limit_of(0.1 * EPSILONS**2)
    assert (limit.value, limit.order) == pytest.approx((7, 2))
    assert limit.verdict == "converging"
    assert 0 < limit.bar < 0.1 * EPSILONS[-1] ** 2


def test_the_bar_holds_for_any_mixture_of_first_and_second_order():
    for first, second in np.random.default_rng(1).normal(scale=0.1, size=(500, 2)):
        limit = limit_of(first * EPSILONS + second * EPSILONS**2)
        assert abs(limit.value - 7) <= limit.bar


@pytest.mark.parametrize(
    ("excess", "verdict"), [(0.01, "not yet converging"), (-0.01, "faster than expected")]
)
def test_parts_that_cancel_are_not_taken_for_convergence(excess, verdict):
    # These two parts make the finer two levels nearly agree, far from the limit.
    limit = limit_of((EPSILONS[1] + EPSILONS[2] + excess) * EPSILONS - EPSILONS**2)
    assert limit.verdict == verdict
    assert 0.25 < limit.value - 7 < limit.bar


@pytest.mark.parametrize("errors", [(0.1, 0.2, 0.4), (0.1, 0.2, 0.3), (0.2, -0.1, 0.05)])
def test_values_that_part_or_swing_are_not_extrapolated(errors):
    limit = limit_of(errors)
    assert (limit.verdict, limit.value) == ("not yet converging", 7 + errors[-1])


def test_runs_that_differ_by_chance_show_no_order_worth_believing():
    limit = extrapolate((7.4, 7.2, 7.1), error_ratio=2, order=2, are_comparable=False)
    assert (limit.verdict, limit.value) == ("not yet converging", 7.1)


def test_equal_values_have_settled():
    limit = limit_of([0, 0, 0])
    assert (limit.verdict, limit.value, limit.bar) == ("settled", 7, 0)


def test_a_limit_is_printed_to_the_digits_of_its_bar():
    assert with_bar(Limit(-8.10432, 0.0791, 2, "converging")) == ("-8.104", "± 0.079")


def table(end, steps, life=np.inf):
    """A volume that falls at the rate 3, and a tip that decays at the rate 2."""
    times = end * np.linspace(0, 1, steps + 1) ** 1.3
    columns = dict.fromkeys(("volume", "area", "surface_energy", "energy"), 5 - 3 * times)
    return columns | {"time": times, "tip_1": np.exp(-2 * times), "crystals": 1.0 * (times < life)}


def measures_of(tables, *overrides):
    config = load_config("fig1_curvature_flow", ["time.end=1", "measure.directions=[[1, 0]]"])
    readings = read_measures(load_config(config, overrides), tables)
    return {m.name: m.values for m in readings.measures}, " ".join(readings.remarks)


def test_rates_do_not_depend_on_the_steps():
    found, _ = measures_of([table(1, steps) for steps in (7, 20, 33)])
    assert found["volume"] == pytest.approx([2] * 3)
    assert found["volume rate"] == pytest.approx([-3] * 3)
    assert found["tip_1 decay rate"] == pytest.approx([2] * 3)


def test_runs_that_stop_are_compared_at_the_earliest_end():
    found, _ = measures_of([table(end, 20) for end in (0.7, 0.5, 0.6)], "stop.boundary_gap=0.1")
    assert found["end time"] == pytest.approx([0.7, 0.5, 0.6])
    assert found["volume"] == pytest.approx([3.5] * 3)


def test_steady_states_are_compared_whenever_they_were_reached():
    found, _ = measures_of([table(end, 20) for end in (0.7, 0.5, 1)], "stop.steady=1")
    assert found["volume"] == pytest.approx([2.9, 3.5, 2])
    assert "volume rate" not in found


def test_crystals_that_vanish_are_measured_while_they_live():
    found, _ = measures_of([table(1, 2000, life) for life in (0.5, 0.45, 0.4)])
    assert found["lifetime"] == pytest.approx([0.5, 0.45, 0.4], abs=1e-3)
    assert found["volume"] == pytest.approx([5 - 3 * 0.3] * 3, abs=2e-3)


def test_lost_tips_and_unlike_crystals_are_named():
    odd = table(1, 10) | {"tip_1": np.full(11, np.nan), "crystals": np.full(11, 2.0)}
    found, remarks = measures_of([odd, table(1, 10), table(1, 10)])
    assert "tip_1" not in found
    assert "2, 1, 1 crystals" in remarks
    assert "every resolution: tip_1, tip_1 rate" in remarks
