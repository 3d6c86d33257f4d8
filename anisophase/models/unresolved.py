"""The watch for gaps, necks and specks that are thinner than the band. It changes no equation."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import ufl

from anisophase.algebra.space import Space
from anisophase.algebra.symbols import Symbols, dx
from anisophase.anisotropy import SurfaceEnergy, unit_vectors
from anisophase.base.arrays import Floats
from anisophase.models.potential import POTENTIALS
from anisophase.models.term import Setup, Term
from anisophase.problem.columns import UNRESOLVED_AREA, Column
from anisophase.problem.fields import FieldValues
from anisophase.problem.problem import Law

_CORE = 0.9  # of |u|
_LEAST_SHARE = 0.25  # of the square of a single interface's slope


class Unresolved(Term):
    """The extent of the ridges within the band.

    Across a single interface, ½ε²γ(∇u)² = Ψ(u). Where two overlap, U has a ridge within the band,
    and there its slope is far less.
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

    def integrals(self, values: FieldValues) -> dict[Column, float]:
        u, mass, apply = self.space.owned(values["u"]), self.space.mass, self._laplacian.apply
        squares = (
            u * apply(values["u"]) - apply(values["u"] ** 2) / 2
        )  # |∇u|² = ½Δ(u²) − uΔu, lumped
        is_ridge = (np.abs(u) < _CORE) & (squares < self._least * mass * self._psi(u))
        return {UNRESOLVED_AREA: float(mass[is_ridge].sum()) / self._thickness}


@dataclass(frozen=True)
class UnresolvedArea(Law):
    """The column of that watch."""

    def columns(self) -> Iterable[Column]:
        return [UNRESOLVED_AREA]

    def is_exact_on_coarse_cells(self) -> bool:
        return True

    def terms(self, setup: Setup) -> Iterator[Term]:
        band = setup.problem.band
        psi = POTENTIALS[band.potential].psi
        yield Unresolved(setup.symbols, psi, epsilon=band.epsilon, gamma=band.gamma)
