"""The error bars of a run's measures, part by part, from its coarser trials.

A measure is taken to be its limit plus one term for each part of the error. The bars of the parts
are added in size, so that parts that cancel give no small bar.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.convergence.extrapolation import error_of_finer
from anisophase.convergence.measures import conserves_volume
from anisophase.convergence.outcome import Outcome
from anisophase.convergence.trials import BAND, EPSILON, STEPS, WHOLE, ByPart, Trial
from anisophase.materials.resolution.band import thickness

type Bars = dict[str, dict[str, float]]  # for each measure, the bar of each part

_SMALL_CELL = 0.45  # the h/ε beyond which the distance's error grows more slowly than (h/ε)²
_PROFILE_SAFETY = 1.5
# By the unknown, a speed's relative error over (h/ε)². A twin alone may not show it.
_MESH_ERROR = {"u": 0.1, "distance": 0.015}
_MISFIT_SAFETY, _MISFIT_WEIGHTS = 1.5, (0.35, 2.0)  # the least and the largest weight


@dataclass(frozen=True)
class Terms:
    """For each measure of a run, the term of each part of its error at the compared times.

    The terms are straight lines in time, since a coarse run's measures flicker as its interface
    passes the nodes. `off_line` is how far the twin's last difference lies from such a line.
    """

    run: Outcome
    by_measure: Mapping[str, Mapping[str, Floats]]
    off_line: Mapping[str, float]
    has_epsilon: bool  # whether the error includes that of ε
    twin_growth: float  # of the error, from the run to its twin


def measured_terms(run: Outcome, trials: Sequence[tuple[Trial, Outcome]]) -> Terms:
    """Solve for the terms, given a trial for each part with the twin first, or the twin alone."""
    twin = trials[0][0]
    parts, twin_growth = list(twin.growth), twin.growth[STEPS]
    growth = np.array([[trial.growth[part] - 1 for part in parts] for trial, _ in trials])
    if len(trials) == 1:
        parts, growth = [WHOLE], np.array([[twin_growth - 1]])
    differences, terms, off_line = [run.differences(other) for _, other in trials], {}, {}
    for name in (name for name in differences[0] if all(name in each for each in differences)):
        count = min(len(each[name]) for each in differences)
        lines = np.array([_line_through(each[name][-count:]) for each in differences])
        terms[name] = dict(zip(parts, np.linalg.solve(growth, lines), strict=True))
        off_line[name] = float(abs(differences[0][name][-1] - lines[0, -1])) / (twin_growth - 1)
    return Terms(run, terms, off_line, EPSILON in twin.growth, twin_growth)


def bars_of(terms: Terms) -> Bars:
    """The bars of the run that the terms were measured on."""
    bars = {name: _plain_bars(terms, name) for name in terms.by_measure}
    return _with_floors(terms.run, bars, has_epsilon=terms.has_epsilon)


def bars_of_finer(terms: Terms, finer: Outcome, falls: ByPart) -> Bars:
    """The bars of a finer run, in which each part should be smaller by its factor in `falls`.

    The terms predict how the two runs differ. The misfit of that prediction is added, with the
    weight that it would have if it were an error of half the expected order.
    """
    partners, found = finer.partners_in(terms.run), {}
    for name, difference in finer.differences(terms.run).items():
        if (partner := partners.get(name, name)) not in terms.by_measure:
            continue
        by_part, bars = terms.by_measure[partner], _plain_bars(terms, partner)
        predicted = np.sum([term * (1 - 1 / falls[part]) for part, term in by_part.items()], axis=0)
        count = min(len(difference), len(predicted))
        misfit = np.abs(_line_through(difference[-count:]) - predicted[-count:]).max()
        left = {part: bar / falls[part] for part, bar in bars.items()}
        fall = sum(bars.values()) / sum(left.values()) if any(left.values()) else 1
        least, largest = _MISFIT_WEIGHTS
        weight = max(_MISFIT_SAFETY / max(math.sqrt(fall) - 1, _MISFIT_SAFETY / largest), least)
        found[name] = _widened(left, by=float(weight * misfit))
    return _with_floors(finer, found, has_epsilon=terms.has_epsilon)


def _plain_bars(terms: Terms, name: str) -> dict[str, float]:
    """Those of the parts. Facets, walls and unequal phases leave an error of first order in ε."""
    config, ratio, slow = terms.run.config, terms.twin_growth, {EPSILON, WHOLE}
    if config.model.unknown == "distance" and config.fine_spacing > _SMALL_CELL * thickness(config):
        slow.add(BAND)
    bars = {
        part: error_of_finer(
            (ratio - 1) * float(np.abs(term).max()),
            error_ratio=ratio,
            may_be_slow=part in slow,
        )
        for part, term in terms.by_measure[name].items()
    }
    return _widened(bars, by=terms.off_line[name])


def _widened(bars: ByPart, *, by: float) -> dict[str, float]:
    """The bars of the parts, with a further error shared out in proportion to them."""
    total = sum(bars.values())
    return {
        part: bar + by * (bar / total if total else 1 / len(bars)) for part, bar in bars.items()
    }


def _line_through(values: Floats) -> Floats:
    """The least-squares line through evenly spaced values, of which the last is not nan."""
    places, is_known = np.arange(len(values)), np.isfinite(values)
    degree = 1 if is_known.sum() > 1 else 0
    line = np.polynomial.polynomial.polyfit(places[is_known], values[is_known], degree)
    return np.asarray(np.polynomial.polynomial.polyval(places.clip(is_known.argmax()), line))


def _with_floors(run: Outcome, bars: Bars, *, has_epsilon: bool) -> Bars:
    """The bars, raised to what the run itself shows of its error."""
    config = run.config
    of_mesh = _MESH_ERROR[config.model.unknown] * (config.fine_spacing / thickness(config)) ** 2
    of_profile = dict(_profile_errors(run)) if has_epsilon else {}
    for name, by_part in bars.items():
        if WHOLE in by_part:
            floor = max(of_mesh * abs(run.change(name)), of_profile.get(name, 0))
            by_part[WHOLE] = max(by_part[WHOLE], floor)
        elif name in of_profile:
            by_part[EPSILON] = max(by_part[EPSILON], of_profile[name])
    if by_part := bars.get("time", {}):  # a stop is met within the last step
        by_part[WHOLE if WHOLE in by_part else STEPS] += float(run.table["tau"][-1])
    if conserves_volume(config):  # all its change is error
        bars["volume"] = _widened(dict.fromkeys(bars["volume"], 0), by=abs(run.change("volume")))
    return bars


def _profile_errors(run: Outcome) -> Iterator[tuple[str, float]]:
    """Lower bounds on the errors, from the mismatch between the volume and the integral of u.

    The conservation equation governs the integral of u, which in the limit changes just as the
    volume does. The mismatch still shows the error where a trial's band is too wide to converge.
    """
    config, last = run.config, {name: column[-1] for name, column in run.table.items()}
    if config.model.equation != "cahn_hilliard" or not (last["volume"] and last["area"]):
        return
    diffuse = config.initial.inside * run.change("mass") / 2
    mismatch = _PROFILE_SAFETY * abs(run.change("volume") - diffuse)
    yield "volume", mismatch
    for number in range(len(config.measure.directions)):
        yield f"tip_{number + 1}", float(mismatch / last["area"])
    curvature_per_area = (config.dim - 1) / config.dim / last["volume"]  # as for a ball
    for name in ("area", "surface_energy"):
        yield name, float(mismatch * curvature_per_area * last[name])
