"""The terms that users add from their own scripts. Importing it does not load UFL."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

from anisophase.base.errors import InputError


@dataclass(frozen=True)
class EnergyTerm:
    """The energy ∫ density(u, x, t), whose derivative in u joins the force on the phase field.

    `density` returns a scalar UFL expression of the value u, the point x and the time t. The
    energy law holds for every τ if it is convex in u, or if it is concave and `concave` is set.
    A checkpoint knows the term by its `name`.
    """

    name: str
    density: Callable[[Any, Any, Any], Any]
    _: KW_ONLY
    concave: bool = False

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and callable(self.density)):
            raise InputError(
                "An EnergyTerm takes a name and a function, as in "
                'EnergyTerm("pull", lambda u, x, t: -x[0] * u).'
            )
