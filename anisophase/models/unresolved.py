"""The watch for gaps, necks and specks that are thinner than the band. It changes no equation."""

from collections.abc import Callable

import numpy as np
import ufl

from anisophase.algebra.space import Space
from anisophase.algebra.symbols import Symbols, dx
from anisophase.anisotropy import SurfaceEnergy, unit_vectors
from anisophase.base.arrays import Floats
from anisophase.models.term import Term

_CORE = 0.9  # of |u|
_LEAST_SHARE = 0.25  # of the square of a single interface's slope


class Unresolved(Term):
    """Across a single interface, ½ε²γ(∇u)² = Ψ(u).

    Where two overlap, U has a ridge within the band, and there its slope is far less.
    """

    def __init__(
        self,
        symbols: Symbols,
        psi: Callable[[Floats], Floats],
        *,
        epsilon: float,
        gamma: SurfaceEnergy,
    ) -> None:
        self._form = symbols.compile(ufl.dot(ufl.grad(symbols.trial), ufl.grad(symbols.test)) * dx)
        gammas = gamma.gamma(unit_vectors(gamma.dim, 256))
        self._psi, self._thickness = psi, epsilon * float(gammas.mean())
        widest = epsilon * max(float(gammas.max()), 1)  # shapes start as if γ were 1
        self._least = 2 * _LEAST_SHARE / widest**2

    def attach(self, space: Space) -> None:
        super().attach(space)
        self._laplacian = space.assembler(self._form).assemble(np.zeros(len(space.mesh.keys)))

    def columns(self, values: Floats) -> dict[str, float]:
        u, mass, apply = self.space.owned(values[0]), self.space.mass, self._laplacian.apply
        squares = u * apply(values[0]) - apply(values[0] ** 2) / 2  # |∇u|² = ½Δ(u²) − uΔu, lumped
        is_ridge = (np.abs(u) < _CORE) & (squares < self._least * mass * self._psi(u))
        return {"unresolved_area": float(mass[is_ridge].sum()) / self._thickness}
