"""The estimate of the time left, on made-up runs whose ends are known."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

import anisophase
from anisophase.runner import progress
from anisophase.runner.time_left import TimeLeft

EVEN = np.linspace(0, 1, 1001)


def ratios(times, nodes=1000, *, cost=1.0, first=0, is_adaptive=False, eventful_until=0):
    """Each estimate over the truth from a tenth of the work on, with nan where there is none.

    A step takes `cost` seconds for each of its `nodes`. The run is resumed at the step `first`.
    """
    nodes = np.broadcast_to(nodes, times.shape).astype(int)
    seconds = np.cumsum(cost * nodes)
    estimator = TimeLeft(
        time=times[first],
        seconds=seconds[first],
        end=times[-1],
        is_adaptive=is_adaptive,
        eventful_until=eventful_until,
    )
    found = []
    for step in range(first + 1, len(times) - 1):
        estimator.note_step(time=times[step], seconds=seconds[step], nodes=nodes[step])
        if seconds[step] >= seconds[-1] / 10:
            estimate = estimator.seconds()
            found.append(np.nan if estimate is None else estimate / (seconds[-1] - seconds[step]))
    return np.array(found)


def worst_factor(found):
    return np.nanmax(np.maximum(found, 1 / found), initial=1)


def test_even_steps_get_the_exact_time_until_the_last_few():
    assert ratios(EVEN)[:-3] == pytest.approx(1)


@pytest.mark.parametrize("power", [0.5, 1, 2])
def test_a_crystal_whose_nodes_grow_as_a_power_of_time(power):
    found = ratios(EVEN, 100 + 1e5 * EVEN**power)
    assert worst_factor(found) < 3 and np.isfinite(found).mean() > 0.95


def test_a_shrinking_crystal():
    found = ratios(EVEN, 1e4 * np.sqrt(1.01 - EVEN))
    assert worst_factor(found) < 3 and np.isfinite(found).mean() > 0.9


def test_rebuilds_and_a_busy_machine_leave_an_estimate():
    cost = np.random.default_rng(0).uniform(0.5, 2, len(EVEN))
    cost[::20] *= 5
    found = ratios(EVEN, cost=cost)
    assert worst_factor(found) < 3 and np.isfinite(found[:-3]).all()


def test_a_passing_spell_of_dear_steps_is_no_trend():
    times = np.linspace(0, 1, 301)
    assert worst_factor(ratios(times, cost=1 + 2.5 * (abs(times - 0.08) < 0.02))) < 3


@pytest.mark.parametrize(
    "times",
    [np.geomspace(1e-9, 1, 400), EVEN**3, EVEN**1.5, np.append(EVEN, np.geomspace(1.01, 1e4, 60))],
    ids=["by decades", "ripening", "diffusion", "after a long wait"],
)
def test_growing_steps_get_a_fair_estimate_or_none(times):
    found = ratios(times - times[0], is_adaptive=True)
    assert worst_factor(found) < 3 and np.isnan(found).any()


def test_adaptive_steps_that_settle_get_an_estimate():
    times = np.cumsum(np.minimum(1e-6 * 1.3 ** np.arange(1000), 1))
    found = ratios(times, is_adaptive=True)
    # From two thirds of the time on, the later half of the steps has covered more than is left.
    assert worst_factor(found) < 1.1 and np.isfinite(found[-300:-3]).all()


@pytest.mark.parametrize("first", [400, 900])
def test_a_resumed_run_goes_by_its_own_steps(first):
    found = ratios(EVEN, 1e5 * EVEN + 100, cost=np.where(EVEN[first] < EVEN, 1, 0.1), first=first)
    assert worst_factor(found) < 1.5 and np.isfinite(found[32:-3]).all()


@pytest.mark.parametrize(("until", "silent"), [(0.55, 0.5), (np.inf, 1)])
def test_there_is_no_estimate_while_events_may_come(until, silent):
    assert np.isnan(ratios(EVEN, eventful_until=until)).mean() == pytest.approx(silent, abs=0.01)


def test_a_crystal_that_vanishes_early_gets_a_fair_estimate_or_none():
    found = ratios(EVEN, 100 + 1e5 * np.maximum(0.7 - EVEN, 0))
    assert worst_factor(found) < 3


def test_steps_that_get_cheaper_as_a_shape_settles_get_a_fair_estimate_or_none():
    times = np.linspace(0, 1, 101)
    assert worst_factor(ratios(times, cost=1 + 8 * np.exp(-((times / 0.25) ** 2)))) < 3


def test_steps_that_round_off_swallows_give_no_estimate():
    assert np.isnan(ratios(np.append(np.ones(50), 2), is_adaptive=True)).all()


@pytest.mark.parametrize(
    "event",
    [None, "stop.extinct=true", "nucleation.events=[{time: 1, center: [0.4, 0.4], radius: 0.09}]"],
)
def test_a_run_prints_its_time_left_unless_an_event_may_come(event, tmp_path, capsys, monkeypatch):
    ticks = itertools.count()  # a clock by which every step costs the same
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: next(ticks)))
    monkeypatch.setattr(progress, "terminal_width", lambda: None)
    monkeypatch.setattr(progress, "_FIRST_LINE_SECONDS", 0)
    settings = ["time.end=5e-3", *filter(None, [event])]
    anisophase.run(anisophase.load_config("fig1_curvature_flow", settings), tmp_path)
    lines = [line for line in capsys.readouterr().out.splitlines() if "/50  " in line]
    assert " left " not in lines[0] and " 0:00:00 left " in lines[-1]
    assert ("step 40/50  t=" if event else "step 40/50  0:00:10 left  t=") in lines[39]
