"""What a solution has beside the alloy's equations: its composition, and the solute of seeds."""

from collections.abc import Iterator
from dataclasses import dataclass

from anisophase.base.arrays import Floats
from anisophase.base.errors import InputError
from anisophase.models.alloy import Alloy
from anisophase.models.term import Setup, Term
from anisophase.problem.fields import FieldValues
from anisophase.problem.problem import Law
from anisophase.refinement.ranks import sums


@dataclass(frozen=True)
class Solution(Law):
    """The solution from which crystals precipitate. It is saturated at w = 0."""

    alloy: Alloy
    empty_w: float  # at which it holds no solute
    is_closed: bool  # whether it has no reservoir

    def terms(self, setup: Setup) -> Iterator[Term]:
        yield _SoluteOfSolution(self)


class _SoluteOfSolution(Term):
    def __init__(self, law: Solution) -> None:
        self._law = law

    def derived_fields(self, values: FieldValues, time: float) -> dict[str, Floats]:
        return {"composition": self._law.alloy.composition(values["u"], values["w"])}

    def supply_seeds(self, values: FieldValues, *, before: FieldValues) -> None:
        """Take the seeds' solute from a closed solution, everywhere in proportion to its own."""
        law, balance, mass = self._law, self._law.alloy.balance, self.space.mass
        if not law.is_closed:  # a vapour could not hold it, and the reservoir gives it
            return
        u, w = values["u"], values["w"]
        needed = balance.content(before["u"], before["w"]) - balance.content(u, w)
        held = balance.capacity_at(u) * (law.empty_w - w)
        needed, held = sums(self.space.mesh.nodes.comm, [mass @ needed, mass @ held])
        if needed >= held:
            raise InputError(
                f"nucleation.radius: the new seeds hold {needed / held:.2g} times the solute that "
                "the solution has left. Use smaller seeds, a larger domain, or a reservoir in "
                "boundary.w."
            )
        values["w"] += needed / held * (law.empty_w - w)
