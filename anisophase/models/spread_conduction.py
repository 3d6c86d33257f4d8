"""The degenerate conduction of `time.look_ahead`, with the obstacle potential.

The mobility 1 − U² vanishes ahead of the band, which keeps a step to a fraction of a cell.
"""

import numpy as np
import ufl
from ufl.core.expr import Expr

from anisophase.algebra.builder import SystemBuilder
from anisophase.algebra.operators import Operator
from anisophase.algebra.smoothing import Smoother
from anisophase.algebra.space import Space
from anisophase.algebra.symbols import Symbols, lumped
from anisophase.algebra.weak_form import StepSymbols
from anisophase.anisotropy import SurfaceEnergy
from anisophase.models.conduction import Conduction, conduction, narrowness
from anisophase.models.extrapolation import last_two
from anisophase.models.term import Step

_LAYERS = 3  # of nodes beyond the band that conduct
_SPREAD_SHARE = 0.25  # of the mobility; the rest keeps the profile 1 − U²
_FLOOR = 0.05  # the least mobility, as a share of the smoothed one of the last two steps
# Where anything flows, the mobility is at least this. With less, a receding band leaves nodes that
# are just off the obstacle, and the solves fail on them.
_LEAST = 1e-3


class SpreadConduction(Conduction):
    """Degenerate conduction whose mobility reaches a few cells beyond the band.

    The law of motion depends only on the integral of b across the band. Smoothing b keeps that
    integral, and so does extrapolating b itself in time, where extrapolating U would not. Only the
    lower limits on b add a little to it. The energy law and the conservation of mass hold for any
    b ≥ 0.
    """

    def __init__(
        self, symbols: Symbols, *, per_width: SurfaceEnergy | None, coefficient: float
    ) -> None:
        self._symbols, self._per_width = symbols, per_width
        # The assembler skips a cell if both its fields are ±1 there, so it is given U and U + b.
        super().__init__(
            symbols,
            lambda u: self._by_direction(abs(symbols.current - u), u),
            lambda u: np.abs((1 - u) * (1 + u)),
            coefficient=coefficient,
            is_degenerate=True,
        )

    def _by_direction(self, mobility: Expr, u: Expr) -> Expr:
        gamma = self._per_width
        return mobility * narrowness(self._symbols, gamma, u) if gamma else mobility

    def attach(self, space: Space) -> None:
        super().attach(space)
        self._assembler, self._smoother = space.assembler(self._form), Smoother(space)

    def prepare(self, step: Step) -> None:
        last, before, ratio = last_two(step)
        now, earlier = self._nodal(last), self._nodal(before)
        smooth_now, smooth_earlier = (
            self._smoother.smoothed(each, sweeps=_LAYERS) for each in (now, earlier)
        )
        now += _SPREAD_SHARE * (smooth_now - now)
        earlier += _SPREAD_SHARE * (smooth_earlier - earlier)
        # The extrapolation is negative behind the band, where BDF2 still has to move mass.
        floor = _FLOOR * (smooth_now + smooth_earlier) / 2
        spread = np.maximum(now + ratio * (now - earlier), floor)
        self._spread = np.where(floor > 0, np.maximum(spread, _LEAST), 0)
        u = step.lagged["u"]
        self._matrix = self._assembler.assemble(u, u + self.space.mesh.with_ghosts(self._spread))

    def form(self, step: StepSymbols) -> ufl.Form:
        (u, w), factor = step.fields, step.symbols.constant(self._coefficient) * step.tau
        mobility = self._by_direction(step.nodal(lambda: self._spread), u.old)
        return factor * conduction(mobility, w.new, w.test) * lumped

    def _operator(self, step: Step) -> Operator:
        return self._matrix.scaled(step.tau * self._coefficient)

    def add_to(self, system: SystemBuilder, step: Step) -> None:
        """Add the arrays. A class with its own form must restate this, for the tuned route."""
        super().add_to(system, step)
