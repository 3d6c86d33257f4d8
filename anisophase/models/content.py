"""The books of what the balance conserves. They add nothing to the equation."""

from collections.abc import Callable

from anisophase.base.arrays import Floats
from anisophase.models.term import Term


class Content(Term):
    """The heat, or the mass, (ϑW + θU, 1)ʰ. `density` gives it at the nodes, from U and W."""

    def __init__(self, density: Callable[[Floats, Floats], Floats]) -> None:
        self._density = density

    def columns(self, values: Floats) -> dict[str, float]:
        return {"content": self.space.integral(self._density(*self.space.owned(values[:2])))}
