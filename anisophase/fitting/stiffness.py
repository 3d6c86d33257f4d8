"""The stiffness γ + γ″, in 3d a tensor in the tangent plane: measuring it, and fitting it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from anisophase.anisotropy import Anisotropy, unit_vectors
from anisophase.base.arrays import Floats
from anisophase.base.limits import MATRICES
from anisophase.fitting.model import Model, dyads_of
from anisophase.fitting.pruning import pruned
from anisophase.fitting.samples import Defect, Samples, spread_normals
from anisophase.fitting.search import Limits, candidates, choose, with_least_exponent
from anisophase.fitting.symmetry import Symmetry

type Energy = Callable[[Floats], Floats]  # from unit normals (d, n) to γ (n,)

_STEP = 2e-4  # Of the second differences, whose round-off is then about 1e-8.
DENSE = {2: 3601, 3: 20_000}  # How many normals stand for all.
_ANGLES = np.pi * np.arange(3) / 3
# The second derivatives along these directions of the tangent plane determine the tensor.
_DIRECTIONS = {2: np.ones((1, 1)), 3: np.array([np.cos(_ANGLES), np.sin(_ANGLES)]).T}
_GROWN_MATRICES = {2: MATRICES, 3: 24}  # Larger models come from pruning alone.
_SURCHARGE = 24  # A dozen matrices with r = 1 run faster than two with r = 3.
_PRUNED_EXPONENTS = (20.0, 50.0)


def tangents(normals: Floats) -> Floats:
    """An orthonormal basis of each tangent plane, as (d − 1, d, n)."""
    if len(normals) == 2:
        return np.array([[-normals[1], normals[0]]])
    first = np.cross(np.eye(3)[:, np.abs(normals).argmin(axis=0)], normals, axis=0)
    first /= np.linalg.norm(first, axis=0)
    return np.array([first, np.cross(normals, first, axis=0)])


def _stencil(normals: Floats, steps: Floats) -> Floats:
    return np.hstack([normals, *(normals + steps), *(normals - steps)])


def _second_differences(values: Floats, count: int) -> Floats:
    """From values (..., points) on the stencil of `count` normals to (..., directions, count)."""
    values = values.reshape(*values.shape[:-1], -1, count)
    ahead, behind = np.split(values[..., 1:, :], 2, axis=-2)
    return np.asarray(ahead + behind - 2 * values[..., :1, :])


def _tensors(along: Floats) -> Floats:
    """Symmetric tensors (n, d − 1, d − 1), from their values (directions, n) along each."""
    if len(along) == 1:
        return along.reshape(-1, 1, 1)
    dyads = np.einsum("ki,kj->kij", _DIRECTIONS[3], _DIRECTIONS[3])
    return np.asarray(np.linalg.pinv(dyads.reshape(3, 4)) @ along).T.reshape(-1, 2, 2)


def _extended(energy: Energy, points: Floats) -> Floats:
    lengths = np.linalg.norm(points, axis=0)
    return np.asarray(lengths * energy(points / lengths))


def _contact(energy: Energy, normals: Floats) -> tuple[Floats, Floats]:
    steps, axes = _STEP * np.eye(len(normals))[..., None], tangents(normals)
    rises = [_extended(energy, normals + s) - _extended(energy, normals - s) for s in steps]
    bends = np.einsum("n,ain,nab,bjn->nij", energy(normals), axes, stiffness(energy, normals), axes)
    return np.array(rises).T / (2 * _STEP), bends


def stiffness(energy: Energy, normals: Floats, step: float = _STEP) -> Floats:
    """The Hessian of |p|γ(p/|p|), in the basis of `tangents`."""
    directions = np.tensordot(_DIRECTIONS[len(normals)], tangents(normals), 1)
    points = _stencil(normals, step * directions)
    values = _extended(energy, points)
    return _tensors(_second_differences(values, normals.shape[1]) / step**2)


def principal(energy: Energy, normals: Floats, step: float = _STEP) -> Floats:
    """The principal stiffnesses (n, d − 1), in rising order."""
    return np.linalg.eigvalsh(stiffness(energy, normals, step))


def stiffness_error(anisotropy: Anisotropy, scale: float, energy: Energy) -> Defect:
    """The largest relative error of a principal stiffness, at normals that no fit has used."""
    dim = anisotropy.dim
    # A thin matrix adds a narrow peak, which evenly spread normals could miss.
    normals = np.hstack(
        [unit_vectors(dim, DENSE[dim]), Anisotropy(anisotropy.matrices).normals(64)]
    )
    ratios = scale * principal(anisotropy.gamma, normals) / principal(energy, normals)
    return Defect.largest(np.abs(ratios - 1).max(axis=1), normals)


@dataclass(frozen=True, eq=False)
class _Target:
    """γ and its stiffness, with errors in units of their tolerances."""

    values: Samples
    normals: Floats  # a stencil along which the data's second differences are all `_STEP`²
    tolerance: float
    stiffness_tolerance: float
    power: int = 1  # A higher one weighs the largest errors more.

    @classmethod
    def of(
        cls, energy: Energy, normals: Floats, tolerance: float, stiffness_tolerance: float
    ) -> "_Target":
        sizes, axes = np.linalg.eigh(stiffness(energy, normals))
        whitened = np.einsum("nab,nb,ain->bin", axes, sizes**-0.5, tangents(normals))
        steps = _STEP * np.tensordot(_DIRECTIONS[len(normals)], whitened, 1)
        return cls(
            Samples(normals, energy(normals)),
            _stencil(normals, steps),
            tolerance,
            stiffness_tolerance,
        )

    def misfit(self, gamma: Floats, derivatives: Floats) -> tuple[Floats, Floats]:
        count = len(self.values)
        ratios = _second_differences(gamma, count).ravel() / _STEP**2
        slopes = _second_differences(derivatives, count).reshape(len(derivatives), -1) / _STEP**2
        errors = (ratios - 1) / self.stiffness_tolerance
        weights = np.abs(errors) ** (self.power - 1)
        slopes *= self.power * weights / self.stiffness_tolerance
        of_values, value_slopes = self.values.misfit(gamma[:count], derivatives[:, :count])
        weight = 0.3 / self.tolerance  # The rms of γ is allowed its whole tolerance.
        return (
            np.concatenate([weights * errors, weight * of_values]),
            np.hstack([slopes, weight * value_slopes]),
        )

    def judged(self, model: Model) -> Model:
        """With the larger of its two errors, so that 1 is just good enough."""
        count, gamma = len(self.values), model.gamma(dyads_of(self.normals))
        ratios = np.linalg.eigvalsh(_tensors(_second_differences(gamma, count) / _STEP**2))
        of_stiffness = np.abs(ratios - 1).max() / self.stiffness_tolerance
        of_values = np.sqrt(np.mean((gamma[:count] / self.values.energies - 1) ** 2))
        return replace(model, error=float(max(of_stiffness, of_values / self.tolerance)))


def search_stiffness(
    energy: Energy, symmetry: Symmetry, tolerance: float, stiffness_tolerance: float, limits: Limits
) -> tuple[Model, Model]:
    """As `search`, for a smooth `energy` with a positive stiffness, and within both tolerances."""
    count = 120 if symmetry.dim == 2 else max(80, 1000 // len(symmetry.operations))
    target, check = (
        _Target.of(energy, spread_normals(symmetry, size), tolerance, stiffness_tolerance)
        for size in (count, 8 * count)
    )

    def refined(model: Model, most_exponent: float = 1) -> Model:
        tries = [check.judged(model)]
        for power in (1, 3):
            model = model.fitted(replace(target, power=power), most_exponent, polish=True)
            tries.append(check.judged(model))
            if not 1 < tries[-1].error < 3:
                break
        return min(tries, key=lambda tried: tried.error)

    found = []
    most = limits.matrices or MATRICES
    limits = replace(limits, matrices=most, surcharge=_SURCHARGE)
    few = replace(limits, matrices=min(most, _GROWN_MATRICES[symmetry.dim]))
    for model, most_exponent in candidates(target.values, target, symmetry, few):
        is_promising = model.error < 1
        found.append(refined(model, most_exponent) if is_promising else check.judged(model))
        if found[-1].error <= 1:
            break
    gamma, contact = _extended(energy, target.normals), partial(_contact, energy)
    for exponent in sorted({min(r, limits.exponent) for r in _PRUNED_EXPONENTS}):
        if (least := min(model.error for model in found)) <= 1:
            break
        for model in pruned(target, gamma, contact, symmetry, exponent, limits):
            found.append(refined(model, limits.exponent))
            least = min(least, found[-1].error)
            if found[-1].error > 2 * max(least, 1):
                break
    found.sort(key=lambda model: limits.cost(model.size, model.exponent))
    chosen, enough = choose(found, 1)
    linear, _ = choose([model for model in found if model.exponent == 1], enough)
    if chosen.exponent > 1:
        chosen = with_least_exponent(chosen, refined, enough, limits.exponent)
    return chosen, linear
