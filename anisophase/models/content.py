"""The books of what the balance conserves. They add nothing to the equation."""

from collections.abc import Callable

from anisophase.base.arrays import Floats
from anisophase.models.term import Term


class Content(Term):
    """The heat, or the mass, (ϑW + θU, 1)ʰ. `heat_capacity` gives ϑ at the nodes."""

    def __init__(self, heat_capacity: Callable[[Floats], Floats | float], *, theta: float) -> None:
        self._heat_capacity, self._theta = heat_capacity, theta

    def columns(self, values: Floats) -> dict[str, float]:
        u, w = self.space.owned(values[:2])
        return {"content": self.space.integral(self._heat_capacity(u) * w + self._theta * u)}
