"""The cheapest symmetric γ that fits: models grow by one orbit at a time, in order of cost."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.fitting.model import Model, dyads_of
from anisophase.fitting.samples import Samples
from anisophase.fitting.symmetry import Orbit, Symmetry

_NONLINEAR_COST = 4  # A model with r > 1 counts as this many times its matrices.
_NEAR_BEST = 1.15  # If the tolerance is out of reach, this multiple of the least error will do.
_GAIN = 0.95  # A model is built upon if it has at most this share of any smaller one's error,
_SMALL = 5  # or at most this many matrices: a hexagon gains nothing from its first two.
_EXPONENTS = (1.5, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 15, 20, 25, 30, 40, 50)
_SEARCH_SAMPLES = 240
_TRIALS = 48


@dataclass(frozen=True)
class Limits:
    """What the fitted anisotropy may use."""

    matrices: int = 16
    exponent: float = 50.0
    delta: float = 0.01


def search(
    data: Samples, symmetry: Symmetry, tolerance: float, limits: Limits
) -> tuple[Model, Model]:
    """The cheapest model within `tolerance`, or else near the least error; and one with r = 1.

    The energies should be of order 1.
    """
    few, orbits = data.thinned(_SEARCH_SAMPLES), symmetry.orbits()
    sizes = range(1, limits.matrices + 1)
    linear = _Family(few, orbits, 1.0, limits.delta)
    plan = [(size, size, linear) for size in sizes]
    if limits.exponent > 1:
        nonlinear = _Family(few, orbits, limits.exponent, limits.delta)
        plan += [(_NONLINEAR_COST * size, size, nonlinear) for size in sizes]
    found: list[Model] = []
    for _, size, family in sorted(plan, key=lambda entry: entry[0]):
        if model := family.grow(size):
            found.append(
                model.fitted(data, family.most_exponent, polish=model.error < 2 * tolerance)
            )
            if found[-1].error <= tolerance:
                break
    chosen, tolerance = _choose(found, tolerance)
    alternative, _ = _choose([model for model in found if model.exponent == 1], tolerance)
    return _with_least_exponent(chosen, data, tolerance, limits.exponent), alternative


def _choose(models: list[Model], tolerance: float) -> tuple[Model, float]:
    """The first model that is good enough, and the error that counted as such."""
    if (least := min(model.error for model in models)) > tolerance:
        tolerance = _NEAR_BEST * least
    return next(model for model in models if model.error <= tolerance), tolerance


def _with_least_exponent(model: Model, data: Samples, tolerance: float, most: float) -> Model:
    """Step down through round values of r for as long as the fit stays within `tolerance`."""
    ladder = [1, *(exponent for exponent in _EXPONENTS if exponent < most), most]
    above = next((exponent for exponent in ladder if exponent >= model.exponent), most)
    for exponent in sorted({r for r in ladder if r <= above}, reverse=True):
        lowered = replace(model, exponent=float(exponent)).fitted(data, polish=True)
        if lowered.error <= tolerance:
            model = lowered
        elif exponent < above:
            break
    return model


class _Family:
    """The best model of each size, either all with r = 1 or all with a free r."""

    def __init__(self, data: Samples, orbits: list[Orbit], most_exponent: float, delta: float):
        self.most_exponent = most_exponent
        self._data, self._orbits, self._delta = data, orbits, delta
        self._dyads = dyads_of(data.normals)
        self._random = np.random.default_rng(0)
        self._parents = {0: Model((), np.empty(0), 1.0, delta)}

    def grow(self, size: int) -> Model | None:
        """The best model with `size` matrices, if there is one. Sizes must come in order."""
        models = [start.fitted(self._data, self.most_exponent) for start in self._starts(size)]
        if not models:
            return None
        best = min(models, key=lambda model: model.error)
        if 1 < len(best.orbits) <= _SMALL:  # Its first orbits may have settled in the wrong place.
            again = self._afresh(best).fitted(self._data, self.most_exponent)
            best = min(best, again, key=lambda model: model.error)
        if size <= _SMALL or best.error < _GAIN * min(p.error for p in self._parents.values()):
            self._parents[size] = best
        return best

    def _starts(self, size: int) -> Iterator[Model]:
        for orbit in self._orbits:
            parent = self._parents.get(size - orbit.size)
            if parent is None or (len(orbit.basis) == 1 and orbit in parent.orbits):
                continue  # Two multiples of the identity are no better than one.
            exponents = [max(parent.exponent, 2.0)] if parent.size > 1 else [3.0, 10.0]
            for exponent in sorted({min(r, self.most_exponent) for r in exponents}):
                yield self._extended(parent, orbit, exponent)

    def _extended(self, parent: Model, orbit: Orbit, exponent: float) -> Model:
        """`parent` and the best of many random orbits, each tried in several proportions."""
        trials = self._draw(orbit, _TRIALS)
        roots = np.einsum("tp,lpij->tlij", trials, orbit.images)
        squares = (roots @ roots).reshape(_TRIALS, orbit.size, -1) @ self._dyads
        new = ((squares + self._delta**2) ** (exponent / 2)).sum(axis=1)  # γ^r is additive
        old, shares = np.ones(len(self._data)), np.ones(1)
        if parent.orbits:
            old = parent.evaluate(parent.parameters, exponent, self._dyads)[0] ** exponent
            shares = np.array([0.1, 0.3, 0.6])
        new_weights = shares[:, None] / new.mean(axis=1)
        old_weights = (1 - shares) / old.mean()
        powers = new_weights[..., None] * new + old_weights[:, None, None] * old
        ratios = powers ** (1 / exponent) / self._data.energies
        scales = ratios.mean(axis=2)
        share, trial = np.unravel_index((ratios.std(axis=2) / scales).argmin(), scales.shape)
        kept = parent.parameters * old_weights[share] ** (1 / exponent)
        added = trials[trial] * new_weights[share, trial] ** (1 / exponent)
        parameters = np.concatenate([kept, added]) / scales[share, trial]
        return Model((*parent.orbits, orbit), parameters, exponent, self._delta)

    def _afresh(self, model: Model) -> Model:
        parameters = np.concatenate([self._draw(orbit, 1)[0] for orbit in model.orbits])
        gamma, _ = model.evaluate(parameters, model.exponent, self._dyads)
        return replace(model, parameters=parameters / (gamma / self._data.energies).mean())

    def _draw(self, orbit: Orbit, count: int) -> Floats:
        """Parameters of `count` positive A with |A| = 1, from round to needle-like."""
        mixtures = self._random.normal(size=(count, len(orbit.basis)))
        values, bases = np.linalg.eigh(np.tensordot(mixtures, orbit.basis, 1))
        values = np.exp(values * self._random.uniform(0.2, 2, (count, 1)))
        roots = bases * values[:, None] @ bases.transpose(0, 2, 1)
        parameters = np.tensordot(roots, orbit.basis, ((1, 2), (1, 2)))
        return np.asarray(parameters / np.linalg.norm(parameters, axis=1, keepdims=True))
