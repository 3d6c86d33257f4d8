"""A symmetric γ as a function of its parameters, and their least-squares fit.

Each orbit has one symmetric A, and G = A² + δ²|A|²I. So any parameters give positive definite
matrices, and no needle is thinner than δ.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import least_squares

from anisophase.anisotropy import Anisotropy
from anisophase.base.arrays import Floats
from anisophase.fitting.symmetry import Orbit


class Target(Protocol):
    """What a model is fitted to."""

    @property
    def normals(self) -> Floats:
        """The vectors (d, n) at which it needs γ."""

    def misfit(self, gamma: Floats, derivatives: Floats) -> tuple[Floats, Floats]:
        """The residuals (k,) and their derivatives (p, k), from γ (n,) and its own (p, n)."""


@dataclass(frozen=True, eq=False)
class Model:
    orbits: tuple[Orbit, ...]
    parameters: Floats  # those of each orbit's A, one orbit after another
    exponent: float
    delta: float
    error: float = np.inf  # the root mean square of the residuals, once fitted

    @property
    def size(self) -> int:
        """L, the number of matrices."""
        return sum(orbit.size for orbit in self.orbits)

    @cached_property
    def _root_map(self) -> Floats:
        """The linear map from the parameters to the entries of all L matrices A."""
        blocks = [np.moveaxis(o.images, 1, -1).reshape(-1, len(o.basis)) for o in self.orbits]
        return np.asarray(block_diag(*blocks))

    def _roots(self, parameters: Floats) -> Floats:
        dim = self.orbits[0].basis.shape[1]
        return (self._root_map @ parameters).reshape(-1, dim, dim)

    def _matrices(self, roots: Floats) -> Floats:
        floors = self.delta**2 * (roots**2).sum(axis=(1, 2), keepdims=True) + 1e-30
        return np.asarray(roots @ roots + floors * np.eye(roots.shape[1]))

    def anisotropy(self) -> Anisotropy:
        return Anisotropy(self._matrices(self._roots(self.parameters)), self.exponent)

    def gamma(self, dyads: Floats) -> Floats:
        """γ at the normals whose nnᵀ are `dyads`."""
        terms = np.sqrt(self._matrices(self._roots(self.parameters)).reshape(self.size, -1) @ dyads)
        largest = terms.max(axis=0)
        return np.asarray(largest * np.linalg.norm(terms / largest, self.exponent, axis=0))

    def evaluate(self, parameters: Floats, exponent: float, dyads: Floats) -> tuple[Floats, Floats]:
        """γ at the normals whose nnᵀ are `dyads`, and its derivatives by parameters and log r."""
        roots = self._roots(parameters)
        size, dim, _ = roots.shape
        terms = np.sqrt(self._matrices(roots).reshape(size, -1) @ dyads)
        largest = terms.max(axis=0)
        logs = np.log(terms / largest)
        powers = np.exp(exponent * logs)
        total = powers.sum(axis=0)
        gamma = largest * total ** (1 / exponent)
        shares = powers / total
        # ½ dG = A dA + δ²(A : dA)I, as far as n·G n can tell.
        steps = self._root_map.T.reshape(-1, size, dim, dim)
        floors = self.delta**2 * (steps * roots).sum(axis=(2, 3), keepdims=True)
        halves = (roots @ steps + floors * np.eye(dim)).reshape(len(steps), -1)
        weighted = (gamma * shares / terms**2)[:, None] * dyads
        by_exponent = gamma * ((shares * logs).sum(axis=0) - np.log(total) / exponent)
        return gamma, np.vstack([halves @ weighted.reshape(halves.shape[1], -1), by_exponent])

    def fitted(self, data: Target, most_exponent: float = 1, *, polish: bool = False) -> "Model":
        """The nearest least-squares fit. r is free up to `most_exponent`, or kept if that is 1."""
        count, is_free = len(self.parameters), most_exponent > 1
        dyads = dyads_of(data.normals)

        @lru_cache(maxsize=1)  # SciPy asks for residual and Jacobian separately.
        def both(packed: bytes) -> tuple[Floats, Floats]:
            x = np.frombuffer(packed)
            exponent = np.exp(x[count]) if is_free else self.exponent
            gamma, derivatives = self.evaluate(x[:count], exponent, dyads)
            residuals, slopes = data.misfit(gamma, derivatives[: len(x)])
            return residuals, slopes.T

        start, lower, upper = self.parameters, [-np.inf] * count, [np.inf] * count
        if is_free:
            start = np.append(start, np.log(min(self.exponent, most_exponent)))
            lower, upper = [*lower, 0.0], [*upper, np.log(most_exponent)]
        result = least_squares(
            lambda x: both(x.tobytes())[0],
            start,
            lambda x: both(x.tobytes())[1],
            bounds=(lower, upper),
            ftol=1e-6 if polish else 2e-3,
            gtol=1e-12,
            max_nfev=100 if polish else 30,
        )
        return replace(
            self,
            parameters=result.x[:count],
            exponent=float(np.exp(result.x[count])) if is_free else self.exponent,
            error=float(np.sqrt(np.mean(result.fun**2))),
        )


def dyads_of(normals: Floats) -> Floats:
    """nnᵀ for each normal, as (d², n)."""
    return (normals[:, None] * normals).reshape(len(normals) ** 2, -1)
