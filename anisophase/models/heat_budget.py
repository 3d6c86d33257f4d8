"""The sensible and the latent heat of a pure melt, and the watch on a front taken to be stable."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from anisophase.measures import Measures
from anisophase.models.term import Setup, Term
from anisophase.problem.coefficients import UNSTABLE_FRONT, Conservation, stable_limit
from anisophase.problem.columns import LATENT_HEAT, MELT_UNDERCOOLING, SENSIBLE_HEAT, Column
from anisophase.problem.events import ColumnLimit
from anisophase.problem.fields import FieldValues
from anisophase.problem.problem import Law
from anisophase.refinement.ranks import maxima

_FRONT, _MELT = 0.9, 0.99  # the u at which the band ends, and the melt begins


@dataclass(frozen=True)
class HeatBudget(Law):
    """The columns of a material's solidification. They change no equation."""

    balance: Conservation
    is_front_stable: bool  # whether it is solved with a larger capillary length than the true one

    def columns(self) -> Iterable[Column]:
        return [SENSIBLE_HEAT, LATENT_HEAT, *[MELT_UNDERCOOLING] * self.is_front_stable]

    def events(self) -> Iterator[ColumnLimit]:
        if self.is_front_stable:
            limit = stable_limit(alpha=self.balance.alpha, epsilon=self.balance.band.epsilon)
            yield ColumnLimit(MELT_UNDERCOOLING, limit, "unstable front", UNSTABLE_FRONT)

    def is_exact_on_coarse_cells(self) -> bool:
        return True

    def terms(self, setup: Setup) -> Iterator[Term]:
        yield _Heats(self)


class _Heats(Term):
    def __init__(self, law: HeatBudget) -> None:
        self._law = law

    def integrals(self, values: FieldValues) -> dict[Column, float]:
        """c∫(T − T_m), and the heat L∫½(1 − u) that the crystal has given off."""
        u, w = self.space.owned(values["u"]), self.space.owned(values["w"])
        return {
            SENSIBLE_HEAT: self.space.integral(self._law.balance.capacity_at(u) * w),
            LATENT_HEAT: self.space.integral(1 - u) / 2,
        }

    def measures(
        self,
        values: FieldValues,
        time: float,
        interface: Measures,
        integrals: Mapping[Column, float],
    ) -> dict[Column, float]:
        """By the maximum principle, a stable front is the coldest part of its melt."""
        if not self._law.is_front_stable:
            return {}
        u, w = self.space.owned(values["u"]), self.space.owned(values["w"])
        depths = [-w[part].min(initial=0) for part in ((u > _FRONT) & (u <= _MELT), u > _MELT)]
        front, melt = maxima(self.space.mesh.nodes.comm, depths).tolist()
        return {MELT_UNDERCOOLING: max(melt - front, 0.0)}
